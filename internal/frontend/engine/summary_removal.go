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
func (c *txn) followSummary(ctx context.Context, stored, removed, kept *catalog.Table, edit *catalog.VersionEdit) error {
	touched := summary.NewTouched(stored.Summary())
	if err := c.scanGroups(ctx, stored, removed, nil, touched.Add); err != nil || touched.IsEmpty() {
		return err
	}
	bigint := types.Of(types.BigInt)
	f := fragment.Whole(stored.Columns[:stored.Summary().Keys], touched.InSummary())
	f.Outputs = []*expr.Expr{expr.NewColumn(len(f.Columns), bigint)}
	f.Columns = append(f.Columns, fragment.Column{Position: fragment.RowPosition, Type: bigint})
	rows := c.newRowSet(stored)
	defer rows.close()
	if err := c.scanThrough(ctx, stored, f, nil, func(b *vector.Batch) error { return rows.add(b.Columns[0]) }); err != nil {
		return err
	}
	if _, err := c.remove(ctx, rows, edit); err != nil {
		return err
	}
	extents, err := c.summarize(ctx, stored, kept, touched.InTable(), true)
	edit.Add = append(edit.Add, extents...)
	return err
}
