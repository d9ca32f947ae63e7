package plan

import (
	"errors"
	"fmt"
	"math/bits"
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
	// constants has the keys that are constant, by their column names. A constant is a key, and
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
		return 0, errorAt(e.Pos(), "there are more than %d keys to group by", sql.MaxSelectItems)
	}
	if key == len(s.node.keys) {
		s.node.keys = append(s.node.keys, s.rows.p.define(s.rows.p.key(x)))
	}
	if x.Op == expr.Const {
		s.constants[sql.ColumnName(s.rows.unaliased(e))] = key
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
	if !ok && x.IsVolatile() {
		i = slices.IndexFunc(s.keys.exprs, x.Resembles)
		ok = i >= 0
	}
	if ok && x.Op == expr.Const {
		_, ok = s.constants[sql.ColumnName(s.rows.unaliased(e))]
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
	case err == nil && x.Type.Kind == types.Struct && s.rows.from.isNamed(e):
	case !isColumn && !s.rows.fields[e]:
		return x, err
	}
	return nil, fmt.Errorf("column %q must be in GROUP BY or inside an aggregate", e.Column)
}

func (s *groupScope) aggregate(e *sql.Call) (*expr.Expr, error) {
	if e.Name == "grouping" {
		return s.grouping(e)
	}
	a, err := newAggregateBinder(e, &s.rows.binder)
	if err != nil {
		return nil, within("another aggregate", err)
	}
	a.column = s.column
	if s.rows.outer != nil {
		a.arrival = subqueryOrder(s.rows.from.node)
	}
	switch operands := a.operands(); {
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
	result, err := a.bind(aggregates[e.Name])
	if errors.Is(err, errNotMergeable) {
		return nil, fmt.Errorf("%s %w", e.Name, err)
	}
	return result, err
}

func (s *groupScope) column(a fragment.Aggregate, input *expr.Expr) (*expr.Expr, error) {
	if s.rows.isMaterialized {
		if err := checkMergeable(a, input); err != nil {
			return nil, err
		}
		input = withRowNumber(input, expr.BigInt(0))
	}
	like, known := expr.BigInt(0), a
	if input != nil {
		t, _ := a.Function.ResultType(input.Type)
		like, known.Input = resultLike(t, input), s.inputs.add(input)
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

const (
	// maxSets allows a CUBE of 12 keys. The frontend merges every group once for each set.
	maxSets = 1 << 12
	// maxSetWork bounds the keys that are copied in listing sets, and so the time it takes.
	maxSetWork = 1 << 24
)

// setLister expands GROUP BY into grouping sets, each of ascending positions of keys.
type setLister struct {
	key  func(sql.Expr) (int, error)
	work int
}

func (l *setLister) list(g *sql.Grouping) ([][]int, error) {
	if g.Kind == sql.GroupKey {
		k, err := l.key(g.Key)
		return [][]int{{k}}, err
	}
	sets := [][]int{{}}
	if g.Kind == sql.GroupSets {
		sets = nil
	}
	for _, part := range g.Parts {
		more, err := l.list(part)
		if err != nil {
			return nil, err
		}
		if len(more) > 1 && (g.Kind == sql.GroupRollup || g.Kind == sql.GroupCube) {
			return nil, errorAt(part.At, "WITH ROLLUP and WITH CUBE apply to plain keys only")
		}
		switch g.Kind {
		case sql.GroupSets:
			sets = append(sets, more...)
		case sql.GroupRollup:
			sets = append(l.product(sets[:1], more), sets...)
		case sql.GroupCube:
			sets = l.product(sets, append(more, nil))
		default:
			sets = l.product(sets, more)
		}
		if len(sets) > maxSets {
			return nil, errorAt(g.At, "there are more than %d grouping sets, as many as a CUBE of %d keys has", maxSets, bits.Len(maxSets)-1)
		}
		l.work += len(sets)
		if l.work > maxSetWork {
			return nil, errorAt(g.At, "the grouping sets have too many keys between them")
		}
	}
	return sets, nil
}

// product joins each set of a with each of b, but stops once a limit is passed.
func (l *setLister) product(a, b [][]int) (sets [][]int) {
	for _, x := range a {
		for _, y := range b {
			sets, l.work = append(sets, union(x, y)), l.work+len(x)+len(y)
			if len(sets) > maxSets || l.work > maxSetWork {
				return sets
			}
		}
	}
	return sets
}

func union(a, b []int) []int {
	set := append(append(make([]int, 0, len(a)+len(b)), a...), b...)
	slices.Sort(set)
	return slices.Compact(set)
}

const (
	// maxGroupingArgs is the number of bits in a BIGINT that is not negative.
	maxGroupingArgs = 63
	// maxGroupingBits bounds the time that all calls of GROUPING take to plan.
	maxGroupingBits = expr.MaxListItems
)

// grouping computes GROUPING(keys) from the number of the grouping set. It has a bit
// for each key, the last lowest, which is set where the set lacks that key.
func (s *groupScope) grouping(e *sql.Call) (*expr.Expr, error) {
	if len(e.Args) == 0 || len(e.Args) > maxGroupingArgs || e.Distinct || e.Filter != nil || e.Order != nil {
		return nil, fmt.Errorf("GROUPING takes from 1 to %d keys", maxGroupingArgs)
	}
	s.groupingBits += len(e.Args) * len(s.node.sets)
	if s.groupingBits > maxGroupingBits {
		return nil, fmt.Errorf("there are too many calls of GROUPING for %d grouping sets", len(s.node.sets))
	}
	masks := make([]int64, len(s.node.sets))
	for _, arg := range e.Args {
		key, ok := s.key(arg)
		if !ok {
			return nil, withPos(arg.Pos(), errors.New("an argument of GROUPING must be in GROUP BY"))
		}
		for i, set := range s.node.sets {
			masks[i] <<= 1
			if !slices.Contains(set, key) {
				masks[i] |= 1
			}
		}
	}
	return lookUp(s.rows.p.ref(s.node.set), masks)
}

// lookUp returns an expression for table[index].
func lookUp(index *expr.Expr, table []int64) (*expr.Expr, error) {
	indexes := map[int64][]*expr.Expr{}
	for i, value := range table {
		indexes[value] = append(indexes[value], expr.BigInt(int64(i)))
	}
	values := slices.Compact(slices.Sorted(slices.Values(table)))
	if len(values) == 1 {
		return expr.BigInt(values[0]), nil
	}
	var args []*expr.Expr
	for _, value := range values[1:] {
		among, err := expr.Call(expr.In, append([]*expr.Expr{index}, indexes[value]...)...)
		if err != nil {
			return nil, err
		}
		args = append(args, among, expr.BigInt(value))
	}
	return expr.Call(expr.Case, append(args, expr.BigInt(values[0]))...)
}
