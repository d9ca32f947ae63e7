package catalog

import (
	"context"
	"fmt"
	"slices"
	"time"
)

// lookEvery is how often a writer that waits for a silent node looks whether its commit has been
// made, which it can tell only while the commit is among the recent ones.
const lookEvery = 100 * time.Millisecond

// watch calls wait. If that takes long, it reads a record now and then, and ends the context of wait once isOver holds.
func (c *Catalog) watch(ctx context.Context, key string, isOver func(*record) bool, wait func(context.Context)) {
	ctx, cancel := context.WithCancel(ctx)
	ended := make(chan struct{})
	looking := time.AfterFunc(lookEvery, func() {
		defer close(ended)
		for ctx.Err() == nil {
			if r, err := c.fetchRecord(ctx, key); err == nil && isOver(r) {
				cancel()
			}
			select {
			case <-ctx.Done():
			case <-time.After(lookEvery):
			}
		}
	})
	wait(ctx)
	cancel()
	if !looking.Stop() {
		<-ended
	}
}

// Witness finds out what has become of another process's transaction, if that process falls silent.
type Witness struct {
	catalog  *Catalog
	key, txn string
	since    int64 // a version that the commit, if there is one, comes after
}

// Witness takes a transaction that has its lease, and that had not committed when t was read.
func (c *Catalog) Witness(t *Table, txn string) *Witness {
	return &Witness{catalog: c, key: folderKey(t.Folder), txn: txn, since: t.Version}
}

// During calls wait, and ends its context if the transaction is seen to be over first.
func (w *Witness) During(ctx context.Context, wait func(context.Context)) {
	w.catalog.watch(ctx, w.key, func(r *record) bool { return !w.note(r) }, wait)
}

// note reports whether the transaction has its lease in r.
func (w *Witness) note(r *record) bool {
	isOpen := r.lease(w.txn) >= 0
	if isOpen {
		w.since = max(w.since, r.Version)
	}
	return isOpen
}

// Settle ends the transaction, and reports whether it has committed, which the nodes have then
// saved. If it cannot tell, it fails with ErrUncertain.
func (w *Witness) Settle(ctx context.Context) (isCommitted bool, _ error) {
	ctx = context.WithoutCancel(ctx)
	j := newJob(ctx, change{checked: true, edit: func(r *record) error {
		isCommitted = slices.Contains(r.Recent, w.txn)
		if isCommitted {
			return errUnchanged
		}
		w.note(r)
		if r.Version < w.since || r.Version-w.since > recentCommits {
			return fmt.Errorf("the node that had it fell silent, and over %d commits have followed", recentCommits)
		}
		r.endLease(w.txn) // if it has gone already, the write still proves the record current
		return nil
	}})
	if err := w.catalog.submit(w.key, j); err != nil {
		return false, fmt.Errorf("%w: %w", ErrUncertain, err)
	}
	if !isCommitted {
		return false, nil
	}
	return true, w.catalog.save(ctx, j.record, false)
}
