package window

import (
	"cmp"
	"math"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// edge says which end of a frame a bound is. An end lies one row or group past its bound.
type edge int64

const (
	startEdge edge = 0
	endEdge   edge = 1
)

// locate sets starts and ends.
func (buf *buffer) locate(f Frame) {
	if buf.frame != nil && *buf.frame == f {
		return
	}
	buf.frame, buf.starts, buf.ends = &f, vector.Sized(buf.starts, buf.Rows), vector.Sized(buf.ends, buf.Rows)
	buf.locateBound(buf.starts, f.Unit, f.Start, startEdge)
	buf.locateBound(buf.ends, f.Unit, f.End, endEdge)
	for row, start := range buf.starts {
		buf.ends[row] = max(buf.ends[row], start)
	}
}

func (buf *buffer) locateBound(out []int32, unit Unit, b Bound, e edge) {
	step := steps(b) + int64(e)
	switch {
	case unit == Rows || b.Kind == UnboundedPreceding || b.Kind == UnboundedFollowing:
		for from, to := range buf.eachPartition() {
			for row := from; row < to; row++ {
				out[row] = clamp(int64(row)+step, from, to)
			}
		}
	case unit == Groups || b.Kind == CurrentRow:
		buf.findPeers()
		for from, to := range buf.eachPartition() {
			first, end := buf.groupOf[from], buf.groupOf[to-1]+1
			for row := from; row < to; row++ {
				out[row] = buf.groups[clamp(int64(buf.groupOf[row])+step, first, end)]
			}
		}
	default:
		key := buf.order[0]
		r := rangeBound{keys: buf.Columns[key.Column], offset: b.Offset, months: b.Months, descending: key.Descending, edge: e}
		r.subtract = (b.Kind == Preceding) != key.Descending
		for from, to := range buf.eachPartition() {
			r.locate(out, from, to)
		}
	}
}

// steps returns how many rows or groups ahead b lies.
func steps(b Bound) int64 {
	n := int64(math.MaxInt32) // farther than any partition reaches
	if b.Kind != UnboundedPreceding && b.Kind != UnboundedFollowing && b.Offset.Int.IsInt64() {
		n = min(n, b.Offset.Int.Lo)
	}
	return n * int64(cmp.Compare(b.Kind, CurrentRow))
}

func clamp(x int64, lo, hi int32) int32 { return int32(min(max(x, int64(lo)), int64(hi))) }

// rangeBound finds a bound of a RANGE, which lies at a distance from the current key.
type rangeBound struct {
	keys                 *vector.Vector
	offset               types.Value
	months               int64
	subtract, descending bool
	edge                 edge
}

// locate fills out for one partition. NULLs lie at no distance from each other, and
// beyond the reach of any other key.
func (r *rangeBound) locate(out []int32, from, to int32) {
	first, end := from, to
	for first < end && r.keys.IsNull(int(first)) {
		first++
	}
	for first < end && r.keys.IsNull(int(end-1)) {
		end--
	}
	for _, nulls := range [...][2]int32{{from, first}, {end, to}} {
		for row := nulls[0]; row < nulls[1]; row++ {
			out[row] = nulls[r.edge]
		}
	}
	for row, at := first, first; row < end; row++ {
		for at < end && r.side(int(at), int(row)) < int(r.edge) {
			at++
		}
		// A month before March 31 at 01:00 is earlier than a month before March 30 at 23:00.
		for r.months != 0 && at > first && r.side(int(at-1), int(row)) >= int(r.edge) {
			at--
		}
		out[row] = at
	}
}

// side returns -1, 0 or 1 as the row at lies before, on or after the bound of another.
func (r *rangeBound) side(at, row int) int {
	if r.descending {
		return -r.compare(at, row)
	}
	return r.compare(at, row)
}

func (r *rangeBound) compare(at, row int) int {
	if r.keys.Type == double {
		key, offset := r.keys.Floats[row], r.offset.Float
		if r.subtract {
			offset = -offset
		}
		limit := key + offset
		if math.IsNaN(limit) && !math.IsNaN(key) {
			limit = offset // an infinite offset reaches from one infinity to the other
		}
		return cmp.Compare(types.FloatKey(r.keys.Floats[at]), types.FloatKey(limit))
	}
	key, months, offset, beyond := r.keys.Int128(row), r.months, r.offset.Int, -1
	if r.subtract {
		months, offset, beyond = -months, offset.Neg(), 1
	}
	if months != 0 {
		key = calendar.AddMonths(key.Lo, months)
	}
	limit, ok := key.Add(offset)
	if !ok {
		return beyond
	}
	return r.keys.Int128(at).Cmp(limit)
}
