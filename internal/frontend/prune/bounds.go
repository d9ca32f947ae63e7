package prune

import (
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/timezone"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
)

// maxClockShift is more than any zone has ever moved its clocks at once, in microseconds.
const maxClockShift = 2 * calendar.MicrosPerDay

func (p *pruner) keepByBounds(e *expr.Expr, column catalog.ColumnRef, kept vector.Bitmap) {
	keepIf := func(keeps func(*catalog.Bounds) bool) {
		p.each(kept, func(c *catalog.Contents) bool {
			b := c.BoundsOf(column)
			return b == nil || keeps(b)
		})
	}
	isBare := len(e.Args) > 0 && e.Args[0].Op == expr.Column
	switch {
	case e.Op == expr.IsNull && isBare:
		keepIf(func(b *catalog.Bounds) bool { return b.HasNulls })
	case e.Op == expr.IsNotNull && isBare:
		keepIf(func(b *catalog.Bounds) bool { return !b.Min.Null })
	case !comparesWithConstants(e):
	case isBare:
		mayHold := p.testOf(e)
		keepIf(func(b *catalog.Bounds) bool { return !b.Min.Null && mayHold(b.Min, b.Max) })
	default:
		p.keepByImage(e, column, kept)
	}
}

func comparesWithConstants(e *expr.Expr) bool {
	return slices.Contains([]expr.Op{expr.Eq, expr.Ne, expr.Lt, expr.Le, expr.Gt, expr.Ge, expr.In}, e.Op) && areConstants(e.Args[1:])
}

func areConstants(list []*expr.Expr) bool {
	return !slices.ContainsFunc(list, func(e *expr.Expr) bool { return e.Op != expr.Const || e.IsNull() })
}

// rangeTest tells whether a comparison with constants may hold for a value from lo to hi.
type rangeTest func(lo, hi types.Value) bool

func (p *pruner) testOf(e *expr.Expr) rangeTest {
	if p.tests[e] == nil {
		p.tests[e] = newRangeTest(e)
	}
	return p.tests[e]
}

func newRangeTest(e *expr.Expr) rangeTest {
	compare, c := e.Args[0].Type.Compare, *e.Args[1].Value
	switch e.Op {
	case expr.Ne:
		return func(lo, hi types.Value) bool { return compare(lo, c) != 0 || compare(hi, c) != 0 }
	case expr.Lt:
		return func(lo, _ types.Value) bool { return compare(lo, c) < 0 }
	case expr.Le:
		return func(lo, _ types.Value) bool { return compare(lo, c) <= 0 }
	case expr.Gt:
		return func(_, hi types.Value) bool { return compare(hi, c) > 0 }
	case expr.Ge:
		return func(_, hi types.Value) bool { return compare(hi, c) >= 0 }
	}
	var values []types.Value
	for _, arg := range e.Args[1:] {
		values = append(values, *arg.Value)
	}
	slices.SortFunc(values, compare)
	return func(lo, hi types.Value) bool {
		at, _ := slices.BinarySearchFunc(values, lo, compare)
		return at < len(values) && compare(values[at], hi) <= 0
	}
}

// keepByImage decides a comparison of a function that never falls, from its values at the bounds.
func (p *pruner) keepByImage(e *expr.Expr, column catalog.ColumnRef, kept vector.Bitmap) {
	input, zones := risingInput(e.Args[0])
	if input == nil {
		return
	}
	ends := vector.New(input.Type)
	p.each(kept, func(c *catalog.Contents) bool {
		b := c.BoundsOf(column)
		if b != nil && !b.Min.Null {
			ends.AppendValue(widened(b.Min, -maxClockShift, input.Type, zones))
			ends.AppendValue(widened(b.Max, maxClockShift, input.Type, zones))
		}
		return b == nil || !b.Min.Null
	})
	image := p.compute(e.Args[0], ends)
	if image == nil || slices.Contains(image.Nulls, true) {
		return
	}
	mayHold, row := p.testOf(e), 0
	p.each(kept, func(c *catalog.Contents) bool {
		if c.BoundsOf(column) == nil {
			return true
		}
		row += 2
		return mayHold(image.Value(row-2), image.Value(row-1))
	})
}

// widened moves a bound outward if a zone's clocks change near it, since local time may fall there.
func widened(bound types.Value, by int64, t types.Type, zones []*timezone.Zone) types.Value {
	for _, zone := range zones {
		from, inRange := timezone.Shift(bound.Int.Lo, -maxClockShift)
		to, alsoInRange := timezone.Shift(bound.Int.Lo, maxClockShift)
		if t.Kind != types.Date && inRange && alsoInRange && !zone.IsSteady(from, to) {
			return types.IntValue(bound.Int.Lo + by)
		}
	}
	return bound
}

// risingInput returns the column of an expression that never falls as the column rises, but for
// the clock changes of some zones, and that is NULL for NULL. Otherwise it returns nil.
func risingInput(e *expr.Expr) (column *expr.Expr, zones []*timezone.Zone) {
	shifts := false
	for {
		if e.Type.Kind == types.TimestampTZ && e.Type.Param != "" {
			zones = append(zones, timezone.Named(e.Type.Param))
		}
		if e.Op == expr.Column {
			break
		}
		shifts = shifts || e.Op == expr.Add || e.Op == expr.Subtract || e.Op == expr.AddMicros || e.Op == "time_bucket"
		e = risingArgument(e)
		if e == nil {
			return nil, nil
		}
	}
	// A clock change would then matter at other values of the column than those near it.
	if len(zones) > 0 && (shifts || !e.Type.HasDate()) {
		return nil, nil
	}
	return e, zones
}

// risingArgument returns the one argument that is not constant, if e never falls as that rises.
func risingArgument(e *expr.Expr) *expr.Expr {
	if len(e.Args) == 0 {
		return nil
	}
	arg, rises := e.Args[0], false
	switch e.Op {
	case expr.Cast:
		rises = arg.Type.HasDate() && e.Type.HasDate() || isExact(arg.Type) && isExact(e.Type)
	case expr.Add, expr.Subtract, expr.AddMicros:
		rises = (arg.Type.HasDate() || isExact(arg.Type)) && areConstants(e.Args[1:])
	case "year", "epoch":
		rises = arg.Type.HasDate()
	case "time_bucket":
		arg = e.Args[1]
		rises = arg.Type.HasDate() && areConstants(e.Args[:1]) && areConstants(e.Args[2:])
	default:
		rises = arg.Type.HasDate() && strings.HasPrefix(string(e.Op), "start_of_")
	}
	if !rises {
		return nil
	}
	return arg
}

func isExact(t types.Type) bool { return t.IsInteger() || t.Kind == types.Decimal }
