package catalog

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
)

// This file has what a session sees of the tables.

func (w *Workspace) outlineOf(ctx context.Context, d *draft) (*Table, error) {
	t, err := w.shared.outline(ctx, d.record)
	if err == nil {
		t.Temporary = d.isTemporary
	}
	return t, err
}

// temporaryTable returns nil if there is none of that name.
func (w *Workspace) temporaryTable(ctx context.Context, name string) (*Table, error) {
	if w == nil || w.state.temporary[types.FoldName(name)] == nil {
		return nil, nil
	}
	return w.outlineOf(ctx, w.state.temporary[types.FoldName(name)])
}

// withTemporary adds the temporary tables to a list, in place of those whose names they hide.
func (w *Workspace) withTemporary(ctx context.Context, tables []*Table) ([]*Table, error) {
	if w == nil {
		return tables, nil
	}
	tables = slices.DeleteFunc(tables, func(t *Table) bool { return w.state.temporary[types.FoldName(t.Name)] != nil })
	for _, d := range w.state.temporary {
		t, err := w.outlineOf(ctx, d)
		if err != nil {
			return nil, err
		}
		tables = append(tables, t)
	}
	return tables, nil
}

func (w *Workspace) ensureSnapshot(ctx context.Context) (err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.snapshot == nil {
		w.BeforeSnapshot(ctx)
		w.checked = map[string]bool{}
		w.snapshot, err = w.shared.takeSnapshot(ctx)
	}
	return err
}

// record returns one as the transaction sees it.
func (w *Workspace) record(ctx context.Context, key string) (*record, error) {
	if err := w.ensureSnapshot(ctx); err != nil {
		return nil, err
	}
	if err := w.check(ctx, key); err != nil {
		return nil, err
	}
	r := w.unchecked(key)
	return r, r.unreadable
}

func (w *Workspace) unchecked(key string) *record {
	if d := w.state.pending; d != nil && d.lease.key == key {
		return d.record
	}
	if r := w.snapshot.records[key]; r != nil {
		return r
	}
	return &record{}
}

// check compares a record with the nodes' disks when the transaction first uses it, as
// any statement does.
func (w *Workspace) check(ctx context.Context, key string) error {
	w.mu.Lock()
	isChecked := w.checked[key]
	w.checked[key] = true
	isTorn := w.snapshot.isBlurred && len(w.checked) > 1
	w.mu.Unlock()
	if isTorn {
		return fmt.Errorf("the catalog %w, too often for one snapshot of several tables", ErrConflict)
	}
	if isChecked {
		return nil
	}
	current, _, err := w.shared.checkedRecord(ctx, key, w.shared.fetch)
	if err == nil {
		err = w.shared.secure(ctx, key, current)
	}
	if seen := w.snapshot.records[key]; err == nil && seen != nil && !current.includes(seen.stamp()) {
		err = tableError(seen.Name, ErrConflict) // by a recovery
	}
	if err != nil {
		w.mu.Lock()
		defer w.mu.Unlock()
		delete(w.checked, key)
	}
	return err
}

// keyOf returns that of the record which holds the table of a name, or else the name's own.
func (w *Workspace) keyOf(name string) string {
	if d := w.state.pending; d != nil && (d.record.holds(name) || w.hasDropped(d, name)) {
		return d.lease.key
	}
	key, _, _ := follow(name, func(key string) (*record, error) { return w.unchecked(key), nil }) // which never fails
	return key
}

// recordOf returns the record of keyOf.
func (w *Workspace) recordOf(ctx context.Context, name string) (key string, r *record, err error) {
	if err := w.ensureSnapshot(ctx); err != nil {
		return "", nil, err
	}
	key = w.keyOf(name)
	r, err = w.record(ctx, key)
	return key, r, err
}

// hasDropped reports whether a draft's record has held a table of the name, and is now empty. A
// new table of that name goes there, or else replacing a renamed table would write to two records.
func (w *Workspace) hasDropped(d *draft, name string) bool {
	before := w.snapshot.records[d.lease.key]
	return d.record.Incarnation == "" && before != nil && before.holds(name)
}

// find returns nil if the transaction sees no table of a name.
func (w *Workspace) find(name string) *record {
	if r := w.unchecked(w.keyOf(name)); r.holds(name) {
		return r
	}
	return nil
}

func (w *Workspace) table(ctx context.Context, name string) (*Table, error) {
	_, r, err := w.recordOf(ctx, name)
	if err != nil {
		return nil, err
	}
	if !r.holds(name) {
		return nil, tableError(name, ErrNoTable)
	}
	return w.shared.outline(ctx, r)
}

func (w *Workspace) tables(ctx context.Context) (tables []*Table, _ error) {
	if err := w.ensureSnapshot(ctx); err != nil {
		return nil, err
	}
	keys := slices.Collect(maps.Keys(w.snapshot.records))
	if d := w.state.pending; d != nil && w.snapshot.records[d.lease.key] == nil {
		keys = append(keys, d.lease.key)
	}
	for _, key := range keys {
		r := w.unchecked(key)
		if r.unreadable != nil {
			return nil, r.unreadable
		}
		if r.Incarnation == "" {
			continue
		}
		t, err := w.shared.outline(ctx, r)
		if err != nil {
			return nil, err
		}
		tables = append(tables, t)
	}
	return tables, nil
}
