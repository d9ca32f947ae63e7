package catalog

import (
	"context"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
)

// AddColumn appends a column, which is NULL in the extents that lack it.
func (c *Catalog) AddColumn(ctx context.Context, t *Table, column types.Column) error {
	return c.alter(ctx, t, func(r *record) error {
		if slices.ContainsFunc(r.Columns, func(c types.Column) bool { return types.FoldName(c.Name) == types.FoldName(column.Name) }) {
			return fmt.Errorf("table %q %w %q", t.Name, ErrHasColumn, column.Name)
		}
		if column.NotNull {
			return fmt.Errorf("column %q cannot be NOT NULL, since an added column is NULL in the rows that there are", column.Name)
		}
		r.Columns = append(r.Columns, column)
		return types.ValidateColumns(r.Columns)
	})
}
