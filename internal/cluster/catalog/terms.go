package catalog

import (
	"fmt"
	"slices"
	"strings"
)

const (
	// termsHeader, on a record's message, lists its terms. Like erasedHeader it is lost when
	// an earlier release writes the record, which leaves only the recent commits to go by.
	termsHeader = "Scand-Terms"
	maxTerms    = 32
)

// term is a run of commits that the same nodes have confirmed. A node that has been away
// for more than the recent commits can still tell by its term whether the catalog has
// gone on from its last commit, or from an older one.
type term struct {
	Start int64  `msgpack:"start"` // the version of its first commit
	ID    string `msgpack:"id"`    // of that commit
	Nodes string `msgpack:"nodes"` // a digest of their names
}

// termAt returns the ID of the term of a version, or nothing if that is not known.
func (r *record) termAt(version int64) string {
	for _, t := range slices.Backward(r.terms) {
		if t.Start <= version {
			return t.ID
		}
	}
	return ""
}

// addCommit makes a new version, given the stamps that the record was compared with.
func (r *record) addCommit(id string, confirmed []NodeStamp) {
	r.Version++
	r.Recent = append(lastOf(r.Recent, recentCommits-1), id)
	var names []string
	for _, s := range confirmed {
		names = append(names, s.Node)
	}
	slices.Sort(names)
	nodes := digest(strings.Join(names, " "))[:8]
	if len(r.terms) == 0 || r.terms[len(r.terms)-1].Nodes != nodes {
		r.terms = append(lastOf(r.terms, maxTerms-1), term{Start: r.Version, ID: id, Nodes: nodes})
	}
}

func lastOf[T any](list []T, n int) []T { return slices.Clone(list[max(0, len(list)-n):]) }

func formatTerms(terms []term) string {
	var texts []string
	for _, t := range terms {
		texts = append(texts, fmt.Sprint(t.Start, " ", t.ID, " ", t.Nodes))
	}
	return strings.Join(texts, ",")
}

// parseTerms returns none if any is malformed.
func parseTerms(text string) (terms []term) {
	for one := range strings.SplitSeq(text, ",") {
		var t term
		if _, err := fmt.Sscan(one, &t.Start, &t.ID, &t.Nodes); err != nil {
			return nil
		}
		terms = append(terms, t)
	}
	return terms
}
