package plan

import (
	"errors"
	"maps"
	"slices"

	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/window"
)

// An ASOF join is a window over the rows of both sides. They are partitioned by the equal keys
// and ordered by the unequal one, so that a left row's match is the last right row before it.

// asOf is the condition of an ASOF join, taken apart.
type asOf struct {
	keys       []equality // with the left side first
	op         expr.Op    // between the sides of time
	time       equality
	leftOnly   []*expr.Expr
	rightOnly  []*expr.Expr
	leftInput  node
	rightInput node
}

var mirrored = map[expr.Op]expr.Op{expr.Lt: expr.Gt, expr.Le: expr.Ge, expr.Gt: expr.Lt, expr.Ge: expr.Le}

func (p *planner) splitAsOf(left, right node, condition *expr.Expr) (*asOf, error) {
	a := &asOf{leftInput: left, rightInput: right}
	if len(p.pending(condition)) != 0 || isVolatile(condition) {
		return nil, errors.New("a subquery or a random value in the ON of an ASOF JOIN is not supported")
	}
	l, r := p.outputs(left), p.outputs(right)
	isLeft := func(e *expr.Expr) bool { return !r.touches(e) }
	isRight := func(e *expr.Expr) bool { return !l.touches(e) }
	for _, c := range splitConjuncts(condition) {
		key, isKey := equalityBetween(c, isLeft, isRight)
		isTime := a.op == "" && mirrored[c.Op] != ""
		switch {
		case isLeft(c):
			a.leftOnly = append(a.leftOnly, c)
		case isRight(c):
			a.rightOnly = append(a.rightOnly, c)
		case isKey:
			a.keys = append(a.keys, key)
		case isTime && isLeft(c.Args[0]) && isRight(c.Args[1]):
			a.op, a.time = c.Op, equality{a: c.Args[0], b: c.Args[1]}
		case isTime && isLeft(c.Args[1]) && isRight(c.Args[0]):
			a.op, a.time = mirrored[c.Op], equality{a: c.Args[1], b: c.Args[0]}
		default:
			return nil, errors.New("an ASOF JOIN that compares its sides by more than equalities and one inequality is not supported")
		}
	}
	if a.op == "" {
		return nil, errors.New("an ASOF JOIN needs one of <, <=, > and >= between its sides")
	}
	return a, nil
}

// asOf returns the join, and gives the fields its columns.
func (j *joinBinder) asOf(condition *expr.Expr) (node, error) {
	p := j.p
	if j.syntax.Kind == sql.RightJoin || j.syntax.Kind == sql.FullJoin {
		return nil, errors.New("ASOF RIGHT JOIN and ASOF FULL JOIN are not supported")
	}
	a, err := p.splitAsOf(j.left.node, j.right.node, condition)
	if err != nil {
		return nil, err
	}
	w, columns, err := p.mergeAsOf(a)
	if err != nil {
		return nil, err
	}
	last := func(e *expr.Expr) *expr.Expr {
		frame := window.Frame{Unit: window.Rows, End: window.Bound{Kind: window.CurrentRow}}
		id := p.newColumn(e)
		w.calls = append(w.calls, windowCall{id: id, args: []*expr.Expr{e}, Function: window.Function{Name: "last_value", IgnoreNulls: true, Frame: frame}})
		return p.ref(id)
	}
	ofRight := func(e *expr.Expr) *expr.Expr { return p.call(expr.Case, w.passive, expr.Null(), e) }
	var matched []definition
	for _, id := range slices.Sorted(maps.Keys(p.outputs(a.rightInput))) {
		// The last value that is not NULL may be that of an earlier row than the match.
		d := p.define(p.call(expr.Case, last(ofRight(p.call(expr.IsNotNull, columns[id]))), last(columns[id]), expr.Null()))
		matched, columns[id] = append(matched, d), p.ref(d.id)
	}
	conjuncts := []*expr.Expr{w.passive}
	switch joinKinds[j.syntax.Kind] {
	case fragment.Inner, fragment.Semi:
		conjuncts = append(conjuncts, p.call(expr.IsNotNull, last(ofRight(expr.Bool(true)))))
	case fragment.Anti:
		conjuncts = append(conjuncts, p.call(expr.IsNull, last(ofRight(expr.Bool(true)))))
	}
	for _, fields := range [][]field{j.fields, j.left.fields} {
		for i, f := range fields {
			fields[i].value = p.substitute(f.value, columns)
		}
	}
	return computed(filtered(w, conjuncts), matched...), nil
}

// mergeAsOf returns a window without calls over the union of both sides, and the union's
// column for each of theirs.
func (p *planner) mergeAsOf(a *asOf) (*windowNode, substitution, error) {
	if len(a.leftOnly) != 0 {
		a.time.a = p.call(expr.Case, p.connect(expr.And, a.leftOnly), a.time.a, expr.Null())
	}
	left, right := []*expr.Expr{expr.Bool(true)}, []*expr.Expr{expr.Bool(false)}
	for _, key := range append([]equality{a.time}, a.keys...) {
		left, right = append(left, key.a), append(right, key.b)
		if !key.nullsEqual {
			a.rightOnly = append(a.rightOnly, p.call(expr.IsNotNull, key.b))
		}
	}
	leftIDs, rightIDs := slices.Sorted(maps.Keys(p.outputs(a.leftInput))), slices.Sorted(maps.Keys(p.outputs(a.rightInput)))
	for _, id := range leftIDs {
		left, right = append(left, p.ref(id)), append(right, expr.Null())
	}
	for _, id := range rightIDs {
		left, right = append(left, expr.Null()), append(right, p.ref(id))
	}
	branches := []result{{node: a.leftInput, values: left}, {node: filtered(a.rightInput, a.rightOnly), values: right}}
	like, err := unifyBranches(branches)
	if err != nil {
		return nil, nil, err
	}
	both := p.unite(branches, like, true)
	isLeft, time, keys, rest := both.values[0], both.values[1], both.values[2:2+len(a.keys)], both.values[2+len(a.keys):]
	columns := substitution{}
	for i, id := range slices.Concat(leftIDs, rightIDs) {
		columns[id] = rest[i]
	}
	// A left column that is a key is not carried twice, and a filter on it reaches both sides.
	for i, key := range append([]equality{a.time}, a.keys...) {
		if column := both.values[1+i]; isColumn(key.a) && key.a.Type == column.Type && slices.Contains(leftIDs, key.a.Column) {
			columns[key.a.Column] = column
		}
	}
	order := []sortKey{
		{value: p.key(time), descending: a.op == expr.Lt || a.op == expr.Le, nullsFirst: true},
		{value: isLeft, descending: a.op == expr.Lt || a.op == expr.Gt},
	}
	return &windowNode{input: both.node, partition: mapped(keys, p.key), order: order, passive: isLeft}, columns, nil
}

// passiveFilter returns conjuncts for the input of n, given those above it. Where those keep
// only passive rows, such rows can be dropped early.
func (p *planner) passiveFilter(n *windowNode, conjuncts []*expr.Expr) []*expr.Expr {
	if n.passive == nil {
		return nil
	}
	if !slices.ContainsFunc(conjuncts, func(e *expr.Expr) bool { return isColumn(e) && e.Column == n.passive.Column }) {
		return nil
	}
	columns := p.outputs(n.input)
	early, _ := partition(conjuncts, func(e *expr.Expr) bool { return columns.owns(e) && cannotFail(e) })
	return mapped(early, func(e *expr.Expr) *expr.Expr { return p.call(expr.Or, p.call(expr.Not, n.passive), e) })
}

// positional pairs the nth rows of both sides.
func (j *joinBinder) positional() node {
	p := j.p
	left, l := p.numberRows(j.left.node, nil, nil)
	right, r := p.numberRows(j.right.node, nil, nil)
	pairs := &joinNode{kind: fragment.Full, left: left, right: right, conjuncts: []*expr.Expr{p.call(expr.Eq, l, r)}}
	return &orderNode{input: pairs, keys: []sortKey{{value: p.call("coalesce", l, r)}}, limit: unlimited}
}
