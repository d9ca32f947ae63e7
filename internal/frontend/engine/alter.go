package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/write/arrange"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

func (x *execution) alter(ctx context.Context, statement plan.Definition) error {
	switch s := statement.(type) {
	case *plan.AddColumn:
		return ignoreIf(x.withTable(ctx, s.Table, func(t *catalog.Table) error { return x.addColumn(ctx, t, s) }), catalog.ErrHasColumn, s.IfNotExists)
	case *plan.DropColumn:
		return x.withTable(ctx, s.Table, func(t *catalog.Table) error { return x.dropColumn(ctx, t, s.Position) })
	case *plan.AlterColumn:
		return x.withTable(ctx, s.Table, func(t *catalog.Table) error {
			return x.despiteExpired(ctx, t, func() error { return x.alterColumn(ctx, t, s) })
		})
	case *plan.RenameTable:
		return x.withTable(ctx, s.Table, func(t *catalog.Table) error { return x.rename(ctx, t, s.To) })
	case *plan.Comment:
		return x.withTable(ctx, s.Table, func(t *catalog.Table) error { return x.catalog.SetComment(ctx, t, s.Text) })
	case *plan.Nothing:
		return nil
	default:
		return fmt.Errorf("cannot run a %T", statement)
	}
}

// withColumns returns a version of t that has other columns.
func withColumns(t *catalog.Table, columns []types.Column) *catalog.Table {
	other := *t
	other.Columns = columns
	return &other
}

func (x *execution) addColumn(ctx context.Context, t *catalog.Table, s *plan.AddColumn) error {
	columns, err := t.WithColumn(s.Column)
	if err != nil {
		return err
	}
	after, position := withColumns(t, columns), len(t.Columns)
	return x.withViewsFollowing(ctx, t, after, changeOf(after, position, "added"), func() error {
		if s.Rewrite != nil {
			return x.redefine(ctx, t, catalog.Redefinition{Position: position, Columns: columns}, s.Rewrite)
		}
		return x.catalog.AddColumn(ctx, t, s.Column)
	})
}

func (x *execution) dropColumn(ctx context.Context, t *catalog.Table, position int) error {
	if len(t.Columns) == 1 {
		return fmt.Errorf("column %q is the only one of table %q; drop the table", t.Columns[0].Name, t.Name)
	}
	return x.withViewsFollowing(ctx, t, withColumns(t, t.WithoutColumn(position)), changeOf(t, position, "dropped"), func() error {
		return x.catalog.DropColumn(ctx, t, position)
	})
}

func (x *execution) alterColumn(ctx context.Context, t *catalog.Table, s *plan.AlterColumn) error {
	from, columns := t.Columns[s.Position], slices.Clone(t.Columns)
	columns[s.Position] = s.Column
	alter := func() error {
		if s.Rewrite != nil {
			return x.redefine(ctx, t, catalog.Redefinition{Position: s.Position, Columns: columns, KeepsValues: s.KeepsValues}, s.Rewrite)
		}
		return x.catalog.AlterColumn(ctx, t, s.Position, s.Column)
	}
	switch {
	case s.Column.NotNull && !from.NotNull:
		return x.setNotNull(ctx, t, s)
	case s.Column.Name != from.Name:
		return x.withViewsFollowing(ctx, t, withColumns(t, columns), changeOf(t, s.Position, "renamed"), alter)
	case s.Column.Type != from.Type:
		change := changeOf(t, s.Position, "given another type")
		change.retypes = true
		return x.withViewsFollowing(ctx, t, withColumns(t, columns), change, alter)
	default:
		return alter()
	}
}

// setNotNull looks for a NULL in the table's extents, and then in those that have come meanwhile.
func (x *execution) setNotNull(ctx context.Context, t *catalog.Table, s *plan.AlterColumn) error {
	column := fragment.ColumnAt(t.Columns, s.Position)
	value := expr.NewColumn(0, column.Type)
	isNull, err := expr.Call(expr.IsNull, value)
	if err != nil {
		return err
	}
	f := &fragment.Fragment{Columns: []fragment.Column{column}, Filter: isNull, Outputs: []*expr.Expr{value}, Limit: 1, AnyOrder: true}
	found := func(*vector.Batch) error { return fmt.Errorf("column %q %w", s.Column.Name, catalog.ErrHasNull) }
	return x.withTxn(ctx, t, x.catalog.BeginRewrite, func(c *txn) error { // so that no merge brings more to look through
		return x.untilCaughtUp(ctx, t, func(now *catalog.Table, fresh []catalog.Extent) error {
			if err := c.scanThrough(ctx, now.WithExtents(fresh), f, nil, found); err != nil {
				return err
			}
			return x.catalog.AlterColumn(ctx, t.WithExtents(now.Extents), s.Position, s.Column)
		})
	})
}

// untilCaughtUp runs rounds until one ends without a conflict. Each gets the table as it is
// then, and those of its extents that no round has had.
func (x *execution) untilCaughtUp(ctx context.Context, t *catalog.Table, round func(now *catalog.Table, fresh []catalog.Extent) error) error {
	const maxRounds = 100
	seen := map[string]bool{}
	for range maxRounds {
		now, err := x.catalog.Outline(ctx, t.Name)
		if err != nil {
			return err
		}
		if now.ID() != t.ID() || !now.HasColumnsOf(t) {
			return replica.ErrStale
		}
		if now, err = x.whole(ctx, now); err != nil {
			return err
		}
		fresh := slices.DeleteFunc(slices.Clone(now.Extents), func(e catalog.Extent) bool { return seen[e.ID] })
		if err := round(now, fresh); !errors.Is(err, catalog.ErrConflict) {
			return err
		}
		for _, e := range fresh {
			seen[e.ID] = true
		}
	}
	return fmt.Errorf("table %q %w, %d times over; retry when it is written to less often", t.Name, catalog.ErrConflict, maxRounds)
}

// redefine passes all the table's rows through the frontend, and replaces its extents and its
// columns in one commit. Loads go on meanwhile, and a delete makes it start again.
func (x *execution) redefine(ctx context.Context, t *catalog.Table, d catalog.Redefinition, rows *plan.Scan) error {
	if err := t.CheckRewritable(d.Position); err != nil && !d.KeepsValues {
		return err
	}
	if err := cmp.Or(types.ValidateColumns(d.Columns), arrange.Check(t.Layout, d.Columns)); err != nil {
		return err
	}
	f := &fragment.Fragment{Columns: rows.Columns, Outputs: rows.Outputs, Limit: fragment.NoLimit, AnyOrder: !t.Layout.IsZero()}
	edit := catalog.VersionEdit{Kind: catalog.Rewrite, Redefine: &d, Whole: []string{t.ProjectionID()}}
	return x.withRewrite(ctx, t, func(c *txn) error {
		return x.untilCaughtUp(ctx, t, func(now *catalog.Table, fresh []catalog.Extent) error {
			if len(edit.Remove) > 0 && len(fresh) > 0 { // these are arranged apart from the others
				edit.Whole = nil
			}
			edit.Remove = append(edit.Remove, fresh...)
			if liveRows(edit.Remove) != liveRows(now.Extents) || len(edit.Remove) != len(now.Extents) {
				return replica.ErrStale // rows that have been copied are gone
			}
			added, err := c.write(ctx, withColumns(now, d.Columns), false, producer{isQuery: true, run: func(w *extentwriter.Writer) error {
				return c.scanThrough(ctx, now.WithExtents(fresh), f, nil, w.AddBatch)
			}})
			if err != nil {
				return fmt.Errorf("rewriting column %q: %w", d.Columns[d.Position].Name, err)
			}
			edit.Add = append(edit.Add, added...)
			c.nodesToSweep = replica.NodesOf(edit.Remove)
			return c.Commit(ctx, edit)
		})
	})
}

func liveRows(extents []catalog.Extent) (rows int64) {
	for _, e := range extents {
		rows += e.LiveRows()
	}
	return rows
}

func (x *execution) rename(ctx context.Context, t *catalog.Table, name string) error {
	views, err := x.viewsOver(ctx, t)
	if err != nil {
		return err
	}
	for _, v := range views {
		if types.FoldName(name) != types.FoldName(t.Name) && slices.Contains(v.shape.Relations, types.FoldName(t.Name)) {
			return fmt.Errorf("%s %q %w renamed, since %s %q reads it; drop the view first", t.Kind, t.Name, catalog.ErrInUse, v.Kind, v.Name)
		}
	}
	return x.catalog.Rename(ctx, t, name)
}
