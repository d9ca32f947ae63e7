package catalog

import (
	"context"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
)

// A record refers to its columns by position, and an extent by ID. Dropping a column moves
// those after it, so that edit renumbers the record, and no extent changes.

// WithColumn returns t's columns and one more, which gets its ID.
func (t *Table) WithColumn(column types.Column) ([]types.Column, error) {
	last := len(t.Columns) - 1
	id := max(t.NextColumnID, types.ColumnID(t.Columns, last)+1)
	switch {
	case types.FindColumn(t.Columns, column.Name) >= 0:
		return nil, fmt.Errorf("table %q %w %q", t.Name, ErrHasColumn, column.Name)
	case id > types.MaxColumnID:
		return nil, fmt.Errorf("table %q has had %d columns, which is the limit; copy it with CREATE TABLE … AS", t.Name, id)
	case id > last+1:
		column.ID = id
	}
	return append(slices.Clone(t.Columns), column), nil
}

// WithoutColumn returns t's other columns, which keep their IDs.
func (t *Table) WithoutColumn(position int) []types.Column {
	columns := slices.Clone(t.Columns)
	for i := position; i < len(columns); i++ {
		columns[i].ID = types.ColumnID(t.Columns, i)
	}
	return slices.Delete(columns, position, position+1)
}

// AddColumn appends columns. The extents that lack one read as its Absent, or else as NULL.
func (c *Catalog) AddColumn(ctx context.Context, t *Table, columns ...types.Column) error {
	return c.alter(ctx, t, func(_ context.Context, r *record) (err error) {
		// The later statements of a transaction have been given the positions and the IDs that t leads to.
		if len(r.Columns) != len(t.Columns) || r.NextColumnID != t.NextColumnID {
			return tableError(r.Name, ErrColumnsChanged)
		}
		now := &Table{Name: r.Name, Columns: r.Columns, Attributes: r.Attributes}
		for _, column := range columns {
			if now.Columns, err = now.WithColumn(column); err != nil {
				return err
			}
			if column.NotNull && column.Absent == nil && len(r.Pages)+len(r.Trees)+len(r.Tail) > 0 {
				return fmt.Errorf("column %q %w; give it a DEFAULT", column.Name, ErrHasNull)
			}
		}
		return r.setColumns(now.Columns)
	})
}

// DropColumn removes a column from the record. Its blocks stay until their extents are rewritten.
func (c *Catalog) DropColumn(ctx context.Context, t *Table, position int) error {
	return c.alter(ctx, t, func(_ context.Context, r *record) error {
		now := &Table{Columns: r.Columns}
		if r.Columns[position].Name != t.Columns[position].Name {
			return tableError(r.Name, ErrColumnsChanged)
		}
		if err := r.checkDependents(r.Columns[position].Name, position, dropped); err != nil {
			return err
		}
		r.NextColumnID = max(r.NextColumnID, types.ColumnID(r.Columns, len(r.Columns)-1)+1)
		r.renumber(func(old int) int {
			if old > position {
				return old - 1
			}
			return old
		})
		return r.setColumns(now.WithoutColumn(position))
	})
}

// AlterColumn gives a column another name, default, comment or constraint, or a type that its
// stored values read as. A column that becomes NOT NULL must have no NULL in t's extents, and
// the error is ErrConflict if the table has gained others.
func (c *Catalog) AlterColumn(ctx context.Context, t *Table, position int, to types.Column) error {
	return c.alter(ctx, t, func(ctx context.Context, r *record) error {
		from := t.Columns[position]
		if position >= len(r.Columns) || !sameColumn(from, r.Columns[position]) {
			return tableError(r.Name, ErrColumnsChanged)
		}
		if !from.Type.ReadsAs(to.Type) {
			return fmt.Errorf("column %q cannot be read as %s without being rewritten", from.Name, to.Type)
		}
		if err := r.checkDependents(from.Name, position, changeOf(from, to)); err != nil {
			return err
		}
		if to.NotNull && !from.NotNull {
			if err := c.checkNoneBut(ctx, r, t.Extents); err != nil {
				return err
			}
		}
		columns := slices.Clone(r.Columns)
		columns[position] = to
		return r.setColumns(columns)
	})
}

// SetComment sets that of a table or a view.
func (c *Catalog) SetComment(ctx context.Context, t *Table, comment string) error {
	return c.alter(ctx, t, func(_ context.Context, r *record) error {
		r.Comment = comment
		return nil
	})
}

// SetViewColumns notes the columns that a view's query gives, and how many of them the view names itself.
func (c *Catalog) SetViewColumns(ctx context.Context, view *Table, columns []types.Column, aliases *int) error {
	return c.alter(ctx, view, func(_ context.Context, r *record) error {
		if r.Text != view.Text || !slices.Equal(r.Columns, view.Columns) {
			return tableError(r.Name, ErrColumnsChanged)
		}
		r.Aliases = aliases
		return r.setColumns(slices.Clone(columns))
	})
}
