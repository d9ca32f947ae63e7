package ingest

import (
	"context"
	"fmt"
	"sync"

	"github.com/scand-db/scand/internal/data/timezone"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/query/expr"
)

// Defaults gives values to the columns that rows leave out. It is for one goroutine, but a copy
// that is made before it is first used may go to another. Copies see the same instant as now().
type Defaults struct {
	columns   []types.Column
	positions []int // of those that have a default
	bound     func() ([]*expr.Expr, error)
	programs  map[int]*expr.Program
}

// NewDefaults returns those of a table's columns, in a zone whose name is empty for UTC.
func NewDefaults(columns []types.Column, zone string) Defaults {
	d := Defaults{columns: columns}
	for i, c := range columns {
		if c.Default != "" {
			d.positions = append(d.positions, i)
		}
	}
	d.bound = sync.OnceValues(func() (_ []*expr.Expr, err error) {
		var settings plan.Settings
		if zone != "" {
			if settings.Zone, err = timezone.Find(zone); err != nil {
				return nil, err
			}
		}
		return settings.Defaults(context.Background(), columns)
	})
	return d
}

// Extend appends a column's default to v, or else NULL, until v has so many rows.
func (d *Defaults) Extend(v *vector.Vector, column, rows int) error {
	value := types.Value{Null: true}
	if v.Len() < rows && d.columns[column].Default != "" {
		bound, err := d.bound()
		if err != nil {
			return err
		}
		if bound[column].Op != expr.Const {
			return d.draw(v, column, bound[column], rows-v.Len())
		}
		value = *bound[column].Value
	}
	for range rows - v.Len() {
		v.AppendValue(value)
	}
	return nil
}

// draw computes a volatile default once for each row.
func (d *Defaults) draw(v *vector.Vector, column int, e *expr.Expr, rows int) (err error) {
	if d.programs == nil {
		d.programs = map[int]*expr.Program{}
	}
	if d.programs[column] == nil {
		if d.programs[column], err = expr.Compile(context.Background(), []*expr.Expr{e}, nil); err != nil {
			return err
		}
	}
	err = d.programs[column].Each(&vector.Batch{Rows: rows}, func(out *vector.Batch, _ int) error {
		v.AppendRange(out.Columns[0], 0, out.Rows)
		return nil
	})
	if err != nil {
		return fmt.Errorf("the DEFAULT of column %q: %w", d.columns[column].Name, err)
	}
	return nil
}

// fill extends each column of b that has a default to so many rows.
func (d *Defaults) fill(b *vector.Batch, rows int) error {
	for _, i := range d.positions {
		if err := d.Extend(b.Columns[i], i, rows); err != nil {
			return err
		}
	}
	return nil
}
