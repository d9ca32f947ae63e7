package rowsort

import (
	"math"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
)

// Quantile finds a quantile among values that it is shown in ascending order. It
// rounds as DuckDB does; the conversions of products keep them from being fused.
type Quantile struct {
	below, above int64   // the ranks, from zero, of the values on either side
	share        float64 // how far it lies from the one to the other
	seen         int64
	low, high    types.Value
}

// NewQuantile starts on a quantile_cont or quantile_disc of n values.
func NewQuantile(a fragment.Aggregate, n int64) Quantile {
	q := ascendingQuantile(a, n)
	if a.Descending {
		q.below, q.above, q.share = n-1-q.above, n-1-q.below, 1-q.share
	}
	return q
}

func ascendingQuantile(a fragment.Aggregate, n int64) Quantile {
	if a.Function == fragment.QuantileDisc {
		rank := max(1, n-int64(float64(n)-float64(float64(n)*a.Fraction))) - 1
		return Quantile{below: rank, above: rank}
	}
	at := float64(float64(n-1) * a.Fraction)
	return Quantile{below: min(int64(at), n-1), above: min(int64(math.Ceil(at)), n-1), share: at - math.Floor(at)}
}

// Ranks returns those of the one or two values that decide the quantile, from zero.
func (q *Quantile) Ranks() (below, above int64) { return q.below, q.above }

// Add shows q a value that is not NULL, count times.
func (q *Quantile) Add(v *vector.Vector, row int, count int64) {
	if q.seen <= q.below && q.below < q.seen+count {
		q.low = v.Value(row)
	}
	if q.above != q.below && q.seen <= q.above && q.above < q.seen+count {
		q.high = v.Value(row)
	}
	q.seen += count
}

// Between returns the quantile of values of type t, given those at its Ranks.
func (q *Quantile) Between(low, high types.Value, t types.Type) types.Value {
	q.low, q.high, q.seen = low, high, q.above+1
	return q.Value(t)
}

// Value returns the quantile of values of type t, once all have been shown.
func (q *Quantile) Value(t types.Type) types.Value {
	switch {
	case q.seen == 0:
		return types.Value{Null: true}
	case q.below == q.above:
		return q.low
	case t.Kind == types.Real:
		return types.Value{Float: float64(float32(q.blend(q.low.Float, q.high.Float)))}
	case t.IsFloat():
		return types.Value{Float: q.blend(q.low.Float, q.high.Float)}
	case t.Kind == types.Interval:
		return q.betweenIntervals()
	case t.Kind != types.Decimal:
		return types.Value{Int: truncated(math.Round(q.blend(q.low.Int.Float64(), q.high.Int.Float64())))}
	}
	gap, ok := q.high.Int.Sub(q.low.Int)
	if !ok {
		return q.within(truncated(q.blend(q.low.Int.Float64(), q.high.Int.Float64())), t)
	}
	step := float64(gap.Float64() * q.share)
	if t.Precision <= types.NarrowDigits {
		return q.within(truncated(q.low.Int.Float64()+step), t)
	}
	sum, _ := q.low.Int.Add(truncated(step))
	return q.within(sum, t)
}

func (q *Quantile) betweenIntervals() types.Value {
	low := int128.From(calendar.Unpack(q.low.Int).Length())
	gap, _ := int128.From(calendar.Unpack(q.high.Int).Length()).Sub(low)
	length, _ := low.Add(truncated(math.Round(gap.Float64() * q.share)))
	if packed, ok := calendar.OfMicros(length.Lo).Pack(); ok && length.IsInt64() {
		return types.Value{Int: packed}
	}
	return q.high
}

func (q *Quantile) blend(low, high float64) float64 {
	return float64(low*(1-q.share)) + float64(high*q.share)
}

func truncated(f float64) int128.Int {
	n, _ := int128.FromFloat(f)
	return n
}

// within keeps rounding from carrying a result out of its DECIMAL type.
func (q *Quantile) within(n int128.Int, t types.Type) types.Value {
	switch {
	case n.FitsDigits(t.Precision):
		return types.Value{Int: n}
	case n.Hi < 0:
		return q.low
	default:
		return q.high
	}
}
