package catalog

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"
)

// DropUnreadable returns how many entries JetStream lists and cannot read. One bad checksum
// makes a whole file of them so, and spoils later writes to it. If there are any, it
// therefore empties the stream and writes the other entries again. A commit that comes
// meanwhile is lost from the catalog, and left for the recovery to find on the disks.
func (c *Catalog) DropUnreadable(ctx context.Context) (unreadable int, _ error) {
	listed, err := c.keys(ctx, "*")
	if err != nil {
		return 0, err
	}
	var entries []*nats.Msg
	var absent []string
	for _, key := range listed {
		m, err := c.fetchLatest(ctx, key)
		if err != nil {
			return 0, err
		}
		if m.Sequence == 0 {
			absent = append(absent, key)
		} else {
			entries = append(entries, copyOf(m))
		}
	}
	if listed, err = c.keys(ctx, "*"); err != nil {
		return 0, err
	}
	absent = slices.DeleteFunc(absent, func(key string) bool { return !slices.Contains(listed, key) }) // removed meanwhile
	if len(absent) == 0 {
		return 0, nil
	}
	if err := c.retry(ctx, func(ctx context.Context) error { return c.stream.Purge(ctx) }); err != nil {
		return 0, fmt.Errorf("emptying the damaged catalog: %w", err)
	}
	for _, m := range entries {
		if _, err := c.publish(ctx, m, jetstream.WithExpectLastSequencePerSubject(0)); err != nil && !errors.Is(err, errRevision) {
			return 0, err
		}
	}
	return len(absent), nil
}

// Inspect returns a table's record without comparing it with the nodes. The record is
// nil if it cannot be decoded, and whole says that it can and that its pages can.
func (c *Catalog) Inspect(ctx context.Context, digest string) (_ *CommitRecord, whole bool, _ error) {
	key := digestKey(digest)
	for {
		m, err := c.fetchLatest(ctx, key)
		if err != nil {
			return nil, false, err
		}
		r, err := decodeRecord(key, m)
		if err != nil {
			return nil, false, unlessDamaged(err)
		}
		err = c.checkPages(ctx, r)
		if errors.Is(err, errRevision) {
			err = c.explainMissingPage(ctx, key, m.Sequence)
		}
		if !errors.Is(err, errRevision) {
			return newCommitRecord(r), err == nil, unlessDamaged(err)
		}
	}
}

func unlessDamaged(err error) error {
	if errors.Is(err, ErrDamaged) {
		return nil
	}
	return err
}

// checkPages goes past the cache.
func (c *Catalog) checkPages(ctx context.Context, r *record) error {
	return visitPages(newCommitRecord(r).TopPages(), func(ref PageRef) ([]byte, error) {
		data, err := c.Page(ctx, ref.ID)
		if err == nil {
			_, err = decodePage(ref.ID, data)
		}
		return data, err
	})
}

func (c *Catalog) publishPages(ctx context.Context, folder string, pages Pages) error {
	writes, ctx := errgroup.WithContext(ctx)
	writes.SetLimit(pagesAtOnce)
	for _, id := range slices.Sorted(maps.Keys(pages)) {
		writes.Go(func() error { return c.publishEncoded(ctx, folder, id, pages[id]) })
	}
	return writes.Wait()
}

// Restore writes a commit record and its pages over what the catalog has of the table,
// which must still be the commit old, and returns the stamp of the result. The transactions
// that were under way are given up.
//
// Nodes accept only a record that includes their last commit. To overrule those with
// another history, the record is moved to an epoch after that of the stamp overruled.
func (c *Catalog) Restore(ctx context.Context, cr *CommitRecord, pages Pages, old, overruled Stamp) (Stamp, error) {
	r := cr.Record
	r.Leases = nil
	if overruled.Version > 0 {
		r.Version += (max(overruled.Epoch(), r.stamp().Epoch()) + 1 - r.stamp().Epoch()) * epochLength
		r.terms = nil
		r.addCommit(newID(), nil)
		r.erased = r.Version // those nodes may have rows that this history has deleted
	}
	key := folderKey(r.Folder)
	err := retryOnConflict(ctx, func(ctx context.Context) error {
		m, err := c.fetchLatest(ctx, key)
		if err != nil {
			return err
		}
		if now, err := decodeRecord(key, m); err == nil && now.stamp() != old {
			return checkRestored(now, &r)
		}
		// The pages must be newer than the record that is replaced, or they count as orphans.
		if err := c.publishPages(ctx, r.Folder, pages); err != nil {
			return err
		}
		return c.putRecord(ctx, &r, m.Sequence)
	})
	if err != nil {
		return Stamp{}, err
	}
	_, err = c.update(ctx, key, "", func(r *record) error { return c.dropAbandoned(ctx, r) })
	return r.stamp(), err
}

// checkRestored takes a record that has changed during a recovery. It is fine if the
// recovery's own write has landed without an answer, or another recovery's has.
func checkRestored(now, restored *record) error {
	if now.includes(restored.stamp()) {
		return nil
	}
	return errors.New("its record has changed meanwhile; run frontend recover again")
}
