package catalog

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/scand-db/scand/internal/data/rowmarks"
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
	// Ordinal from those that they replace.
	Add []Extent
	// Remove has extents as they were read, like Mark. If one has gone or gained marks
	// since, the commit fails with ErrConflict.
	Remove []Extent
	Mark   []Marking
	// Deleted is how many rows the table loses, and Inserted how many new ones take their place.
	// The rest of those removed must be added again.
	Deleted, Inserted int64
	// Covered lists by their IDs the projections that lose the deleted rows too. Equal counts
	// would not show it, since an update changes none.
	Covered []string
	// Derived lists by their IDs the projections that have been given the new rows.
	Derived []string
	// Whole lists by their ProjectionID the projections whose rows were arranged together, and were
	// all of them when the transaction began.
	Whole []string
	// MustCreate fails the commit if another transaction has created the table first.
	// Otherwise that is fine, provided that it has the same columns.
	MustCreate bool
	Key        IdempotencyKey
	// Redefine, unless nil, has a Rewrite of all the table's own extents change a column.
	Redefine *Redefinition
	Expiry   Expiry
}

// Marking gives an extent more marks.
type Marking struct {
	Extent Extent
	Marks  rowmarks.Set // with those that it had
}

// Replace has the edit give a listed projection new extents in place of all that it has.
func (e *VersionEdit) Replace(projection *Table, extents []Extent) {
	e.Remove = append(e.Remove, projection.Extents...)
	e.Add, e.Whole = append(e.Add, extents...), append(e.Whole, projection.ProjectionID())
}

func (txn *Txn) apply(ctx context.Context, r *record, e VersionEdit) error {
	if err := txn.checkColumns(r, e); err != nil {
		return err
	}
	if err := txn.checkExpiry(ctx, r, e); err != nil {
		return err
	}
	if err := txn.catalog.removeUnchanged(ctx, r, e); err != nil {
		return err
	}
	if err := txn.catalog.mark(ctx, r, e.Mark); err != nil {
		return err
	}
	if e.erases() {
		r.erased = r.Version + 1
	}
	isOfNode := e.Kind == Merge || e.Kind == Move
	if err := txn.catalog.add(ctx, r, r.placed(e.Add), !isOfNode); err != nil {
		return err
	}
	if err := txn.checkRowCounts(ctx, r, e); err != nil || e.isFold() {
		return err
	}
	if err := txn.redefine(ctx, r, e.Redefine, e.Add); err != nil {
		return err
	}
	if e.Deleted > 0 && e.Inserted > 0 { // which were arranged apart from the rows that stay
		e.Whole = nil
	}
	return txn.updateFullySorted(ctx, r, e, e.Remove)
}

// placed returns extents as the commit under way is to store them.
func (r *record) placed(extents []Extent) (placed []Extent) {
	for _, e := range extents {
		e.Skipped = 0
		if e.Commit == 0 {
			e.Commit, e.Ordinal = r.Version+1, r.appended
			r.appended++
		}
		if r.ordering(e.Projection) != nil { // or else it has been dropped meanwhile
			placed = append(placed, e)
		}
	}
	return placed
}

// isFold reports whether the edit only takes the marked rows or the dropped columns out of one extent, which disturbs no order.
func (e *VersionEdit) isFold() bool {
	return e.Kind != Write && len(e.Whole) == 0 && len(e.Remove) == 1 && e.Redefine == nil
}

// erases reports whether the edit frees a file that has deleted rows, other than for a copy of it.
func (e *VersionEdit) erases() bool {
	return e.Deleted > 0 && len(e.Remove) > 0 || e.Kind != Move && slices.ContainsFunc(e.Remove, Extent.IsMarked)
}

func (c *Catalog) removeUnchanged(ctx context.Context, r *record, edit VersionEdit) error {
	if len(edit.Remove) == 0 {
		return nil
	}
	marked := make(map[string]int64, len(edit.Remove))
	for _, e := range edit.Remove {
		marked[edit.identify(e.ID)] = e.Marks.Count()
	}
	removed, err := c.remove(ctx, r, placesOf(edit.Remove), func(e *Extent) bool {
		count, ok := marked[edit.identify(e.ID)]
		return ok && count == e.Marks.Count()
	})
	if err != nil {
		return err
	}
	if len(removed) != len(edit.Remove) {
		return tableError(r.Name, ErrConflict)
	}
	return c.checkMoved(ctx, r, edit, removed)
}

func (c *Catalog) mark(ctx context.Context, r *record, markings []Marking) error {
	if len(markings) == 0 {
		return nil
	}
	left := make(map[string]Marking, len(markings))
	var read []Extent
	for _, m := range markings {
		read = append(read, m.Extent)
		if err := m.check(); err != nil {
			return fmt.Errorf("extent %s of table %q: %w", m.Extent.ID, r.Name, err)
		}
		left[Identity(m.Extent.ID)] = m
	}
	_, err := c.revise(ctx, r, placesOf(read), func(e *Extent) verdict {
		m, ok := left[Identity(e.ID)]
		if !ok || m.Extent.Marks.Count() != e.Marks.Count() {
			return stays
		}
		e.Marks = m.Marks
		e.MarkedAt = cmp.Or(e.MarkedAt, time.Now().Unix())
		delete(left, Identity(e.ID))
		return changes
	})
	if err == nil && len(left) > 0 {
		return tableError(r.Name, ErrConflict)
	}
	return err
}

func (m Marking) check() error {
	switch count := m.Marks.Count(); {
	case len(m.Marks) > m.Extent.MaxMarks():
		return fmt.Errorf("its marks are over the limit of %d bytes", m.Extent.MaxMarks())
	case count <= m.Extent.Marks.Count() || count >= m.Extent.Rows:
		return fmt.Errorf("it cannot have %d of its %d rows marked, where %d are", count, m.Extent.Rows, m.Extent.Marks.Count())
	}
	return m.Marks.Check(m.Extent.Rows)
}

// gains returns by how many live rows the edit changes each projection, and whether it takes any from the table's own extents.
func (e *VersionEdit) gains() (gain map[string]int64, takes bool) {
	gain = map[string]int64{e.Expiry.Projection: e.Expiry.Rows}
	for _, extent := range e.Remove {
		gain[extent.Projection] -= extent.LiveRows()
	}
	for _, m := range e.Mark {
		gain[m.Extent.Projection] -= m.Marks.Count() - m.Extent.Marks.Count()
	}
	takes = gain[""] < 0
	for _, extent := range e.Add {
		gain[extent.Projection] += extent.LiveRows()
	}
	return gain, takes
}

// checkRowCounts checks that an edit leaves each projection with the rows of the table.
func (txn *Txn) checkRowCounts(ctx context.Context, r *record, e VersionEdit) error {
	gain, takes := e.gains()
	r.withoutSummaries(gain)
	if e.Kind != Write && e.Kind != Build && slices.ContainsFunc(slices.Collect(maps.Values(gain)), func(n int64) bool { return n != 0 }) {
		return fmt.Errorf("rewriting table %q would change its number of rows", r.Name)
	}
	if (takes || e.Deleted > 0) && gain[""] != e.Inserted-e.Deleted {
		return fmt.Errorf("rewriting table %q would take %d rows from it, where %d are deleted", r.Name, e.Inserted-gain[""], e.Deleted)
	}
	if e.Deleted > 0 { // a builder would bring the deleted rows back
		if err := txn.catalog.dropProjections(ctx, r, isUnfinished); err != nil {
			return err
		}
	}
	if e.Kind == Build {
		return txn.finishProjection(ctx, r)
	}
	for _, p := range r.Projections {
		// Each projection loses its expired rows in its own time, so one that is restored or made anew may have other rows.
		isRemade := (r.TTL != nil || r.HadTTL) && (e.MustCreate || e.Deleted > 0 && slices.Contains(e.Whole, p.ID))
		keepsUp := gain[p.ID] == gain[""] || isRemade
		if p.isSummary() {
			keepsUp = e.summarizes(p, gain[""])
		}
		if !keepsUp || e.Deleted > 0 && !slices.Contains(e.Covered, p.ID) {
			return tableError(r.Name, ErrConflict)
		}
	}
	return nil
}

// Truncate removes all of a table's rows and returns how many there were.
func (c *Catalog) Truncate(ctx context.Context, t *Table) (rows int64, err error) {
	err = c.alter(ctx, t, func(ctx context.Context, r *record) error {
		current, err := c.outline(ctx, r)
		if err != nil {
			return err
		}
		rows, _ = current.Totals()
		r.Pages, r.Trees, r.Tail = nil, nil, nil
		r.form = asStored
		r.erased = r.Version + 1
		return c.dropProjections(ctx, r, isUnfinished)
	})
	return rows, err
}
