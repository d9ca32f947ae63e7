package engine

import (
	"context"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/summary"
)

// followSummary takes removed rows out of a summary. A state cannot forget a value, so the groups that had
// any of them leave the summary, and are computed again from the rows that the table keeps.
func (d deletion) followSummary(ctx context.Context, stored *catalog.Table) error {
	touched := summary.NewTouched(stored.Summary())
	if err := d.scanGroups(ctx, stored, d.removed, nil, touched.Add); err != nil || touched.IsEmpty() {
		return err
	}
	stored, err := d.whole(ctx, stored)
	if err != nil {
		return err
	}
	bigint := types.Of(types.BigInt)
	f := fragment.Whole(stored.Columns[:stored.Summary().Keys], touched.InSummary())
	f.Outputs = []*expr.Expr{expr.NewColumn(len(f.Columns), bigint)}
	f.Columns = append(f.Columns, fragment.Column{Position: fragment.RowPosition, Type: bigint})
	rows := d.newRowSet(stored)
	defer rows.close()
	if err := d.scanThrough(ctx, stored, f, nil, func(b *vector.Batch) error { return rows.add(b.Columns[0]) }); err != nil {
		return err
	}
	if err := d.remove(ctx, rows, d.edit); err != nil {
		return err
	}
	kept, err := d.kept(ctx)
	if err != nil {
		return err
	}
	extents, err := d.summarize(ctx, stored, kept, touched.InTable(), true)
	d.edit.Add = append(d.edit.Add, extents...)
	return err
}
