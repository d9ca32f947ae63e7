package catalog

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/scand-db/scand/internal/sys/invariant"
	"github.com/scand-db/scand/internal/sys/safely"
)

const (
	// recentCommits is how many commits a record remembers, for a writer that has
	// lost the answer to its own.
	recentCommits = 64
	// updateTimeout bounds one read or update of a record, with all its requests.
	updateTimeout = time.Minute
	// maxConflictWait bounds the wait after a conflict.
	maxConflictWait = 2 * time.Second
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
		start := time.Now()
		if err := attempt(ctx); !errors.Is(err, errRevision) {
			return err
		}
		// Where attempts are slow, a short wait would have all the losers collide again.
		if crowd := time.Since(start) * time.Duration(min(n, 8)); crowd > 0 {
			time.Sleep(rand.N(min(crowd, maxConflictWait)))
		}
		backOff(n)
	}
}

// change is one writer's edit of a record.
//
// With a commit ID, the edit makes a new version, which the nodes save. It happens at most once
// even if an answer is lost; an error without ErrUncertain means that it never will. Without
// one, it must be safe to repeat.
type change struct {
	commit  string
	edit    func(*record) error
	checked bool // the record is compared with the nodes' stamps before the edit

	// doubted is the record that an unanswered write was to replace. While it stands,
	// that write may still land.
	doubted *basis

	// The outcome. Other changes may share the record, so nobody may edit it.
	record *record
	err    error
}

type basis struct {
	revision uint64
	version  int64
}

// update makes a change by compare-and-set, again and again until that succeeds.
func (c *Catalog) update(ctx context.Context, key, commit string, edit func(*record) error) (*record, error) {
	if commit != "" && c.workspace.inTransaction() {
		return nil, ErrInTransaction
	}
	return c.updateAlone(ctx, key, &change{commit: commit, edit: edit, checked: commit != ""})
}

// rewrite is update without a commit, on a record that the nodes have confirmed.
func (c *Catalog) rewrite(ctx context.Context, key string, edit func(*record) error) (*record, error) {
	return c.updateAlone(ctx, key, &change{edit: edit, checked: true})
}

func (c *Catalog) updateAlone(ctx context.Context, key string, ch *change) (*record, error) {
	u := updater{catalog: c, key: key, pending: []*change{ch}}
	u.abandon(retryOnConflict(ctx, u.attempt))
	c.saveChanges(ctx, []*change{ch})
	return ch.record, ch.err
}

// updater makes some changes to one record, in their order and by one write.
type updater struct {
	catalog *Catalog
	key     string
	pending []*change // that have no outcome yet
	// isRefused says that the last write has surely failed, and not for a conflict.
	isRefused bool
}

// abandon gives the changes that are left a failure.
func (u *updater) abandon(failure error) {
	for _, ch := range u.pending {
		ch.settle(nil, failure)
	}
	u.pending = nil
}

func (ch *change) settle(r *record, failure error) {
	if failure != nil && ch.doubted != nil {
		failure = fmt.Errorf("%w: %w", ErrUncertain, failure)
	}
	ch.record = r
	ch.err = failure
}

// attempt gives all the changes their outcome, or else fails.
func (u *updater) attempt(ctx context.Context) error {
	stored, revision, err := u.read(ctx)
	if err != nil {
		return err
	}
	u.pending = slices.DeleteFunc(u.pending, func(ch *change) bool { return ch.recognize(stored, revision) })
	from := basis{revision, stored.Version}
	pages := stored.pageIDs()
	r, verdicts, err := u.edit(stored)
	isRefusal := func(verdict error) bool { return !errors.Is(verdict, errUnchanged) }
	switch {
	case errors.Is(err, errRevision):
		return u.catalog.explainMissingPage(ctx, u.key, revision)
	case err != nil:
	case slices.Contains(verdicts, nil):
		err = u.write(ctx, r, from, pages, verdicts)
	case slices.ContainsFunc(verdicts, isRefusal):
		err = u.catalog.confirm(ctx, u.key, revision) // an old record is no ground for a refusal
	}
	if err != nil {
		return err
	}
	for i, ch := range u.pending {
		if !isRefusal(verdicts[i]) {
			verdicts[i] = nil
		}
		ch.settle(r, verdicts[i])
	}
	u.pending = nil
	return nil
}

// read leaves out the changes that need the nodes' word, if that is lacking.
func (u *updater) read(ctx context.Context) (_ *record, revision uint64, _ error) {
	isChecked := func(ch *change) bool { return ch.checked }
	if slices.ContainsFunc(u.pending, isChecked) {
		r, revision, err := u.catalog.checkedRecord(ctx, u.key, u.catalog.fetch)
		if err == nil {
			return r, revision, nil
		}
		for _, ch := range u.pending {
			if ch.checked {
				ch.settle(nil, err)
			}
		}
		u.pending = slices.DeleteFunc(u.pending, isChecked)
		if len(u.pending) == 0 {
			return nil, 0, err
		}
	}
	return u.catalog.fetchRevision(ctx, u.key)
}

// recognize settles a commit that an earlier write has made, or may have.
func (ch *change) recognize(r *record, revision uint64) (isSettled bool) {
	switch {
	case ch.commit != "" && slices.Contains(r.Recent, ch.commit):
		ch.settle(r, nil)
		return true
	case ch.doubted == nil || revision <= ch.doubted.revision:
		return false
	case r.Version-ch.doubted.version > recentCommits && r.lease(ch.commit) < 0:
		ch.settle(nil, fmt.Errorf("its answer was lost, and over %d commits have followed", recentCommits))
		return true
	default:
		ch.doubted = nil
		return false
	}
}

// edit runs the changes, and returns the result with the error of each. An edit that fails may
// be half done, so the others then start over without it.
func (u *updater) edit(stored *record) (r *record, verdicts []error, err error) {
	verdicts = make([]error, len(u.pending))
	for r = stored; ; {
		if len(u.pending) > 1 {
			if r, err = stored.clone(); err != nil {
				return nil, nil, err
			}
			r.confirmed = stored.confirmed
		}
		failure := u.editUntilFailure(r, verdicts)
		if errors.Is(failure, errRevision) {
			return nil, nil, failure
		}
		if failure == nil || len(u.pending) == 1 {
			return r, verdicts, nil
		}
	}
}

// editUntilFailure passes over the changes that have a verdict.
func (u *updater) editUntilFailure(r *record, verdicts []error) error {
	for i, ch := range u.pending {
		if verdicts[i] != nil {
			continue
		}
		verdicts[i] = safely.Run(func() error { return ch.edit(r) })
		if verdicts[i] != nil {
			return verdicts[i]
		}
		if ch.commit != "" {
			r.addCommit(ch.commit, r.confirmed)
			r.appended = 0
		}
	}
	return nil
}

func (u *updater) write(ctx context.Context, r *record, from basis, pagesBefore []string, verdicts []error) error {
	c := u.catalog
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
		u.isRefused = !errors.Is(err, errRevision)
	default:
		for i, ch := range u.pending {
			if verdicts[i] == nil && ch.commit != "" && (ch.doubted == nil || ch.doubted.revision < from.revision) {
				ch.doubted = &from
			}
		}
	}
	return err
}

// awaitsSave reports whether a change is to be acknowledged once the nodes have saved its record. ErrRepeated
// acknowledges the first commit of the rows, whose writer may have died before saving it.
func (ch *change) awaitsSave() bool {
	if ch.record == nil || errors.Is(ch.err, ErrUncertain) {
		return false
	}
	return ch.err == nil && ch.commit != "" || errors.Is(ch.err, ErrRepeated)
}

// saveChanges has the nodes save each record that some changes have made, once.
func (c *Catalog) saveChanges(ctx context.Context, changes []*change) {
	left := slices.DeleteFunc(slices.Clone(changes), func(ch *change) bool { return !ch.awaitsSave() })
	for len(left) > 0 {
		r := left[0].record
		isOfRecord := func(ch *change) bool { return ch.record == r }
		erases := slices.ContainsFunc(left, func(ch *change) bool { return isOfRecord(ch) && r.erased >= r.stampOf(ch.commit).Version })
		failure := c.save(ctx, r, erases)
		for _, ch := range left {
			if failure != nil && isOfRecord(ch) {
				ch.err = failure
			}
		}
		left = slices.DeleteFunc(left, isOfRecord)
	}
}

// stampOf returns the stamp of a recent commit, or else that of the last.
func (r *record) stampOf(commit string) Stamp {
	s := r.stamp()
	if at := slices.Index(r.Recent, commit); at >= 0 {
		s.Version -= int64(len(r.Recent) - 1 - at)
		s.Commit = commit
		s.Term = r.termAt(s.Version)
	}
	return s
}

// fetchRevision reads a record without asking the nodes.
func (c *Catalog) fetchRevision(ctx context.Context, key string) (_ *record, revision uint64, _ error) {
	m, err := c.fetch(ctx, key)
	if err != nil {
		return nil, 0, err
	}
	r, err := decodeRecord(key, m)
	return r, m.Sequence, err
}
