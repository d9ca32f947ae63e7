package catalog

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/scand-db/scand/internal/data/types"
)

const (
	// maxEdits bounds the statements that write in one transaction.
	maxEdits = 10_000
	// maxTemporary bounds a session's temporary tables, each of which renews a lease.
	maxTemporary = 256
	// temporaryRecords is how many records share the leases of all temporary tables.
	temporaryRecords = 16
)

// Errors of transactions.
var (
	ErrInTransaction = errors.New("this statement cannot run inside a transaction; send COMMIT first, or turn autocommit on")
	ErrSecondTable   = errors.New("a transaction can write to only one table, besides temporary ones")
)

// Workspace is a session's view of the catalog. Its edits of temporary tables, and all those
// within a transaction, go to private copies of records, whose files are kept by leases.
// A temporary table's copy is never committed, so its files go when the session does, even
// by a crash. A transaction's edits are run again on the real record, in one commit.
type Workspace struct {
	// Catalog is the view.
	Catalog *Catalog
	User    User // whom it acts for, unless nil
	// BeforeSnapshot is called when a transaction is about to take one.
	BeforeSnapshot func(context.Context)

	shared *Catalog

	mu       sync.Mutex // for statements that read several tables at once
	state    Savepoint
	leases   []*Txn
	atBegin  *Savepoint // nil outside a transaction
	snapshot *snapshot  // nil until the transaction first needs it
	checked  map[string]bool
}

// Savepoint is all that a workspace has changed so far.
type Savepoint struct {
	temporary map[string]*draft // by folded name
	pending   *draft            // the record that the transaction has written to
}

// draft is a private copy of a record. It never changes; an edit makes another.
type draft struct {
	record      *record
	lease       *Txn
	isTemporary bool
	edits       []func(*record) error
	isNamed     bool // an edit has given its table a name
}

// NewWorkspace returns one that holds nothing.
func (c *Catalog) NewWorkspace() *Workspace {
	view := *c
	view.workspace = &Workspace{Catalog: &view, shared: c}
	return view.workspace
}

func (w *Workspace) inTransaction() bool { return w != nil && w.atBegin != nil }

// keeps reports whether the edits of a table stay in the workspace.
func (w *Workspace) keeps(t *Table) bool { return w.inTransaction() || w != nil && t.Temporary }

// Begin starts a transaction. Its snapshot is taken when it first reads a table.
func (w *Workspace) Begin() { w.atBegin = new(w.state) }

// Savepoint returns the present state.
func (w *Workspace) Savepoint() Savepoint { return w.state }

// RollbackTo undoes the edits since a savepoint of this transaction.
func (w *Workspace) RollbackTo(s Savepoint) { w.state = s }

// HasSnapshot reports whether a transaction has read or written a table.
func (w *Workspace) HasSnapshot() bool { return w.snapshot != nil }

// Refresh lets a transaction that has neither read nor written anything take a later snapshot.
func (w *Workspace) Refresh() {
	w.snapshot = nil
	w.checked = nil
}

// HasWritten reports whether the transaction has an edit to commit.
func (w *Workspace) HasWritten() bool { return w.state.pending != nil }

// Rollback ends the transaction, and undoes its edits.
func (w *Workspace) Rollback() {
	w.state = *w.atBegin
	w.atBegin = nil
	w.Refresh()
}

// Commit ends the transaction. If it fails, it has undone the edits.
func (w *Workspace) Commit(ctx context.Context) error {
	edited := w.state
	w.Rollback()
	if d := edited.pending; d != nil {
		newName := ""
		if d.isNamed {
			newName = d.record.Name
		}
		if err := context.Cause(ctx); err != nil {
			return err
		}
		if err := d.lease.commit(context.WithoutCancel(ctx), newName, d.replay); err != nil {
			return err
		}
	}
	w.state.temporary = edited.temporary
	return nil
}

func (d *draft) replay(r *record) error {
	for _, edit := range d.edits {
		if err := edit(r); err != nil {
			return err
		}
	}
	return nil
}

// DropTemporary drops all temporary tables. No transaction may be open.
func (w *Workspace) DropTemporary() { w.state.temporary = nil }

// Release ends the leases that no table or transaction needs, and returns the folders in which they kept files.
func (w *Workspace) Release() (folders []string) {
	if w.inTransaction() {
		return nil
	}
	inUse := map[*Txn]bool{}
	for _, d := range w.state.temporary {
		inUse[d.lease] = true
	}
	w.leases = slices.DeleteFunc(w.leases, func(lease *Txn) bool {
		if !inUse[lease] {
			lease.End()
			folders = append(folders, lease.Folder)
		}
		return !inUse[lease]
	})
	return folders
}

// begin returns a transaction that edits a draft, under the draft's lease.
func (w *Workspace) begin(ctx context.Context, key string, t *Table, pauses bool) (*Txn, error) {
	var d *draft
	var err error
	if t.Temporary {
		d, err = w.temporaryDraft(ctx, t)
	} else {
		d, err = w.pendingDraft(ctx, key, t, pauses)
	}
	if err != nil {
		return nil, err
	}
	return &Txn{ID: d.lease.ID, Folder: d.lease.Folder, catalog: w.Catalog, key: d.lease.key, draft: d}, nil
}

func (w *Workspace) takeLease(ctx context.Context, key string, t *Table) (*Txn, error) {
	lease, err := w.shared.takeLease(ctx, context.Background(), key, t, false)
	if err == nil {
		w.leases = append(w.leases, lease)
	}
	return lease, err
}

func (w *Workspace) temporaryDraft(ctx context.Context, t *Table) (*draft, error) {
	if d := w.state.temporary[types.FoldName(t.Name)]; d != nil {
		return d, nil
	}
	if len(w.state.temporary) >= maxTemporary {
		return nil, fmt.Errorf("the session has %d temporary tables, which is the limit", maxTemporary)
	}
	lease, err := w.takeLease(ctx, reservedKey("", rand.N(temporaryRecords)), t)
	if err != nil {
		return nil, err
	}
	return &draft{record: &record{Folder: lease.Folder}, lease: lease, isTemporary: true}, nil
}

func (w *Workspace) pendingDraft(ctx context.Context, key string, t *Table, pauses bool) (*draft, error) {
	d := w.state.pending
	if d != nil && d.lease.key != key {
		return nil, fmt.Errorf("%w, and %q would be its second; send COMMIT first, or turn autocommit on", ErrSecondTable, t.Name)
	}
	if d == nil {
		r, err := w.record(ctx, key)
		if err != nil {
			return nil, err
		}
		at := slices.IndexFunc(w.leases, func(lease *Txn) bool { return lease.key == key })
		d = &draft{record: r}
		if at >= 0 {
			d.lease = w.leases[at]
		} else if d.lease, err = w.takeLease(ctx, key, t); err != nil {
			return nil, err
		}
	}
	if pauses {
		return d, d.lease.pause(ctx)
	}
	return d, nil
}

// stage edits a draft, or the one that has taken its place.
func (w *Workspace) stage(from *draft, newName string, edit func(*record) error) (err error) {
	for _, d := range append(slices.Collect(maps.Values(w.state.temporary)), w.state.pending) {
		if d != nil && d.lease == from.lease {
			from = d
		}
	}
	next := *from
	if next.record, err = from.record.clone(); err != nil {
		return err
	}
	next.record.Folder = from.lease.Folder
	if err := edit(next.record); errors.Is(err, errRevision) { // a page of the snapshot has gone
		return ErrStale
	} else if err != nil {
		return err
	}
	if from.isTemporary {
		return w.replaceTemporary(from, &next)
	}
	if len(from.edits) >= maxEdits {
		return fmt.Errorf("the transaction has written %d times, which is the limit; send COMMIT sooner, or more rows at once", maxEdits)
	}
	if newName != "" {
		next.isNamed = true
		if other := w.find(newName); other != nil && other.Folder != from.record.Folder {
			return other.exists()
		}
	}
	next.edits = append(slices.Clip(from.edits), edit)
	w.state.pending = &next
	return nil
}

func (w *Workspace) replaceTemporary(old, next *draft) error {
	tables := map[string]*draft{}
	for name, d := range w.state.temporary {
		if d != old {
			tables[name] = d
		}
	}
	if r := next.record; r.Incarnation != "" {
		if other := tables[types.FoldName(r.Name)]; other != nil {
			return other.record.exists()
		}
		tables[types.FoldName(r.Name)] = next
	}
	w.state.temporary = tables
	return nil
}
