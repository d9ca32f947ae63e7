package rowsort

import (
	"math"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
)

// Bracket is the rows from one row to another in an order, with all that equal those two.
// It is for one goroutine at a time.
type Bracket struct {
	Keys []fragment.SortKey
	// Low and High have one row each, or are nil where the bracket is open.
	Low, High *vector.Batch

	mask vector.Bitmap
	rows []int32
}

// Divide counts the rows of a batch that come before the bracket, and lists those within it.
// The list is valid until the next call.
func (b *Bracket) Divide(batch *vector.Batch) (before int, within []int32) {
	before = b.roughly(batch)
	within = b.rows[:0]
	for _, row := range b.rows {
		switch {
		case b.Low != nil && Compare(b.Keys, batch, int(row), b.Low, 0) < 0:
			before++
		case b.High == nil || Compare(b.Keys, batch, int(row), b.High, 0) <= 0:
			within = append(within, row)
		}
	}
	return before, within
}

// roughly counts the rows that a first key of integers shows to come before the bracket, and
// lists those that it leaves in doubt.
func (b *Bracket) roughly(batch *vector.Batch) (before int) {
	key := b.Keys[0]
	isPlain := func(rows *vector.Batch) bool {
		if rows == nil {
			return false
		}
		v := rows.Columns[key.Column]
		return v.Type.IsIntegral() && !v.HasNulls() && !v.IsWide()
	}
	if !isPlain(batch) || !isPlain(b.Low) || !isPlain(b.High) {
		b.rows = vector.Sequence(b.rows, 0, batch.Rows)
		return 0
	}
	values, low, high := batch.Columns[key.Column].Ints, b.Low.Columns[key.Column].Ints[0], b.High.Columns[key.Column].Ints[0]
	b.mask = b.mask.Full(batch.Rows)
	if key.Descending {
		kernel.KeepRange(b.mask, values, math.MinInt64, low)
	} else {
		kernel.KeepRange(b.mask, values, low, math.MaxInt64)
	}
	before = batch.Rows - b.mask.Count()
	kernel.KeepRange(b.mask, values, min(low, high), max(low, high))
	b.rows = b.mask.AppendRows(b.rows[:0])
	return before
}
