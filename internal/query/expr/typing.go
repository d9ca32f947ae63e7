package expr

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
)

var (
	boolean   = types.Of(types.Boolean)
	integer   = types.Of(types.Integer)
	smallint  = types.Of(types.SmallInt)
	huge      = types.Of(types.HugeInt)
	bigint    = types.Of(types.BigInt)
	decimal38 = types.DecimalOf(types.MaxPrecision, 0)
	double    = types.Of(types.Double)
	single    = types.Of(types.Real)
	date      = types.Of(types.Date)
	timestamp = types.Of(types.Timestamp)
	interval  = types.Of(types.Interval)
	varchar   = types.Of(types.Text)
)

// typing is the rule by which an operator takes arguments. It follows DuckDB's.
type typing struct {
	least, most int // arguments
	// convert inserts the conversions that SQL leaves implicit. It may change args.
	convert func(args []*Expr) error
	// result gives the type for converted arguments, and false if they do not fit.
	result func(args []*Expr) (types.Type, bool)
}

const unlimited = 1 << 30

// errMismatch is returned by a convert function to have the types of the arguments listed.
var errMismatch = errors.New("the arguments do not fit")

func mismatch(op Op, args []*Expr) error {
	var names []string
	for _, arg := range args {
		if name := arg.Type.String(); len(args) <= 3 || !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return fmt.Errorf("%s does not apply to (%s); a CAST may help", op.displayName(), strings.Join(names, ", "))
}

// CheckArity returns the error of a call with n arguments, unless that is from least to most.
func CheckArity(name string, n, least, most int) error {
	switch {
	case n >= least && n <= most:
		return nil
	case least == 1 && most == 1:
		return fmt.Errorf("%s takes 1 argument, not %d", name, n)
	case least == most:
		return fmt.Errorf("%s takes %d arguments, not %d", name, least, n)
	case most == unlimited:
		return fmt.Errorf("%s takes %d or more arguments, not %d", name, least, n)
	}
	return fmt.Errorf("%s takes from %d to %d arguments, not %d", name, least, most, n)
}

// takes is the typing of a function with fixed types.
func takes(result types.Type, params ...types.Type) typing {
	return typing{
		least: len(params), most: len(params),
		convert: func(args []*Expr) (err error) {
			for i, arg := range args {
				if !promotes(arg, params[i]) {
					return errMismatch
				}
				if args[i], err = Convert(arg, params[i]); err != nil {
					return err
				}
			}
			return nil
		},
		result: func(args []*Expr) (types.Type, bool) {
			return result, slices.EqualFunc(args, params[:len(args)], func(e *Expr, t types.Type) bool { return e.Type == t })
		},
	}
}

// lastOptional lets a call leave out the last argument.
func (t typing) lastOptional() typing {
	t.least--
	return t
}

// allPresent is result for a function whose rewrite supplies the arguments that a call leaves out.
func (t typing) allPresent(args []*Expr) (types.Type, bool) {
	result, ok := t.result(args)
	return result, ok && len(args) == t.most
}

// castsAll is the typing of an operator that casts whatever it is given to its own type.
func castsAll(t types.Type, least, most int) typing {
	return typing{
		least: least, most: most,
		convert: func(args []*Expr) error { return convertAll(args, t) },
		result:  func(args []*Expr) (types.Type, bool) { return t, allOfType(args, t) },
	}
}

// unifies is the typing of a function that returns one of its arguments.
var unifies = typing{
	least: 1, most: unlimited, convert: unify,
	result: func(args []*Expr) (types.Type, bool) { return args[0].Type, allOfType(args, args[0].Type) },
}

// promotes reports whether e may stand for a value of type t without a CAST.
func promotes(e *Expr, t types.Type) bool {
	switch {
	case e.Type == t, e.origin == untyped, fitsAsNumeral(e, t), t == varchar && e.Type.Kind == types.JSON:
		return true
	case t.IsInteger():
		return e.Type.IsInteger() && covers(t, e.Type) || t == huge && e.IsWhole()
	case t.IsFloat():
		return e.Type.IsNumeric() && e.Type != double
	}
	common, ok := commonByRule(e.Type, t)
	return ok && common == t
}

func fitsAsNumeral(e *Expr, t types.Type) bool {
	return e.origin == numeral && t.IsInteger() && rangeOf(t).has(e.Value.Int)
}

// covers reports whether every value of one integer type is one of another.
func covers(outer, inner types.Type) bool {
	lo, hi := inner.Range()
	return rangeOf(outer).has(lo) && rangeOf(outer).has(hi)
}

// commonInteger returns whichever of two integer types covers the other, or else the
// first of some more that covers both.
func commonInteger(a, b types.Type, others ...types.Type) types.Type {
	switch {
	case covers(a, b):
		return a
	case covers(b, a):
		return b
	}
	for _, t := range others {
		if covers(t, a) && covers(t, b) {
			return t
		}
	}
	return huge
}

// commonFloat is for two numbers of which one at least is a FLOAT or a DOUBLE.
func commonFloat(a, b types.Type) types.Type {
	if a == double || b == double {
		return double
	}
	return single
}

func commonByRule(a, b types.Type) (types.Type, bool) {
	for _, rule := range commonRules {
		if t, ok := rule(a, b); ok {
			return t, true
		}
		if t, ok := rule(b, a); ok {
			return t, true
		}
	}
	return types.Type{}, false
}

// commonType returns the type that holds the values of two others.
func commonType(a, b types.Type) (types.Type, bool) { return wider(&Expr{Type: a}, &Expr{Type: b}) }

func convertAll(args []*Expr, t types.Type) (err error) {
	for i, arg := range args {
		if args[i], err = Convert(arg, t); err != nil {
			return err
		}
	}
	return nil
}

func allOfType(args []*Expr, t types.Type) bool {
	return !slices.ContainsFunc(args, func(e *Expr) bool { return e.Type != t })
}

func isInteger(t types.Type) bool { return t.IsInteger() }

func isExact(t types.Type) bool { return isInteger(t) || t.Kind == types.Decimal }

func isTemporal(t types.Type) bool { return t == date || t == timestamp }

// digits returns the precision of the DECIMAL that holds every value of an exact type.
func digits(t types.Type) int {
	return max(t.Digits(), 1) // a BOOLEAN has one
}

// commonDigits returns the digits before and after the point that hold both types.
func commonDigits(a, b types.Type) (before, after int) {
	return max(digits(a)-a.Scale, digits(b)-b.Scale), max(a.Scale, b.Scale)
}

// unify converts args to the one type that holds them all.
func unify(args []*Expr) error {
	var common *Expr
	for _, arg := range args {
		switch {
		case common == nil || common.origin == untyped && (common.IsNull() || arg.origin != untyped):
			common = arg
		case arg.origin != untyped:
			t, ok := wider(common, arg)
			if !ok {
				return errMismatch
			}
			if t != common.Type || !arg.IsWhole() || common.origin == numeral {
				common = keepWhole(&Expr{Type: t}, []*Expr{common, arg})
			}
		}
	}
	return convertAll(args, common.Type)
}

func wider(a, b *Expr) (types.Type, bool) {
	switch {
	case a.Type == b.Type, a.Type == boolean && b.IsWhole(), fitsAsNumeral(a, b.Type) && b.origin != numeral, b.Type == huge && a.IsWhole():
		return b.Type, true
	case b.Type == boolean && a.IsWhole(), fitsAsNumeral(b, a.Type) && a.origin != numeral, a.Type == huge && b.IsWhole():
		return a.Type, true
	case !a.Type.IsNumeric() || !b.Type.IsNumeric():
		return commonByRule(a.Type, b.Type)
	case a.Type.IsFloat() || b.Type.IsFloat():
		return commonFloat(a.Type, b.Type), true
	case isInteger(a.Type) && isInteger(b.Type):
		return commonInteger(a.Type, b.Type, smallint, integer, bigint), true
	}
	before, after := commonDigits(a.Type, b.Type)
	if !a.IsWhole() && !b.IsWhole() {
		after = min(after, types.MaxPrecision-before)
	}
	return types.DecimalOf(min(before+after, types.MaxPrecision), after), true
}

// keepWhole marks a DECIMAL(38,0) that was computed from integers alone.
func keepWhole(e *Expr, args []*Expr) *Expr {
	fractional := func(arg *Expr) bool { return arg.Type.Kind == types.Decimal && arg.origin != whole }
	switch {
	case e.Type != decimal38:
		return e
	case slices.ContainsFunc(args, fractional):
		return e.from(declared)
	}
	return e.from(whole)
}
