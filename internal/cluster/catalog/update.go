package catalog

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/scand-db/scand/internal/sys/invariant"
)

const (
	// recentCommits is how many commits a record remembers, for a writer that has
	// lost the answer to its own.
	recentCommits = 64
	// updateTimeout bounds one read or update of a record, with all its requests.
	updateTimeout = time.Minute
)

var (
	// ErrUncertain is wrapped by the error of a commit that may yet have happened.
	ErrUncertain = errors.New("it is not known whether the change was committed")
	// errUnchanged is how an edit of a record says that there is nothing to write.
	errUnchanged     = errors.New("nothing to change")
	errUpdateTimeout = fmt.Errorf("the catalog has been too busy, or NATS out of reach, for %v", updateTimeout)
)

// retryOnConflict repeats an attempt while it fails with errRevision.
func retryOnConflict(ctx context.Context, attempt func(context.Context) error) error {
	ctx, cancel := context.WithTimeoutCause(ctx, updateTimeout, errUpdateTimeout)
	defer cancel()
	for n := 0; ; n++ {
		if err := attempt(ctx); !errors.Is(err, errRevision) {
			return err
		}
		backOff(n)
	}
}

// updater is the state of one update.
type updater struct {
	catalog     *Catalog
	key, commit string
	edit        func(*record) error
	checked     bool // the record is compared with the nodes' stamps before the edit

	record *record
	// doubted is the record that an unanswered write was to replace. While it stands,
	// that write may still land.
	doubted *basis
}

type basis struct {
	revision uint64
	version  int64
}

// update edits a record by compare-and-set, again and again until that succeeds.
// With a commit ID, the edit makes a new version, which the nodes save. It happens at
// most once even if an answer is lost; an error without ErrUncertain means that it never
// will. Without one, it must be safe to repeat.
func (c *Catalog) update(ctx context.Context, key, commit string, edit func(*record) error) (*record, error) {
	if commit != "" && c.workspace.inTransaction() {
		return nil, ErrInTransaction
	}
	u := updater{catalog: c, key: key, commit: commit, edit: edit, checked: commit != ""}
	err := retryOnConflict(ctx, u.attempt)
	switch {
	case err == nil && commit != "":
		return u.record, c.save(ctx, u.record)
	case err == nil:
		return u.record, nil
	case u.doubted != nil:
		return nil, fmt.Errorf("%w: %w", ErrUncertain, err)
	case errors.Is(err, ErrRepeated):
		// This acknowledges the first commit of the rows, whose writer may have died before saving it.
		if failure := c.save(ctx, u.record); failure != nil {
			return nil, failure
		}
	}
	return nil, err
}

func (u *updater) read(ctx context.Context) (_ *record, revision uint64, _ error) {
	if u.checked {
		return u.catalog.checkedRecord(ctx, u.key, u.catalog.fetch)
	}
	m, err := u.catalog.fetch(ctx, u.key)
	if err != nil {
		return nil, 0, err
	}
	r, err := decodeRecord(u.key, m)
	return r, m.Sequence, err
}

func (u *updater) attempt(ctx context.Context) error {
	r, revision, err := u.read(ctx)
	if err != nil {
		return err
	}
	u.record = r
	if u.commit != "" && slices.Contains(r.Recent, u.commit) {
		return nil
	}
	if err := u.resolveDoubt(revision); err != nil {
		return err
	}
	from, pages := basis{revision, r.Version}, r.pageIDs()
	switch err := u.edit(r); {
	case err == nil:
		return u.write(ctx, from, pages)
	case errors.Is(err, errUnchanged):
		return nil
	case errors.Is(err, errRevision):
		return u.catalog.explainMissingPage(ctx, u.key, revision)
	default:
		// An old record is no ground for a refusal.
		if failure := u.catalog.confirm(ctx, u.key, revision); failure != nil {
			return failure
		}
		return err
	}
}

// resolveDoubt takes a record that does not list the commit among the recent ones.
func (u *updater) resolveDoubt(revision uint64) error {
	switch {
	case u.doubted == nil || revision <= u.doubted.revision:
		return nil
	case u.record.Version-u.doubted.version > recentCommits && u.record.lease(u.commit) < 0:
		return fmt.Errorf("its answer was lost, and over %d commits have followed", recentCommits)
	default:
		u.doubted = nil
		return nil
	}
}

func (u *updater) write(ctx context.Context, from basis, pagesBefore []string) error {
	c, r := u.catalog, u.record
	if u.commit != "" {
		r.addCommit(u.commit, r.confirmed)
	}
	if err := c.checkpoint(ctx, r); err != nil {
		return err
	}
	if invariant.Enabled {
		invariant.Check(r.erased <= r.Version && len(r.Tail) <= pageExtents, "a record is ahead of its version, or over its size")
	}
	err := c.putRecord(ctx, r, from.revision)
	switch {
	case err == nil:
		c.dropPages(ctx, pagesBefore, r.pageIDs())
	case !errors.Is(err, errMayHaveLanded):
		c.dropPages(ctx, r.pageIDs(), pagesBefore)
	case u.commit != "" && (u.doubted == nil || u.doubted.revision < from.revision):
		u.doubted = &from
	}
	return err
}
