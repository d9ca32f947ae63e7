package plan

import (
	"errors"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// groupScope binds expressions over groups, and finds their aggregates along the way.
type groupScope struct {
	binder
	rows         *rowScope
	node         *groupNode // without its input
	keys, inputs exprList
	columns      map[fragment.Aggregate]int // the id of each call, whose Input is a position in inputs
	totalled     exprList                   // the inputs of sum and count
	groupingBits int                        // computed for GROUPING so far, one for each argument and set
	// constants has the keys that are constant, by their titles. A constant is a key, and
	// so NULL in a subtotal, only where it is written as it is in GROUP BY.
	constants map[string]int
	// afterSelect lets an alias stand for a column of the same name that is no key.
	afterSelect bool
}

func newGroupScope(rows *rowScope) *groupScope {
	s := &groupScope{rows: rows, columns: map[fragment.Aggregate]int{}, constants: map[string]int{}}
	s.node = &groupNode{sets: [][]int{{}}, set: rows.p.newColumnOf(bigint)}
	s.resolve = s.resolveInGroup
	return s
}

// addKey returns the position of a key. All keys come before any aggregate is bound.
func (s *groupScope) addKey(e sql.Expr) (int, error) {
	x, err := s.rows.operand("GROUP BY", e)
	if err != nil {
		return 0, err
	}
	key := s.keys.add(x)
	if key >= sql.MaxSelectItems {
		return 0, mistakeAt(e.Pos(), "there are more than %d keys to group by", sql.MaxSelectItems)
	}
	if key == len(s.node.keys) {
		s.node.keys = append(s.node.keys, s.rows.p.define(s.rows.p.key(x)))
	}
	if x.Op == expr.Const {
		s.constants[sql.Title(s.rows.unaliased(e))] = key
	}
	return key, nil
}

// key returns the position of the key that e is, if it is one.
func (s *groupScope) key(e sql.Expr) (int, bool) {
	x, err := s.rows.bind(e)
	if err != nil {
		return 0, false
	}
	i, ok := s.keys.find(x)
	if ok && x.Op == expr.Const {
		_, ok = s.constants[sql.Title(s.rows.unaliased(e))]
	}
	return i, ok
}

func (s *groupScope) resolveInGroup(e sql.Expr) (*expr.Expr, error) {
	if i, ok := s.key(e); ok {
		if s.keys.exprs[i].Op == expr.Const && s.inEverySet(i) {
			return s.rows.bind(e)
		}
		return s.keyValue(i)
	}
	switch e := e.(type) {
	case *sql.Name:
		return s.name(e)
	case *sql.Call:
		if isAggregate(e) {
			return s.aggregate(e)
		}
	}
	return s.rows.planned(e, &s.binder, func(name *sql.Name) (*expr.Expr, error) { return s.bind(name) })
}

func (s *groupScope) inEverySet(key int) bool {
	return all(s.node.sets, func(set []int) bool { return slices.Contains(set, key) })
}

// name binds a name that is no key.
func (s *groupScope) name(e *sql.Name) (*expr.Expr, error) {
	x, err := s.rows.bind(e)
	if err != nil && !errors.Is(err, errAggregate) {
		return nil, err
	}
	aliased := s.rows.aliased(e)
	_, isKey := aliased.(*sql.Category)
	switch isColumn := s.rows.from.has(e); {
	case aliased != nil && (!isColumn || s.afterSelect || isKey):
		return s.bind(aliased)
	case !isColumn:
		return x, err
	}
	return nil, fmt.Errorf("column %q must be in GROUP BY or inside an aggregate", e.Column)
}

func (s *groupScope) aggregate(e *sql.Call) (*expr.Expr, error) {
	if e.Name == "grouping" {
		return s.grouping(e)
	}
	a := &aggregation{syntax: e, column: s.column}
	var err error
	if a.args, err = s.rows.bindAll(e.Args...); err == nil {
		a.filter, err = s.rows.condition(e.Filter)
	}
	if err != nil {
		return nil, within("another aggregate", err)
	}
	switch operands := slices.Concat(a.args, conjuncts(a.filter)); {
	case s.rows.p.hasWindow(operands...):
		return nil, errors.New("a window function cannot stand in an aggregate")
	case s.rows.readsOnlyOuter(operands):
		return nil, errors.New("an aggregate of only the columns of an enclosing query is not supported in a subquery")
	}
	// DuckDB averages in extended precision, but in doubles if there are no keys or the
	// query has the sum or the count anyway. That shows in the last digit.
	if len(a.args) == 1 && !e.Distinct && e.Filter == nil {
		_, totalled := s.totalled.find(a.args[0])
		a.inDoubles = totalled || len(s.node.keys) == 0
	}
	return a.bind()
}

func (s *groupScope) column(a fragment.Aggregate, input *expr.Expr) (*expr.Expr, error) {
	like, known := expr.BigInt(0), a
	if input != nil {
		t, _ := a.Function.ResultType(input.Type)
		like, known.Input = expr.NewColumn(0, t), s.inputs.add(input)
		if t.Kind == types.Decimal && isIntegers(input) {
			like = expr.Whole(like)
		}
	}
	id, ok := s.columns[known]
	if !ok {
		id = s.rows.p.newColumn(like)
		s.columns[known], s.node.calls = id, append(s.node.calls, aggregateCall{id: id, input: input, Aggregate: a})
	}
	return s.rows.p.ref(id), nil
}

// noteTotal remembers the input of e if that is a plain sum or count.
func (s *groupScope) noteTotal(e sql.Expr) {
	c, ok := e.(*sql.Call)
	if ok && (c.Name == "sum" || c.Name == "count") && len(c.Args) == 1 && !c.Distinct && c.Filter == nil && c.Over == nil {
		if input, err := s.rows.bind(c.Args[0]); err == nil {
			s.totalled.add(input)
		}
	}
}
