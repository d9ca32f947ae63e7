package expr

import (
	"fmt"
	"math"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// Convert is NewCast for a conversion that SQL leaves implicit. A string literal
// that is no value of type t is refused at once.
func Convert(e *Expr, t types.Type) (*Expr, error) {
	switch {
	case e.Type == t:
		return e, nil
	case e.origin == untyped && !e.IsNull():
		WarnOfOffset(e.warnings, []byte(e.Value.Text), t)
		v, err := literal.Parse(t, e.Value.Text)
		return NewConst(t, v), err
	}
	return NewCast(Cast, e, t)
}

// NewCast converts e to type t. op is Cast or TryCast.
func NewCast(op Op, e *Expr, t types.Type) (*Expr, error) {
	switch {
	case e.Type == t:
		return e.from(declared), nil
	case e.IsNull():
		return nullOf(t), nil
	case e.Op == Const && sameUnit(e.Type, t) && holds(t, *e.Value):
		return NewConst(t, *e.Value), nil
	}
	if err := checkCast(e.Type, t); err != nil {
		return nil, err
	}
	return finish(&Expr{Op: op, Type: t, Args: []*Expr{e}})
}

func checkCast(from, to types.Type) error {
	if conversionOf(from, to) == nil {
		return fmt.Errorf("there is no cast from %s to %s", from, to)
	}
	return nil
}

func prepareCast(n *node) {
	convert := conversionOf(n.args[0].Type, n.Type)(n)
	n.run = func() {
		convert(n.arg(0))
		if n.Op == TryCast {
			n.rowErrors = n.rowErrors[:0]
		}
	}
}

// conversionOf returns nil if there is no such cast.
func conversionOf(from, to types.Type) conversion {
	if from == to {
		return copies
	}
	for _, rule := range castRules {
		if c := rule(from, to); c != nil {
			return c
		}
	}
	switch {
	case to == varchar:
		return formats
	case from == varchar:
		return parses
	case (from.IsNumeric() || from == boolean) && (to.IsNumeric() || to == boolean):
		return convertsNumbers
	}
	return nil
}

// copies is the conversion between types whose values are held alike.
func copies(n *node) func(*vector.Vector) { return n.copyAll }

func formats(n *node) func(*vector.Vector) { return n.formatAll }

func parses(n *node) func(*vector.Vector) {
	parsed := vector.New(n.Type)
	return func(v *vector.Vector) { n.parseAll(v, parsed) }
}

func convertsNumbers(n *node) func(*vector.Vector) {
	switch from, to := n.args[0].Type, n.Type; {
	case to == boolean:
		return n.testNonZero
	case to == single:
		return n.toSingles
	case to == double && from == single:
		return n.copyAll
	case to == double:
		return n.exactToFloats
	case from.IsFloat():
		return n.floatsToExact
	case to.Scale >= from.Scale:
		return func(v *vector.Vector) { n.scaleUp(v, int128.Pow10(to.Scale-from.Scale)) }
	default:
		return func(v *vector.Vector) { n.scaleDown(v, int128.Pow10(from.Scale-to.Scale), nearest) }
	}
}

func (n *node) copyAll(v *vector.Vector) {
	n.out.Reset(n.Type)
	n.out.AppendRange(v, 0, n.rows())
}

func (n *node) formatAll(v *vector.Vector) {
	n.fillText(func(dst []byte, row int) []byte { return literal.Format(dst, v, row) })
}

func (n *node) parseAll(v, parsed *vector.Vector) {
	clear(n.out.Ints)
	clear(n.out.Spans)
	for row := range n.rows() {
		if v.IsNull(row) {
			continue
		}
		parsed.Reset(n.Type)
		switch err := literal.Append(parsed, v.Text(row)); {
		case err != nil:
			n.fail(row, err)
		case n.Type.IsBytes():
			n.setText(row, append(n.out.Data, parsed.Text(0)...))
		case n.Type.IsFloat():
			n.out.Floats[row] = parsed.Floats[0]
		default:
			n.out.SetInt128(row, parsed.Int128(0))
		}
	}
}

func (n *node) testNonZero(v *vector.Vector) {
	for i, x := range v.Floats {
		n.out.Ints[i] = bit(x != 0)
	}
	for i := range v.Ints {
		n.out.Ints[i] = bit(v.Int128(i) != int128.Int{})
	}
	n.out.SetBounds(0, 1)
}

// A double holds every integer up to exactInteger, and ten to every power up to
// exactPower. Dividing one by the other gives the nearest double.
const (
	exactInteger = 1 << 53
	exactPower   = 22
)

func (n *node) exactToFloats(v *vector.Vector) {
	out, scale := n.out.Floats, v.Type.Scale
	unit := pow10(scale)
	if lo, hi := v.Bounds(); !v.IsWide() && lo >= -exactInteger && hi <= exactInteger && scale <= exactPower {
		for i, x := range v.Ints {
			out[i] = float64(x) / unit
		}
		return
	}
	for i := range out {
		x := v.Int128(i)
		if scale == 0 {
			out[i] = x.Float64()
		} else {
			out[i] = x.OverPow10(scale)
		}
	}
}

// toSingles refuses a finite number that is too large for a FLOAT.
func (n *node) toSingles(v *vector.Vector) {
	if v.Type.IsFloat() {
		copy(n.out.Floats, v.Floats)
	} else {
		n.exactToFloats(v)
	}
	isNarrowInteger := v.Type.IsInteger() && !v.IsWide()
	for row, x := range n.out.Floats {
		n.out.Floats[row] = float64(float32(x))
		if isNarrowInteger {
			n.out.Floats[row] = float64(float32(v.Ints[row])) // rounded once, not twice
		}
		if math.IsInf(n.out.Floats[row], 0) && !math.IsInf(x, 0) && !n.out.IsNull(row) {
			n.fail(row, errRange)
		}
	}
}

// floatsToExact rounds halves to even for integers and away from zero for decimals,
// as DuckDB does.
func (n *node) floatsToExact(v *vector.Vector) {
	unit := pow10(n.Type.Scale)
	n.fillChecked(func(row int) (int128.Int, error) {
		if isInteger(n.Type) {
			return checked(int128.FromFloat(math.RoundToEven(v.Floats[row])))
		}
		return checked(int128.FromFloat(math.Round(v.Floats[row] * unit)))
	})
}

func (n *node) daysOfTimestamps(v *vector.Vector) {
	day := func(micros int64) int64 { return floorDiv(micros, calendar.MicrosPerDay) }
	lo, hi := kernel.MinMax(v.Ints)
	n.out.SetBounds(day(lo), day(hi))
	if day(lo) == day(hi) {
		kernel.Affine(n.out.Ints, n.out.Ints, 0, day(lo))
		return
	}
	for i, micros := range v.Ints {
		n.out.Ints[i] = day(micros)
	}
}

// floorDiv and floorMod are for a positive divisor.
func floorDiv(x, d int64) int64 { return x/d + x%d>>63 }

func floorMod(x, d int64) int64 { return x%d + x%d>>63&d }
