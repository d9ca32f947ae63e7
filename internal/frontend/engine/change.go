package engine

import (
	"context"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

// DELETE, UPDATE and MERGE are one mechanism. A query finds the positions of the rows to remove,
// and the rows to add. The former are taken out of the table and its projections, the latter are
// written as a load's would be, and one commit does both.

var errMergedTwice = errkind.Query.Errorf("MERGE would change a row of the table twice, since several rows of the source match it; remove the duplicates, or narrow ON")

func (x *execution) runChange(ctx context.Context, statement plan.Change, out Output) error {
	switch s := statement.(type) {
	case *plan.Delete:
		return x.withTable(ctx, s.Table, func(t *catalog.Table) error { return x.deleteAll(ctx, t) })
	case *plan.RowChange:
		return x.withTable(ctx, s.Table, func(t *catalog.Table) error { return x.changeRows(ctx, t, s, out) })
	}
	return fmt.Errorf("cannot run a %T", statement)
}

func (x *execution) deleteAll(ctx context.Context, t *catalog.Table) (err error) {
	if x.inTransaction() { // whose commit must spare the rows that have come since its snapshot
		all := readColumns(t.Name, []int{fragment.RowPosition}, []types.Type{types.Of(types.BigInt)})
		return x.changeRows(ctx, t, &plan.RowChange{Table: t.Name, Query: &all}, nil)
	}
	stored, _ := t.Totals()
	live, _ := x.liveRows(ctx, t) // a node that is down must not keep a table from being emptied
	if x.stats.Rows, err = x.catalog.Truncate(ctx, t); err == nil {
		x.stats.Rows = max(0, x.stats.Rows-(stored-live))
		x.sweep(ctx, t.Folder, t.Nodes())
	}
	return err
}

// rowChange is a statement's change, up to its commit.
type rowChange struct {
	*txn
	plan     *plan.RowChange
	old      *rowSet
	returned *spill.Rows // kept until the commit, since a new start would repeat them
	rows     int64

	taken, added []int32 // rows of a batch
}

func (x *execution) changeRows(ctx context.Context, t *catalog.Table, s *plan.RowChange, out Output) error {
	if t.IsTree() && len(t.Projections) > 0 { // whose pages are opened last, however long the rest takes
		release := x.holds.Take(ctx)
		defer release()
	}
	var c *rowChange
	defer func() { c.close() }()
	err := x.attemptChange(ctx, t, func(inTurn bool) error {
		if inTurn {
			now, planned, err := x.planAgain(ctx, s)
			if err != nil {
				return err
			}
			t, s = now, planned
		}
		changeable, err := x.changeable(ctx, t, s.Query)
		if err != nil {
			return err
		}
		c.close()
		c = &rowChange{plan: s, old: x.newRowSet(changeable), returned: spill.NewRows(x.space(), "RETURNING", types.OfColumns(s.Returning))}
		return x.withChange(ctx, t, inTurn, func(begun *txn) error {
			c.txn = begun
			return c.run(ctx, t)
		})
	})
	if err != nil {
		return err
	}
	x.stats.Rows = c.rows
	if s.Returning == nil {
		return nil
	}
	emit, err := out(s.Returning)
	if err != nil {
		return err
	}
	return c.returned.Each(emit)
}

// planAgain also returns the table. A plan holds only for the versions that it was made on.
func (x *execution) planAgain(ctx context.Context, old *plan.RowChange) (*catalog.Table, *plan.RowChange, error) {
	planned, err := x.plan(ctx, old.Syntax)
	if err != nil {
		return nil, nil, err
	}
	s, ok := planned.(*plan.RowChange)
	if !ok {
		return nil, nil, replica.ErrStale
	}
	t, err := x.table(ctx, s.Table)
	return t, s, err
}

// close takes nil too.
func (c *rowChange) close() {
	if c != nil {
		c.old.close()
		c.returned.Close()
	}
}

func (c *rowChange) run(ctx context.Context, t *catalog.Table) (err error) {
	var added []catalog.Extent
	filter := plainFilter(c.plan.Query)
	switch {
	case filter != nil:
		err = c.findByFilter(ctx, c.old, filter)
		c.rows = c.old.count
	case c.plan.Width == 0:
		err = c.stream(ctx, c.plan.Query, nil, func(b *vector.Batch) error { return c.take(b, nil) })
	default:
		added, err = c.write(ctx, t, true, producer{isQuery: true, run: func(w *extentwriter.Writer) error {
			return c.stream(ctx, c.plan.Query, nil, func(b *vector.Batch) error { return c.take(b, w.AddBatch) })
		}})
	}
	if err != nil || c.rows == 0 {
		return err
	}
	return c.commitChange(ctx, c.old, filter, added, catalog.IdempotencyKey{})
}

// take acts on rows of the statement's query, and gives add those that are new to the table.
func (c *rowChange) take(b *vector.Batch, add operator.Emit) error {
	const firstValue = 2 // after the position, and whether to add a row
	c.taken, c.added = c.taken[:0], c.added[:0]
	for row := range b.Rows {
		isFirst, err := c.old.addAt(b.Columns[0], row)
		switch {
		case err != nil:
			return err
		case !isFirst && c.plan.IsMerge:
			return errMergedTwice
		case !isFirst:
			continue
		}
		c.taken = append(c.taken, int32(row))
		if add != nil && b.Columns[1].Ints[row] != 0 {
			c.added = append(c.added, int32(row))
		}
	}
	c.rows += int64(len(c.taken))
	if len(c.added) > 0 {
		if err := add(subset(b, firstValue, firstValue+c.plan.Width, c.added)); err != nil {
			return err
		}
	}
	if c.plan.Returning == nil || len(c.taken) == 0 {
		return nil
	}
	return c.returned.Add(0, subset(b, len(b.Columns)-len(c.plan.Returning), len(b.Columns), c.taken))
}

// subset returns some rows of b, in its columns from from up to to. It is valid only while b is.
func subset(b *vector.Batch, from, to int, rows []int32) *vector.Batch {
	columns := &vector.Batch{Rows: b.Rows, Columns: b.Columns[from:to]}
	if len(rows) == b.Rows {
		return columns
	}
	some := &vector.Batch{}
	for _, v := range columns.Columns {
		some.Columns = append(some.Columns, vector.New(v.Type))
	}
	some.Gather(columns, rows)
	return some
}

// commitChange takes some rows out of their table and its projections, and adds extents of new
// ones. filter, unless nil, is a scan that gives the positions of just those rows.
func (c *txn) commitChange(ctx context.Context, old *rowSet, filter *plan.Scan, added []catalog.Extent, key catalog.IdempotencyKey) error {
	t, edit := old.table, catalog.VersionEdit{Deleted: old.count, Key: key}
	if err := c.remove(ctx, old, &edit); err != nil {
		return err
	}
	if edit.Deleted > 0 && len(t.Projections) > 0 {
		d := deletion{txn: c, removed: old.only(), filter: filter, edit: &edit}
		if err := d.followAll(ctx, t); err != nil {
			return err
		}
	}
	if len(edit.Remove) > 0 { // every node empties the table's trash
		c.nodesToSweep = append(c.nodesToSweep, t.Nodes()...)
	}
	if len(added) == 0 {
		return c.Commit(ctx, edit)
	}
	loaded := t.WithExtents(added)
	edit.Add = slices.Concat(edit.Add, added)
	edit.Inserted, _ = loaded.Totals()
	return c.commitLoad(ctx, t, loaded, edit)
}
