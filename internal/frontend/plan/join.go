package plan

import (
	"cmp"
	"errors"
	"slices"

	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

var joinKinds = map[sql.JoinKind]fragment.JoinKind{
	sql.InnerJoin: fragment.Inner, sql.LeftJoin: fragment.Left, sql.RightJoin: fragment.Left,
	sql.FullJoin: fragment.Full, sql.SemiJoin: fragment.Semi, sql.AntiJoin: fragment.Anti,
}

// joinBinder is a join being bound.
type joinBinder struct {
	p           *planner
	syntax      *sql.Join
	left, right *relation
	fields      []field
	merged      []definition // the columns of USING that neither side has as they are
}

func (e env) join(syntax *sql.Join) (*relation, error) {
	left, err := e.source(syntax.Left)
	if err != nil {
		return nil, err
	}
	return e.joinTo(left, syntax)
}

// joinTo is join for a left side that has been bound.
func (e env) joinTo(left *relation, syntax *sql.Join) (*relation, error) {
	right, lateral, err := e.beside(left, syntax.Right)
	if err != nil {
		return nil, err
	}
	return e.joinBound(left, right, syntax, lateral)
}

func (e env) joinBound(left, right *relation, syntax *sql.Join, lateral bool) (_ *relation, err error) {
	e.p.joins = e.p.joins || !lateral
	j := &joinBinder{p: e.p, syntax: syntax, left: left, right: right, fields: slices.Concat(left.fields, right.fields)}
	qualifiers := slices.Concat(left.qualifiers, right.qualifiers)
	var condition *expr.Expr
	if syntax.On != nil {
		condition, err = newRowScope(e, newRelation(nil, j.fields, qualifiers...)).clause("ON", syntax.On)
		err = cmp.Or(refuseUnnest("ON", syntax.On), err)
	} else {
		condition, err = j.using()
	}
	if err != nil {
		return nil, err
	}
	n, err := j.node(condition, lateral)
	if !givesBuild(joinKinds[syntax.Kind]) {
		return newRelation(n, left.fields, left.qualifiers...), withPos(syntax.At, err)
	}
	return newRelation(computed(n, j.merged...), j.fields, qualifiers...), withPos(syntax.At, err)
}

func (j *joinBinder) node(condition *expr.Expr, lateral bool) (node, error) {
	switch {
	case lateral:
		return j.lateral(condition)
	case j.syntax.AsOf:
		return j.asOf(condition)
	case j.syntax.Positional:
		return j.positional(), nil
	}
	return j.on(&joinNode{kind: joinKinds[j.syntax.Kind], left: j.left.node, right: j.right.node}, condition)
}

// on adds a condition to a new join.
func (j *joinBinder) on(n *joinNode, condition *expr.Expr) (node, error) {
	if n.kind == fragment.Inner {
		return j.p.where(n, condition), nil
	}
	if j.syntax.Kind == sql.RightJoin {
		n.left, n.right = n.right, n.left
	}
	for _, s := range j.p.pending(condition) {
		switch {
		case !j.p.dependsOn(s, j.p.outputs(n.left)):
			n.right = j.p.attach(n.right, j.p.ref(s.id))
		case !j.p.dependsOn(s, j.p.outputs(n.right)):
			n.left = j.p.attach(n.left, j.p.ref(s.id))
		default:
			return nil, errors.New("a subquery that reads both sides of an outer, semi or anti join is not supported in its ON")
		}
	}
	n.conjuncts = append(n.conjuncts, splitConjuncts(condition)...)
	return n, nil
}

// using returns the condition of USING or NATURAL, and merges the columns that it compares.
func (j *joinBinder) using() (*expr.Expr, error) {
	names := j.syntax.Using
	if j.syntax.Natural {
		for _, f := range j.left.fields {
			if !f.hidden && len(j.right.matches("", f.name)) != 0 {
				names = append(names, sql.Ident{At: j.syntax.At, Name: f.name})
			}
		}
		if len(names) == 0 {
			return nil, errorAt(j.syntax.At, "the sides of this NATURAL JOIN have no column in common")
		}
	}
	var conjuncts []*expr.Expr
	before := map[int]field{}
	for i, name := range names {
		op := expr.Eq
		if j.syntax.AsOf && i == len(names)-1 {
			op = expr.Ge
		}
		conjunct, err := j.merge(name, op, before)
		if err != nil {
			return nil, withPos(name.At, err)
		}
		conjuncts = append(conjuncts, conjunct)
	}
	var fields []field
	for i, f := range j.fields {
		if merged, ok := before[i]; ok {
			fields = append(fields, merged)
		}
		fields = append(fields, f)
	}
	j.fields = fields
	return j.p.connect(expr.And, conjuncts), nil
}

// merge hides the two columns of a name, notes the field that takes the place of the
// left one, and returns their comparison.
func (j *joinBinder) merge(name sql.Ident, op expr.Op, before map[int]field) (*expr.Expr, error) {
	l, r := j.left.matches("", name.Name), j.right.matches("", name.Name)
	if len(l) != 1 || len(r) != 1 {
		return nil, errorAt(name.At, "each side of the join must have one column %q, but the left has %d and the right %d", name.Name, len(l), len(r))
	}
	a, b := &j.fields[l[0]], &j.fields[len(j.left.fields)+r[0]]
	a.hidden, b.hidden = true, true
	merged := field{name: a.name, value: a.value}
	switch j.syntax.Kind {
	case sql.RightJoin:
		merged.value = b.value
	case sql.FullJoin:
		either, err := expr.Call("coalesce", a.value, b.value)
		if err != nil {
			return nil, err
		}
		d := j.p.define(either)
		j.merged, merged.value = append(j.merged, d), j.p.ref(d.id)
	}
	before[l[0]] = merged
	return expr.Call(op, a.value, b.value)
}
