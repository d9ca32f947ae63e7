package pushdown

import (
	"bytes"
	"cmp"
	"slices"
	"sync/atomic"
	"time"

	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/layout"
	"github.com/scand-db/scand/pushdown/internal/prune"
)

// This file rules block sets out by their Bloom and n-gram filters. Each probe costs a read
// and one that fails is enough, so they are tried in rounds, those that fail most often first.

const (
	// maxAlternatives is the longest IN list or OR that is looked up. Each value takes a read
	// of its own, and a longer list rules out few blocks.
	maxAlternatives = 16
	// maxSought is how many bytes of a substring are looked up.
	maxSought = 256
	// A block's filter gets up to maxProbes for one substring. It gets fewProbes once, of
	// trialSets or more, under one in fruitfulShare has been ruled out.
	maxProbes     = 32
	fewProbes     = 4
	trialSets     = 16
	fruitfulShare = 8
)

// lookup is what filters can tell of a condition: all of some lookups, any of them, or else
// that all the probes of one value or substring pass.
type lookup struct {
	parts  []*lookup
	isAny  bool
	column int
	probes []probe
}

// probe counts how it has fared in the scan.
type probe struct {
	layout.Probe
	tries, failures atomic.Int64
}

// promise estimates the chance that p rules the next set out.
func (p *probe) promise() float64 {
	return float64(p.failures.Load()+1) / float64(p.tries.Load()+2)
}

// lookupOf returns nil if filters cannot rule e out.
func lookupOf(e *expr.Expr) *lookup {
	var parts []*lookup
	switch {
	case e.Op == expr.And || e.Op == expr.Or:
		for _, arg := range e.Args {
			parts = append(parts, lookupOf(arg))
		}
		if e.Op == expr.And {
			return allOf(parts)
		}
		return anyOf(parts)
	case (e.Op == expr.Eq || e.Op == expr.In) && onConstants(e) && len(e.Args) <= 1+maxAlternatives:
		for _, arg := range e.Args[1:] {
			value := layout.NewProbe(e.Args[0].Type, *arg.Value)
			parts = append(parts, lookupIn(e.Args[0].Column, []byte(arg.Value.Text), value))
		}
		return anyOf(parts)
	}
	for _, clause := range e.RequiredText() {
		var substrings []*lookup
		for _, s := range clause {
			substrings = append(substrings, lookupIn(e.Columns()[0], s.Text))
		}
		parts = append(parts, anyOf(substrings))
	}
	return allOf(parts)
}

// lookupIn seeks the n-grams of text, after some other probes.
func lookupIn(column int, text []byte, others ...layout.Probe) *lookup {
	if len(text) > maxSought {
		text = bytes.ToValidUTF8(text[:maxSought], nil)
	}
	probes := slices.Concat(others, layout.NewNgramProbes(text))
	if len(probes) == 0 {
		return nil
	}
	l := &lookup{column: column, probes: make([]probe, len(probes))}
	for i, p := range probes {
		l.probes[i].Probe = p
	}
	return l
}

func allOf(parts []*lookup) *lookup {
	parts = slices.DeleteFunc(parts, func(l *lookup) bool { return l == nil })
	if len(parts) == 0 {
		return nil
	}
	return &lookup{parts: parts}
}

func anyOf(parts []*lookup) *lookup {
	if len(parts) > maxAlternatives || slices.Contains(parts, nil) {
		return nil
	}
	return &lookup{parts: parts, isAny: true}
}

// inquiry is the progress of a lookup in one block set. Its verdict is All once the
// filters have no more to say.
type inquiry struct {
	verdict prune.Verdict
	parts   []*inquiry
	isAny   bool

	block   *layout.Block
	untried []*probe
	tried   int
	asked   []*probe // in the last round
	pages   [][]byte // of those
}

func (l *lookup) inquire(set *blockSet) *inquiry {
	q := &inquiry{isAny: l.isAny}
	for _, part := range l.parts {
		q.parts = append(q.parts, part.inquire(set))
	}
	if len(l.probes) > 0 && set.Blocks[l.column].HasFilter() {
		q.block = set.Blocks[l.column]
		for i := range l.probes {
			if _, ok := l.probes[i].Page(q.block); ok {
				q.untried = append(q.untried, &l.probes[i])
			}
		}
	}
	q.verdict = prune.Unknown
	return q
}

// settle reads the pages of the last round, and updates the verdict. A substring gets up to limit probes.
func (q *inquiry) settle(limit int) error {
	if q.verdict != prune.Unknown {
		return nil
	}
	if len(q.parts) == 0 {
		return q.readPages(limit)
	}
	least, greatest := prune.All, prune.None
	for _, part := range q.parts {
		if err := part.settle(limit); err != nil {
			return err
		}
		least, greatest = min(least, part.verdict), max(greatest, part.verdict)
	}
	q.verdict = least
	if q.isAny {
		q.verdict = greatest
	}
	return nil
}

func (q *inquiry) readPages(limit int) error {
	if len(q.untried) == 0 || q.tried >= limit {
		q.verdict = prune.All
	}
	for i, p := range q.asked {
		passes, err := p.MayOccur(q.pages[i])
		if err != nil {
			return err
		}
		p.tries.Add(1)
		if !passes {
			p.failures.Add(1)
			q.verdict = prune.None
		}
	}
	return nil
}

// ask adds the pages of the next round, which has half as many probes as all before it.
func (q *inquiry) ask(r *request, m *meters) {
	if q.verdict != prune.Unknown {
		return
	}
	for _, part := range q.parts {
		part.ask(r, m)
	}
	n := min(max(1, q.tried/2), len(q.untried))
	q.tried += n
	q.asked, q.pages = nil, make([][]byte, n)
	for i := range n {
		best := slices.MaxFunc(q.untried, func(a, b *probe) int { return cmp.Compare(a.promise(), b.promise()) })
		q.untried = slices.DeleteFunc(q.untried, func(p *probe) bool { return p == best })
		q.asked = append(q.asked, best)
		page, _ := best.Page(q.block)
		r.add(page, &q.pages[i])
		if best.IsNgram() {
			m.hasNgramProbes.Store(true)
		} else {
			m.hasValueProbes.Store(true)
		}
	}
}

// inquiryOf returns nil if filters have nothing to say of a set.
func inquiryOf(set *blockSet) *inquiry {
	if !slices.ContainsFunc(set.Blocks, (*layout.Block).HasFilter) {
		return nil
	}
	var parts []*lookup
	for _, p := range set.pending {
		parts = append(parts, p.lookup)
	}
	if l := allOf(parts); l != nil {
		return l.inquire(set)
	}
	return nil
}

// probeFilters drops the sets that filters have ruled out, and returns the pages that are
// needed next, if any.
func (s *Scan) probeFilters(st *stripe) (*request, error) {
	m, limit := &s.meters.bloom, maxProbes
	if sets := m.sets.Load(); sets >= trialSets && m.emptied.Load()*fruitfulShare < sets {
		limit = fewProbes
	}
	r, isFirst := &request{meter: m}, len(st.reads) == 0
	for _, set := range st.sets {
		if isFirst {
			set.inquiry = inquiryOf(set)
		}
		q := set.inquiry
		if q == nil {
			continue
		}
		start := time.Now()
		if err := q.settle(limit); err != nil {
			return nil, err
		}
		if q.verdict == prune.Unknown {
			q.ask(r, &s.meters)
			continue
		}
		if q.verdict == prune.None {
			set.count = 0
		}
		if !isFirst {
			m.record(set, set.Rows, start)
		}
		set.inquiry = nil
	}
	st.dropEmpty()
	return r.orNil(), nil
}

// probingName names the step by the filters that it has read.
func (m *meters) probingName() string {
	switch {
	case !m.hasNgramProbes.Load():
		return "prune by Bloom filters"
	case !m.hasValueProbes.Load():
		return "prune by n-gram filters"
	default:
		return "prune by Bloom and n-gram filters"
	}
}
