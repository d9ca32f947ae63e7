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
	bigint    = types.Of(types.BigInt)
	hugeint   = types.DecimalOf(types.MaxPrecision, 0)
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
	return e.Type == t || e.origin == untyped ||
		t == bigint && e.Type == integer ||
		t == double && e.Type.IsNumeric() ||
		t == timestamp && e.Type == date
}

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

func isInteger(t types.Type) bool { return t == integer || t == bigint }

func isExact(t types.Type) bool { return isInteger(t) || t.Kind == types.Decimal }

func isTemporal(t types.Type) bool { return t == date || t == timestamp }

// digits returns the precision of the DECIMAL that holds every value of an exact type.
func digits(t types.Type) int {
	switch t.Kind {
	case types.Boolean:
		return 1
	case types.Integer:
		return 10
	case types.BigInt:
		return 19
	}
	return t.Precision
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
			if t != common.Type || !arg.IsWhole() {
				common = keepWhole(&Expr{Type: t}, []*Expr{common, arg})
			}
		}
	}
	return convertAll(args, common.Type)
}

func wider(a, b *Expr) (types.Type, bool) {
	if a.Type.Kind > b.Type.Kind {
		a, b = b, a
	}
	switch {
	case a.Type == b.Type, a.Type == date && b.Type == timestamp, a.Type == integer && b.Type == bigint,
		a.Type == boolean && b.IsWhole(), a.Type.IsNumeric() && b.Type == double:
		return b.Type, true
	case !isExact(a.Type) || !isExact(b.Type):
		return types.Type{}, false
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
	case e.Type != hugeint:
		return e
	case slices.ContainsFunc(args, fractional):
		return e.from(declared)
	}
	return e.from(whole)
}
