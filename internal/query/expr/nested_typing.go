package expr

import (
	"slices"

	"github.com/scand-db/scand/internal/data/types"
)

// This file finds the type that holds several nested values. It works on open types: those
// with a hole where a value is known to have only NULLs, as [] and {'a': NULL} have. A hole
// takes the type that the other values have in its place, and is an INTEGER if none has any.

func init() {
	overloads = append(overloads, nestedRule)
	commonRules = append(commonRules, func(a, b types.Type) (types.Type, bool) {
		if !a.IsNested() || !b.IsNested() {
			return a, false
		}
		return commonOpen(a, b, commonType)
	})
}

var hole types.Type

func openType(e *Expr) types.Type {
	switch {
	case isUntypedNull(e):
		return hole
	case e.origin == partial:
		return types.Type{Kind: e.Type.Kind, Param: e.open}
	}
	return e.Type
}

func closed(t types.Type) types.Type {
	return t.MapLeaves(func(leaf types.Type) types.Type {
		if leaf == hole {
			return integer
		}
		return leaf
	})
}

// leaveOpen marks the holes of a new expression, whose type is closed(t).
func leaveOpen(t types.Type, build term) (*Expr, error) {
	e, err := build()
	switch {
	case err != nil:
		return nil, err
	case t == hole && e.IsNull():
		return Null(), nil
	case t == e.Type || t == hole || closed(t) != e.Type:
		return e, nil
	}
	e = e.from(partial)
	e.open = t.Param
	return e, nil
}

// applied is apply as a term, which also checks the limits on the type.
func applied(op Op, args ...*Expr) term {
	return func() (*Expr, error) {
		t, ok := operators[op].result(args)
		if !ok {
			return nil, errMismatch
		}
		if err := t.Validate(); err != nil {
			return nil, err
		}
		return finish(&Expr{Op: op, Type: t, Args: args})
	}
}

// keepsOpen is the rewrite of a function whose result has the type of its first argument.
func keepsOpen(op Op, args []*Expr) (*Expr, error) {
	return leaveOpen(openType(args[0]), applied(op, args...))
}

type leafRule func(a, b types.Type) (types.Type, bool)

func commonOpen(a, b types.Type, leaves leafRule) (types.Type, bool) {
	switch {
	case a == b, b == hole:
		return a, true
	case a == hole:
		return b, true
	case !a.IsNested() && !b.IsNested():
		return leaves(a, b)
	case a.Kind != b.Kind:
		return a, false
	case a.IsTuple():
		a, b = b, a
	}
	members := a.Members()
	if b.IsTuple() && len(b.Members()) != len(members) {
		return a, false
	}
	for i, m := range b.Members() {
		at := i
		if m.Name != "" {
			at = types.FindColumn(members, m.Name)
		}
		var ok bool
		if at < 0 {
			members = append(members, m)
		} else if members[at].Type, ok = commonOpen(members[at].Type, m.Type, leaves); !ok {
			return a, false
		}
	}
	common := a.WithMembers(members)
	return common, closed(common).Validate() == nil
}

// unifyOpen is unify for values that may be nested. It returns their open type.
func unifyOpen(args []*Expr, leaves leafRule) (types.Type, error) {
	if !slices.ContainsFunc(args, func(e *Expr) bool { return !isUntypedNull(e) }) {
		return hole, nil
	}
	if !slices.ContainsFunc(args, isNested) {
		err := unify(args)
		return args[0].Type, err
	}
	common := hole
	for _, arg := range args {
		if arg.origin == untyped {
			continue
		}
		var ok bool
		if common, ok = commonOpen(common, openType(arg), leaves); !ok {
			return common, errMismatch
		}
	}
	return common, convertAll(args, closed(common))
}

// equatedAs is the rule for leaves that are only tested for equality, which reads text as the other type.
func equatedAs(a, b types.Type) (types.Type, bool) {
	t, err := comparisonType([]*Expr{{Type: a}, {Type: b}}, true)
	return t, err == nil
}

// nestedRule is the overload for the operators that compare nested values or choose among them.
func nestedRule(op Op, args []*Expr) rewriter {
	switch {
	case !slices.ContainsFunc(args, isNested):
	case relations[op] != 0, op == In, op == IsDistinct:
		return rewriteNestedComparison
	case op == Case, op == "coalesce", op == "least", op == "greatest":
		return rewriteNestedChoice
	}
	return nil
}

func isNestedOrLiteral(e *Expr) bool { return isNested(e) || e.origin == untyped }

func rewriteNestedComparison(op Op, args []*Expr) (*Expr, error) {
	leaves := comparedAs
	if op == Eq || op == Ne || op == In || op == IsDistinct {
		leaves = equatedAs
	}
	for _, arg := range args {
		if isNested(arg) {
			if err := checkComparable(arg.Type); err != nil {
				return nil, err
			}
		}
	}
	if allOf(args, isNestedOrLiteral) {
		if _, err := unifyOpen(args, leaves); err != nil {
			return nil, err
		}
	}
	return operators[op].rewrite(op, args)
}

func allOf(args []*Expr, holds func(*Expr) bool) bool {
	return !slices.ContainsFunc(args, func(e *Expr) bool { return !holds(e) })
}

func rewriteNestedChoice(op Op, args []*Expr) (*Expr, error) {
	var positions []int
	var results []*Expr
	for i, arg := range args {
		if op != Case || !isCondition(i, args) {
			positions, results = append(positions, i), append(results, arg)
		}
	}
	if op == Case { // as in convertCase, the ELSE comes first
		last := len(results) - 1
		positions, results = append(positions[last:], positions[:last]...), append(results[last:], results[:last]...)
	}
	t := hole
	if allOf(results, isNestedOrLiteral) {
		var err error
		if t, err = unifyOpen(results, commonType); err != nil {
			return nil, err
		}
	}
	for i, at := range positions {
		args[at] = results[i]
	}
	o := operators[op]
	if err := o.convert(args); err != nil {
		return nil, err
	}
	if o.rewrite != nil {
		return leaveOpen(t, func() (*Expr, error) { return o.rewrite(op, args) })
	}
	if err := checkComparable(args[0].Type); err != nil {
		return nil, err
	}
	return leaveOpen(t, applied(op, args...))
}

// emptyList returns [], whose elements have an open type.
func emptyList() *Expr {
	e, _ := Call(listValue)
	return e
}

// asList makes a NULL a list of no particular type, and reports whether e is then a list.
func asList(e *Expr) (*Expr, bool) {
	if isUntypedNull(e) {
		e, _ = leaveOpen(types.ListOf(hole), given(nullOf(types.ListOf(integer))))
	}
	return e, isList(e)
}

// convertLists is convert for a function whose arguments are all lists.
func convertLists(args []*Expr) error {
	for i, arg := range args {
		var ok bool
		if args[i], ok = asList(arg); !ok {
			return errMismatch
		}
	}
	return nil
}

// unifyLists gives lists one type, and returns it open.
func unifyLists(args []*Expr) (types.Type, error) {
	if !slices.ContainsFunc(args, isList) {
		if err := convertLists(args); err != nil {
			return hole, err
		}
	}
	return unifyOpen(args, commonType)
}

// unifyWithElement converts a list and a value so that the value has the type of the elements.
func unifyWithElement(list, x *Expr) (_, _ *Expr, _ error) {
	list, ok := asList(list)
	if !ok {
		return nil, nil, errMismatch
	}
	pair := []*Expr{standIn(openType(list).Element()), x}
	element, err := unifyOpen(pair, commonType)
	if err != nil {
		return nil, nil, err
	}
	list, err = Convert(list, types.ListOf(closed(element)))
	return list, pair[1], err
}

// standIn returns an expression of an open type, for the typing rules to look at.
func standIn(t types.Type) *Expr {
	if t == hole {
		return Null()
	}
	e, _ := leaveOpen(t, given(NewColumn(0, closed(t))))
	return e
}

// onList is the typing of a function of a list and of some values with fixed types.
func onList(result func(list types.Type) types.Type, params ...types.Type) typing {
	rest := takes(hole, params...)
	return typing{
		least: 1 + len(params), most: 1 + len(params),
		convert: func(args []*Expr) error {
			if err := convertLists(args[:1]); err != nil {
				return err
			}
			return rest.convert(args[1:])
		},
		result: func(args []*Expr) (types.Type, bool) {
			if _, ok := rest.result(args[1:]); !ok || !isList(args[0]) {
				return hole, false
			}
			return result(args[0].Type), true
		},
	}
}

func itself(t types.Type) types.Type { return t }

func always(t types.Type) func(types.Type) types.Type {
	return func(types.Type) types.Type { return t }
}

// onLists is the typing of a function of lists that have been given one type.
func onLists(result func(list types.Type) types.Type, least, most int) typing {
	return typing{least: least, most: most, result: func(args []*Expr) (types.Type, bool) {
		return result(args[0].Type), isList(args[0]) && allOfType(args, args[0].Type)
	}}
}

// arity is the typing of a function that its rewrite turns into others.
func arity(least, most int) typing { return typing{least: least, most: most} }
