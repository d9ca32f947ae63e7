package plan

import (
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
)

// This file infers the types of parameters from where they stand, for a statement that is
// planned only to be described. Each is a NULL in the syntax.

// sameTyped has the functions whose arguments share a type.
var sameTyped = []string{"coalesce", "ifnull", "nullif", "greatest", "least", "list_value"}

// isOpen reports whether e is a parameter that has no type yet.
func (s *session) isOpen(e sql.Expr) bool {
	n := sql.ParameterNumber(e)
	return n > 0 && s != nil && n <= len(s.Parameters) && s.Parameters[n-1] == types.Type{}
}

// expect gives a type to those of some expressions that are open parameters.
func (s *session) expect(t types.Type, list ...sql.Expr) {
	for _, e := range list {
		if s.isOpen(e) {
			s.Parameters[sql.ParameterNumber(e)-1] = t.Stored()
		}
	}
}

// typeAmong returns the type of the first expression that has one. It is zero if there is
// none, or no parameter waits for it. Any error comes again when the expression is bound.
func (s *session) typeAmong(b *binder, list ...sql.Expr) types.Type {
	if !slices.ContainsFunc(list, s.isOpen) {
		return types.Type{}
	}
	for _, e := range list {
		if l, ok := e.(*sql.Literal); e == nil || ok && l.Kind == sql.Null {
			continue
		}
		if x, err := b.bind(e); err == nil {
			return x.Type
		}
	}
	return types.Type{}
}

func (s *session) expectAlike(b *binder, list ...sql.Expr) {
	s.expect(s.typeAmong(b, list...), list...)
}

// infer gives types to the parameters among the operands of e.
func (s *session) infer(e sql.Expr, b *binder) {
	switch e := e.(type) {
	case *sql.Cast:
		s.expect(e.Type, e.X)
	case *sql.Binary:
		s.expect(operandType(e.Op, s.typeAmong(b, e.Left, e.Right)), e.Left, e.Right)
	case *sql.Between:
		s.expectAlike(b, e.X, e.Lo, e.Hi)
	case *sql.In:
		s.expectAlike(b, append([]sql.Expr{e.X}, e.List...)...)
	case *sql.Any:
		if t := s.typeAmong(b, e.X, e.List); t.Kind == types.List && s.isOpen(e.X) {
			s.expect(t.Element(), e.X)
		} else if t != (types.Type{}) {
			s.expect(types.ListOf(widened(t)), e.List)
		}
	case *sql.Logic:
		s.expect(types.Of(types.Boolean), e.Terms...)
	case *sql.Unary:
		if e.Op == "NOT" {
			s.expect(types.Of(types.Boolean), e.X)
		}
	case *sql.Interval:
		s.expect(types.Of(types.Double), e.Amount)
	case *sql.Case:
		s.inferCase(e, b)
	case *sql.Call:
		if slices.Contains(sameTyped, e.Name) {
			s.expectAlike(b, e.Args...)
		}
	}
}

func (s *session) inferCase(e *sql.Case, b *binder) {
	tests, results := []sql.Expr{e.Operand}, []sql.Expr{e.Else}
	for _, w := range e.Whens {
		tests = append(tests, w.When)
		results = append(results, w.Then)
	}
	if e.Operand == nil {
		s.expect(types.Of(types.Boolean), tests...)
	}
	s.expectAlike(b, tests...)
	s.expectAlike(b, results...)
}

// widened gives a DECIMAL all the places that it has room for. The elements of a list share
// a type, and to round one would make it equal to a value that it is not.
func widened(t types.Type) types.Type {
	if t.Kind != types.Decimal {
		return t
	}
	return types.DecimalOf(types.MaxPrecision, types.MaxPrecision-t.Precision+t.Scale)
}

// operandType returns the type that an operator expects beside an operand of another.
func operandType(op string, other types.Type) types.Type {
	isMoment := other.Kind == types.Timestamp || other.Kind == types.TimestampTZ || other.Kind == types.Time
	switch {
	case op == "||" && other.Kind != types.List && other.Kind != types.Blob, op == "->", op == "->>":
		return types.Of(types.Text)
	case (op == "+" || op == "-") && isMoment:
		return types.Of(types.Interval)
	case (op == "+" || op == "-") && other.Kind == types.Date:
		return types.Of(types.Integer)
	case (op == "*" || op == "/") && other.Kind == types.Interval:
		return types.Of(types.Double)
	}
	return other
}

// withSampleText binds a call that cannot take NULL for a parameter, as date_trunc cannot for its
// part and strftime for its format. The sample serves for both. It returns nil for all else.
func (s *session) withSampleText(e sql.Expr, b *binder) *expr.Expr {
	call, ok := e.(*sql.Call)
	if !ok || !slices.ContainsFunc(call.Args, s.mayBeText) {
		return nil
	}
	if _, err := b.build(call); err == nil {
		return nil
	}
	sampled := *call
	sampled.Args = mapped(call.Args, func(arg sql.Expr) sql.Expr {
		if s.mayBeText(arg) {
			return &sql.Literal{Kind: sql.String, Text: "day"}
		}
		return arg
	})
	x, _ := b.build(&sampled) // the call's own error is the one to tell
	return x
}

func (s *session) mayBeText(e sql.Expr) bool {
	n := sql.ParameterNumber(e)
	return s.isOpen(e) || n > 0 && n <= len(s.Parameters) && s.Parameters[n-1].Kind == types.Text
}
