package layout

import (
	"strings"

	"github.com/scand-db/scand/internal/data/types"
)

// ValueRange bounds the values of a column in an extent.
type ValueRange struct {
	Min, Max types.Value // NULL if all the values are
	HasNulls bool
}

func emptyRange() ValueRange {
	return ValueRange{Min: types.Value{Null: true}, Max: types.Value{Null: true}}
}

func (r *ValueRange) add(t types.Type, b *Block, rows int) {
	r.HasNulls = r.HasNulls || b.Nulls > 0
	if b.Nulls == rows {
		return
	}
	if r.Min.Null || t.Compare(b.Min, r.Min) < 0 {
		r.Min = b.Min
	}
	if r.Max.Null || t.Compare(b.Max, r.Max) > 0 {
		r.Max = b.Max
	}
}

// ValueRange returns that of a column in the rows so far.
func (b *Builder) ValueRange(column int) ValueRange {
	r := emptyRange()
	for _, s := range b.sets {
		r.add(b.Columns[column].Type, &s.blocks[column], s.rows)
	}
	return r
}

// ValueRange returns that of one of the footer's columns.
func (f *Footer) ValueRange(column int) ValueRange {
	r := emptyRange()
	for set, rows := range f.SetRows {
		r.add(f.Columns[column].Type, &f.Blocks[column][set], rows)
	}
	// The texts of a footer's statistics share one buffer, which the range must not keep alive.
	r.Min.Text, r.Max.Text = strings.Clone(r.Min.Text), strings.Clone(r.Max.Text)
	return r
}
