package catalog

import (
	"context"
	"fmt"
	"maps"
	"slices"
)

// EditKind tells apart the edits that have rules of their own.
type EditKind int

// The kinds of edit.
const (
	Write   EditKind = iota
	Merge            // gives way to a rewrite
	Rewrite          // replaces the rows of a projection by the same rows
	Move             // replaces extents by copies of them
	Build            // finishes the projection that its transaction added
)

// VersionEdit is what a commit does to a table's extents.
type VersionEdit struct {
	Kind EditKind
	// Add is appended to the table, except for extents that have their Commit and
	// Place from those that they replace.
	Add    []Extent
	Remove []string
	// Deleted is how many rows the table loses. The rest of those removed must be added again.
	Deleted int64
	// Whole lists by their ProjectionID the projections whose rows were arranged together, and were
	// all of them when the transaction began.
	Whole []string
	// MustCreate fails the commit if another transaction has created the table first.
	// Otherwise that is fine, provided that it has the same columns.
	MustCreate bool
	Key        IdempotencyKey
}

// Replace has the edit give a projection new extents in place of all that it has.
func (e *VersionEdit) Replace(projection *Table, extents []Extent) {
	for _, old := range projection.Extents {
		e.Remove = append(e.Remove, old.ID)
	}
	e.Add, e.Whole = append(e.Add, extents...), append(e.Whole, projection.ProjectionID())
}

func (txn *Txn) apply(ctx context.Context, r *record, e VersionEdit) (err error) {
	var removed []Extent
	if len(e.Remove) > 0 {
		ids := make(map[string]bool, len(e.Remove))
		for _, id := range e.Remove {
			ids[id] = true
		}
		if removed, err = txn.catalog.remove(ctx, r, func(e Extent) bool { return ids[e.ID] }); err != nil {
			return err
		} else if len(removed) != len(ids) {
			return tableError(r.Name, ErrConflict)
		}
		if e.Deleted > 0 {
			r.erased = r.Version + 1
		}
	}
	for i, extent := range e.Add {
		if extent.Commit == 0 {
			extent.Commit, extent.Ordinal = r.Version+1, int64(i)
		}
		if r.ordering(extent.Projection) != nil { // or else it has been dropped meanwhile
			r.Tail = append(r.Tail, extent)
		}
	}
	if err := txn.checkRowCounts(ctx, r, e, removed); err != nil {
		return err
	}
	return txn.updateFullySorted(ctx, r, e, removed)
}

// checkRowCounts checks that an edit leaves each projection with the rows of the table.
func (txn *Txn) checkRowCounts(ctx context.Context, r *record, e VersionEdit, removed []Extent) error {
	gain := map[string]int64{}
	for _, extent := range e.Add {
		gain[extent.Projection] += extent.Rows
	}
	for _, extent := range removed {
		gain[extent.Projection] -= extent.Rows
	}
	if e.Kind != Write && e.Kind != Build && slices.ContainsFunc(slices.Collect(maps.Values(gain)), func(n int64) bool { return n != 0 }) {
		return fmt.Errorf("rewriting table %q would change its number of rows", r.Name)
	}
	if len(removed) > 0 && gain[""] != -e.Deleted {
		return fmt.Errorf("rewriting table %q would take %d rows from it, where %d are deleted", r.Name, -gain[""], e.Deleted)
	}
	if gain[""] < 0 { // a builder would bring the deleted rows back
		if err := txn.catalog.dropProjections(ctx, r, isUnfinished); err != nil {
			return err
		}
	}
	if e.Kind == Build {
		return txn.finishProjection(ctx, r)
	}
	if slices.ContainsFunc(r.Projections, func(p Projection) bool { return gain[p.ID] != gain[""] }) {
		return tableError(r.Name, ErrConflict)
	}
	return nil
}

// Truncate removes all of a table's rows and returns how many there were.
func (c *Catalog) Truncate(ctx context.Context, t *Table) (rows int64, err error) {
	err = c.alter(ctx, t, func(r *record) error {
		current, err := c.expand(ctx, r)
		if err != nil {
			return err
		}
		rows, _ = current.Totals()
		r.Pages, r.Tail = nil, nil
		r.erased = r.Version + 1
		return c.dropProjections(ctx, r, isUnfinished)
	})
	return rows, err
}
