package plan

import (
	"errors"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/expr"
	"github.com/scand-db/scand/internal/fragment"
	"github.com/scand-db/scand/internal/sql"
	"github.com/scand-db/scand/internal/types"
)

// groupScope binds expressions over groups. Their columns are the keys, the number
// of the grouping set, and then the aggregates, which are found along the way.
type groupScope struct {
	binder
	rows         *rowScope
	outputs      exprList // of the fragment: the keys, then the other inputs of aggregates
	keys         int
	sets         [][]int
	aggregates   []fragment.Aggregate
	positions    map[fragment.Aggregate]int
	totalled     exprList // the inputs of sum and count
	groupingBits int      // computed for GROUPING so far, one for each argument and set
	// constants has the keys that are constant, by their titles. A constant is a key, and
	// so NULL in a subtotal, only where it is written as it is in GROUP BY.
	constants map[string]int
	// afterSelect lets an alias stand for a column of the same name that is no key.
	afterSelect bool
	distinct    bool // the keys are those of SELECT DISTINCT
}

func newGroupScope(rows *rowScope) *groupScope {
	s := &groupScope{rows: rows, sets: [][]int{{}}, positions: map[fragment.Aggregate]int{}, constants: map[string]int{}}
	s.resolve = s.resolveInGroup
	return s
}

// addKey returns the position of a key. All keys come before any aggregate is bound.
func (s *groupScope) addKey(e sql.Expr) (int, error) {
	x, err := s.rows.bind(e)
	if err != nil {
		return 0, within("GROUP BY", err)
	}
	key := s.outputs.add(x)
	if s.keys = len(s.outputs.exprs); s.keys > sql.MaxSelectItems {
		return 0, mistakeAt(e.Pos(), "there are more than %d keys to group by", sql.MaxSelectItems)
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
	i, ok := s.outputs.find(x)
	if ok && x.Op == expr.Const {
		_, ok = s.constants[sql.Title(s.rows.unaliased(e))]
	}
	return i, ok && i < s.keys
}

func (s *groupScope) resolveInGroup(e sql.Expr) (*expr.Expr, error) {
	if i, ok := s.key(e); ok && (s.outputs.exprs[i].Op != expr.Const || !s.inEverySet(i)) {
		return s.outputs.exprs[i].As(i), nil
	}
	switch e := e.(type) {
	case *sql.Name:
		return s.name(e)
	case *sql.Call:
		if isAggregate(e) {
			return s.aggregate(e)
		}
	}
	return nil, nil
}

func (s *groupScope) inEverySet(key int) bool {
	return !slices.ContainsFunc(s.sets, func(set []int) bool { return !slices.Contains(set, key) })
}

// name binds a name that is no key.
func (s *groupScope) name(e *sql.Name) (*expr.Expr, error) {
	if _, err := s.rows.bind(e); err != nil && !errors.Is(err, errAggregate) {
		return nil, err
	}
	_, isColumn := s.rows.from.position(e.Column)
	switch aliased := s.rows.aliased(e); {
	case aliased != nil && (!isColumn || s.afterSelect):
		return s.bind(aliased)
	case s.distinct:
		return nil, fmt.Errorf("SELECT DISTINCT can be ordered only by what it selects, and column %q is not among that", e.Column)
	}
	return nil, fmt.Errorf("column %q must be in GROUP BY or inside an aggregate", e.Column)
}

// mergedTypes lists the types of the columns that expressions over groups read.
func (s *groupScope) mergedTypes() []types.Type {
	var list []types.Type
	for _, key := range s.outputs.exprs[:s.keys] {
		list = append(list, key.Type)
	}
	list = append(list, types.Of(types.BigInt))
	for _, a := range s.aggregates {
		list = append(list, s.resultType(a))
	}
	return list
}

// mergedPosition returns where Merge puts a column of mergedTypes.
func (s *groupScope) mergedPosition(column int) int {
	switch {
	case column < s.keys:
		return column
	case column == s.keys:
		return s.keys + len(s.aggregates)
	}
	return column - 1
}
