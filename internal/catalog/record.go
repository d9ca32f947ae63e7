package catalog

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/scand-db/scand/internal/types"
)

const (
	// recentCommits is how many commits a record remembers, for a writer that has
	// lost the answer to its own.
	recentCommits = 64
	// updateTimeout bounds the retries of one update.
	updateTimeout = time.Minute
)

// record is all that the catalog knows of a table name. It outlives the table, as
// the proof that the files in its folder may go.
type record struct {
	Format int    `msgpack:"format"`
	Folder string `msgpack:"folder"`

	// Incarnation tells this table from earlier ones of its name. It is empty, like
	// the fields below it, while there is no table.
	Incarnation string             `msgpack:"incarnation,omitempty"`
	Name        string             `msgpack:"name,omitempty"`
	Columns     []types.Column     `msgpack:"columns,omitempty"`
	Kind        types.RelationKind `msgpack:"kind,omitempty"`
	Text        string             `msgpack:"text,omitempty"`  // of a view
	Pages       []string           `msgpack:"pages,omitempty"` // IDs of checkpointed lists of extents
	Tail        []Extent           `msgpack:"tail,omitempty"`  // the extents that are in no page

	Requests     requestDigests      `msgpack:"requests,omitempty"` // that are in no page
	RequestPages []string            `msgpack:"request_pages,omitempty"`
	Positions    map[string]Position `msgpack:"positions,omitempty"`

	Version int64    `msgpack:"version"` // counts commits
	Leases  []lease  `msgpack:"leases,omitempty"`
	Recent  []string `msgpack:"recent,omitempty"` // IDs of the latest commits
}

// ErrUncertain is wrapped by the error of a commit that may yet have happened.
var ErrUncertain = errors.New("it is not known whether the change was committed")

// errUnchanged is how an edit of a record says that there is nothing to write.
var errUnchanged = errors.New("nothing to change")

// update edits a record by compare-and-set, again and again until that succeeds.
// With a commit ID, the edit makes a new version, and happens at most once even if
// an answer is lost. Without one, it must be safe to repeat.
func (c *Catalog) update(ctx context.Context, key, commit string, edit func(*record) error) (*record, error) {
	ctx, cancel := context.WithTimeout(ctx, updateTimeout)
	defer cancel()
	var doubt error
	for attempt := 0; ; attempt++ {
		r, sent, err := c.attempt(ctx, key, commit, edit)
		switch {
		case err == nil:
			return r, nil
		case sent && !errors.Is(err, errRevision):
			doubt = err
		case !sent && doubt != nil && commit != "" && !errors.Is(err, errRevision):
			return nil, fmt.Errorf("%w: %w", ErrUncertain, doubt)
		case !sent && !errors.Is(err, errRevision):
			return nil, err
		}
		time.Sleep(rand.N(time.Millisecond << min(attempt, 7)))
	}
}

// attempt reports whether it got as far as sending a write that the server may have taken.
func (c *Catalog) attempt(ctx context.Context, key, commit string, edit func(*record) error) (r *record, sent bool, err error) {
	r = &record{Format: formatVersion, Folder: strings.TrimPrefix(key, "table.") + "-" + newID()}
	revision, err := get(ctx, c, key, r)
	if err != nil || commit != "" && slices.Contains(r.Recent, commit) {
		return r, false, err
	}
	before := r.pageIDs()
	if err := edit(r); errors.Is(err, errUnchanged) {
		return r, false, nil
	} else if errors.Is(err, errRevision) {
		return nil, false, c.explainMissingPage(ctx, key, revision)
	} else if err != nil {
		return nil, false, err
	}
	if commit != "" {
		r.Version++
		r.Recent = append(r.Recent[max(0, len(r.Recent)+1-recentCommits):], commit)
	}
	if err := c.checkpoint(ctx, r); err != nil {
		return nil, false, err
	}
	switch err = put(ctx, c, key, r, revision); {
	case err == nil:
		c.dropPages(ctx, before, r.pageIDs())
	case errors.Is(err, errRevision):
		c.dropPages(ctx, r.pageIDs(), before)
	}
	return r, !isRefusal(err), err
}
