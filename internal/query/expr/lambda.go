package expr

import (
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/scand-db/scand/internal/data/types"
)

// This file builds and checks the calls that take a lambda. Their arguments are a list, the
// lambda, and what the lambda captures. The body of a lambda reads no column, only parameters,
// so whoever moves or renumbers columns need know nothing of it.

const (
	lambda    Op = "lambda"    // of its body. As a value it is NULL.
	parameter Op = "parameter" // of a position, and a NULL of its type

	listTransform Op = "list_transform"
	listFilter    Op = "list_filter"
	listReduce    Op = "list_reduce"
	listFold      Op = "list_fold" // list_reduce, which starts from the first capture
)

// The positions of a lambda's parameters.
const (
	elementParameter = iota
	indexParameter
	accumulatorParameter
	firstCapture
)

func init() {
	addOperators(map[Op]*operator{
		lambda:    {typing: typing{least: 1, most: 1, result: lastType}, mode: lazy, prepare: prepareNull},
		parameter: {typing: typing{least: 2, most: 2, result: lastType}, mode: lazy, prepare: prepareParameter},
		listFold:  {typing: takesLambda(listFold), mode: nullAware, prepare: prepareReduce},
	})
	addFunctions("Lists", map[Op]*operator{
		listTransform: {
			typing: takesLambda(listTransform), mode: nullAware, prepare: prepareTransform,
			usage: "list_transform(list, lambda x: …)", doc: "The lambda's value for each element. A second parameter is the position",
		},
		listFilter: {
			typing: takesLambda(listFilter), mode: nullAware, prepare: prepareFilter,
			usage: "list_filter(list, lambda x: …)", doc: "The elements for which the lambda is true. A second parameter is the position",
		},
		listReduce: {
			typing: takesLambda(listReduce), mode: nullAware, prepare: prepareReduce,
			usage: "list_reduce(list, lambda acc, x: …[, initial])", doc: "Combines the elements from the first on. A third parameter is the position",
		},
	})
	addSynonyms(map[string]Op{
		"array_transform": listTransform, "list_apply": listTransform, "array_apply": listTransform, "apply": listTransform,
		"array_filter": listFilter, "filter": listFilter, "array_reduce": listReduce, "reduce": listReduce,
	})
}

func lastType(args []*Expr) (types.Type, bool) { return args[len(args)-1].Type, true }

// TakesLambda reports whether a function is called with CallLambda.
func (op Op) TakesLambda() bool { return op == listTransform || op == listFilter || op == listReduce }

func takesLambda(op Op) typing {
	return typing{least: 2, most: unlimited, result: func(args []*Expr) (types.Type, bool) {
		list, result := args[0].Type, args[1].Type
		if !isList(args[0]) || args[1].Op != lambda {
			return hole, false
		}
		parameters := []types.Type{list.Element(), bigint, hole}
		for _, capture := range args[2:] {
			parameters = append(parameters, capture.Type)
		}
		ok := true
		switch op {
		case listTransform:
			result = types.ListOf(result)
		case listFilter:
			result, ok = list, result == boolean
		case listReduce:
			parameters[accumulatorParameter], ok = result, result == list.Element()
		default:
			parameters[accumulatorParameter], ok = result, len(args) > 2 && args[2].Type == result
		}
		return result, ok && readsOnly(args[1].Args[0], parameters)
	}}
}

// readsOnly reports whether a body reads nothing but parameters of the given types.
func readsOnly(e *Expr, parameters []types.Type) bool {
	switch e.Op {
	case Column:
		return false
	case lambda:
		return true // the call that it belongs to checks it
	case parameter:
		at, ok := positionIn(e.Args[0], len(parameters))
		return ok && parameters[at] == e.Type
	}
	return allOf(e.Args, func(arg *Expr) bool { return readsOnly(arg, parameters) })
}

// positionIn returns a constant that is a position among n.
func positionIn(e *Expr, n int) (int, bool) {
	if e.Op != Const || e.Type != bigint || e.IsNull() {
		return 0, false
	}
	return int(e.Value.Int.Lo), 0 <= e.Value.Int.Lo && e.Value.Int.Lo < int64(n)
}

// Body builds the body of a lambda over its parameters, which are in the order of SQL.
// It may be called twice, with other types.
type Body func(parameters []*Expr) (*Expr, error)

// lastVariable numbers the columns that stand for parameters while a body is built. They are negative.
var lastVariable atomic.Int64

func newVariable(open types.Type) *Expr {
	e, _ := leaveOpen(open, given(NewColumn(int(lastVariable.Add(-1)), closed(open))))
	return e
}

// CallLambda calls a function that takes a lambda. args are its other arguments.
func CallLambda(op Op, args []*Expr, body Body) (*Expr, error) {
	most := 2
	if op == listReduce {
		most = 3
	}
	if err := CheckArity(string(op), len(args)+1, 2, most); err != nil {
		return nil, err
	}
	list, ok := asList(args[0])
	switch {
	case !ok:
		return nil, fmt.Errorf("%s takes a list, not %s", op, list.Type)
	case op == listReduce:
		return reduce(list, args[1:], body)
	}
	variables := []*Expr{newVariable(openType(list).Element()), newVariable(bigint)}
	x, err := body([]*Expr{elementOf(list, variables[0]), variables[1]})
	if err != nil {
		return nil, err
	}
	if op == listTransform {
		return leaveOpen(types.ListOf(openType(x)), closure(op, list, x, variables))
	}
	if x, err = Convert(x, boolean); err != nil {
		return nil, err
	}
	return leaveOpen(openType(list), closure(op, list, x, variables))
}

// elementOf returns the variable for the elements of a list, or NULL if they have no type.
func elementOf(list, variable *Expr) *Expr {
	if list.Op == Const && openType(list).Element() == hole {
		return Null()
	}
	return variable
}

// reduce builds the body once to learn the type of the accumulator, and again if that is new.
func reduce(list *Expr, initial []*Expr, body Body) (*Expr, error) {
	start := standIn(openType(list).Element())
	if len(initial) != 0 && !isUntypedNull(initial[0]) {
		start = initial[0]
	}
	variables := []*Expr{newVariable(openType(list).Element()), newVariable(bigint), newVariable(openType(start))}
	build := func() (*Expr, error) {
		return body([]*Expr{variables[accumulatorParameter], variables[elementParameter], variables[indexParameter]})
	}
	x, err := build()
	if err != nil {
		return nil, err
	}
	open, err := unifyOpen([]*Expr{variables[accumulatorParameter], x}, commonType)
	if errors.Is(err, errMismatch) {
		return nil, fmt.Errorf("the lambda of list_reduce takes %s and gives %s; a CAST may help", start.Type, x.Type)
	}
	if err != nil {
		return nil, err
	}
	t, op := closed(open), listFold
	if len(initial) == 0 {
		op = listReduce
		list, err = Convert(list, types.ListOf(t))
	} else {
		initial = slices.Clone(initial)
		err = convertAll(initial, t)
	}
	if err != nil {
		return nil, err
	}
	if t != start.Type {
		variables[elementParameter], variables[accumulatorParameter] = newVariable(list.Type.Element()), newVariable(t)
		if x, err = build(); err != nil {
			return nil, err
		}
	}
	if x, err = Convert(x, t); err != nil {
		return nil, err
	}
	return closure(op, list, x, variables, initial...)()
}

// closure makes parameters of a body's variables and of the columns that it reads, and calls op with it.
func closure(op Op, list, body *Expr, variables []*Expr, captures ...*Expr) term {
	positions := map[int]int{}
	for i, v := range variables {
		positions[v.Column] = i
	}
	var enclose func(e *Expr) *Expr
	enclose = func(e *Expr) *Expr {
		if e.Op == Const || e.Op == lambda {
			return e
		}
		if e.Op != Column {
			c := *e
			c.Args = slices.Clone(e.Args)
			for i, arg := range e.Args {
				c.Args[i] = enclose(arg)
			}
			return &c
		}
		if _, ok := positions[e.Column]; !ok {
			positions[e.Column] = firstCapture + len(captures)
			captures = append(captures, e)
		}
		return newParameter(positions[e.Column], e.Type)
	}
	f := &Expr{Op: lambda, Type: body.Type, Args: []*Expr{enclose(body)}}
	f.below.include(lambda, 0, body, body.below)
	return applied(op, append([]*Expr{list, f}, captures...)...)
}

func newParameter(position int, t types.Type) *Expr {
	return &Expr{Op: parameter, Type: t, Args: []*Expr{BigInt(int64(position)), nullOf(t)}}
}

// withLambda is list_transform or list_filter for a rewrite.
func withLambda(op Op, list term, body func(x, position term) term) term {
	return func() (*Expr, error) {
		l, err := list()
		if err != nil {
			return nil, err
		}
		return CallLambda(op, []*Expr{l}, func(p []*Expr) (*Expr, error) { return body(given(p[0]), given(p[1]))() })
	}
}

// folded is list_reduce for a rewrite whose step keeps the type of initial.
func folded(list, initial *Expr, step func(accumulator, x term) term) term {
	return func() (*Expr, error) {
		variables := []*Expr{newVariable(list.Type.Element()), newVariable(bigint), newVariable(initial.Type)}
		body, err := converted(step(given(variables[accumulatorParameter]), given(elementOf(list, variables[elementParameter]))), initial.Type)()
		if err != nil {
			return nil, err
		}
		return closure(listFold, list, body, variables, initial)()
	}
}
