package rowsort

import (
	"math"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
)

// Filter finds the rows that can still be among the first, reusing its buffers. The zero
// value is ready for use.
type Filter struct {
	mask vector.Bitmap
	rows []int32
}

// Before returns the rows of a batch that come before a row of cutoff, valid until the next call.
func (f *Filter) Before(keys []fragment.SortKey, batch, cutoff *vector.Batch, at int) []int32 {
	if len(keys) == 0 {
		return nil
	}
	f.rows = f.rows[:0]
	f.roughly(keys[0], batch.Columns[keys[0].Column], cutoff.Columns[keys[0].Column], at)
	n := 0
	for _, row := range f.rows {
		if Compare(keys, batch, int(row), cutoff, at) < 0 {
			f.rows[n] = row
			n++
		}
	}
	return f.rows[:n]
}

// roughly lists all rows but some that the first key shows to come later.
func (f *Filter) roughly(key fragment.SortKey, v, cutoff *vector.Vector, at int) {
	switch flip := flipOf(key); {
	case cutoff.IsNull(at) || key.NullsFirst && v.HasNulls() || v.IsWide() || cutoff.IsWide():
		f.rows = vector.Sequence(f.rows, 0, v.Len())
	case v.Type.IsBytes():
		last := textWord(cutoff.Text(at)) ^ flip
		for row := range v.Len() {
			if textWord(v.Text(row))^flip <= last {
				f.rows = append(f.rows, int32(row))
			}
		}
	case v.Type.IsFloat():
		last := types.FloatKey(cutoff.Floats[at]) ^ int64(flip)
		for row, value := range v.Floats {
			if types.FloatKey(value)^int64(flip) <= last {
				f.rows = append(f.rows, int32(row))
			}
		}
	default:
		lo, hi := int64(math.MinInt64), cutoff.Ints[at]
		if key.Descending {
			lo, hi = hi, math.MaxInt64
		}
		f.mask = f.mask.Full(v.Len())
		kernel.KeepRange(f.mask, v.Ints, lo, hi)
		f.rows = f.mask.AppendRows(f.rows)
	}
}
