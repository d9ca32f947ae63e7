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

var aggregateNames = []string{"avg", "count", "grouping", "max", "mean", "min", "sum"}

func isAggregate(e *sql.Call) bool { return slices.Contains(aggregateNames, e.Name) }

func (s *groupScope) aggregate(e *sql.Call) (*expr.Expr, error) {
	switch {
	case e.Name == "grouping":
		return s.grouping(e)
	case e.Name == "count" && len(e.Args) == 0:
		return s.column(fragment.Aggregate{Function: fragment.CountRows}), nil
	case len(e.Args) != 1:
		return nil, fmt.Errorf("%s takes 1 argument, not %d", e.Name, len(e.Args))
	}
	input, err := s.rows.bind(e.Args[0])
	if err != nil {
		return nil, within("another aggregate", err)
	}
	if e.Name == "avg" || e.Name == "mean" {
		return s.average(input, e.Distinct)
	}
	f := fragment.Function(e.Name)
	if _, ok := f.ResultType(input.Type); !ok {
		return nil, fmt.Errorf("%s does not apply to (%s); a CAST may help", f, input.Type)
	}
	return s.over(f, input, e.Distinct), nil
}

// over returns the column of an aggregate that applies to its input.
func (s *groupScope) over(f fragment.Function, input *expr.Expr, distinct bool) *expr.Expr {
	if f == fragment.Count && !distinct && input.Op == expr.Const && !input.IsNull() {
		return s.column(fragment.Aggregate{Function: fragment.CountRows})
	}
	distinct = distinct && f != fragment.Min && f != fragment.Max
	column := s.column(fragment.Aggregate{Function: f, Input: s.outputs.add(input), Distinct: distinct})
	if column.Type.Kind == types.Decimal && (input.IsWhole() || input.Type.Kind == types.Boolean) {
		return expr.Whole(column)
	}
	return column
}

func (s *groupScope) column(a fragment.Aggregate) *expr.Expr {
	i, ok := s.positions[a]
	if !ok {
		i = len(s.aggregates)
		s.positions[a], s.aggregates = i, append(s.aggregates, a)
	}
	return expr.NewColumn(s.keys+1+i, s.resultType(a))
}

func (s *groupScope) resultType(a fragment.Aggregate) types.Type {
	if a.Function == fragment.CountRows {
		return types.Of(types.BigInt)
	}
	t, _ := a.Function.ResultType(s.outputs.exprs[a.Input].Type)
	return t
}

// noteTotal remembers the input of e if that is a plain sum or count.
func (s *groupScope) noteTotal(e sql.Expr) {
	if c, ok := e.(*sql.Call); ok && (c.Name == "sum" || c.Name == "count") && len(c.Args) == 1 && !c.Distinct {
		if input, err := s.rows.bind(c.Args[0]); err == nil {
			s.totalled.add(input)
		}
	}
}

// average follows DuckDB to the last digit. That divides in extended precision, but
// in doubles if there are no keys or the query has the sum or the count anyway.
func (s *groupScope) average(input *expr.Expr, distinct bool) (*expr.Expr, error) {
	if !input.Type.IsNumeric() {
		return nil, fmt.Errorf("avg of %s is not supported", input.Type)
	}
	divide := expr.Average
	if _, totalled := s.totalled.find(input); input.Type.Kind == types.Double || !distinct && (totalled || s.keys == 0) {
		divide = expr.Divide
	}
	return expr.Call(divide, s.over(fragment.Sum, input, distinct), s.over(fragment.Count, input, distinct))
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
	if len(e.Args) == 0 || len(e.Args) > maxGroupingArgs || e.Distinct {
		return nil, fmt.Errorf("GROUPING takes from 1 to %d keys", maxGroupingArgs)
	}
	if s.groupingBits += len(e.Args) * len(s.sets); s.groupingBits > maxGroupingBits {
		return nil, fmt.Errorf("there are too many calls of GROUPING for %d grouping sets", len(s.sets))
	}
	masks := make([]int64, len(s.sets))
	for _, arg := range e.Args {
		key, ok := s.key(arg)
		if !ok {
			return nil, place(arg.Pos(), errors.New("an argument of GROUPING must be in GROUP BY"))
		}
		for i, set := range s.sets {
			if masks[i] <<= 1; !slices.Contains(set, key) {
				masks[i] |= 1
			}
		}
	}
	return lookUp(expr.NewColumn(s.keys, types.Of(types.BigInt)), masks)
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

// ofOneRow computes an aggregate without FROM, where there is one row if present is true.
func (s *groupScope) ofOneRow(a fragment.Aggregate, present *expr.Expr) (*expr.Expr, error) {
	value := expr.Bool(true)
	if a.Function != fragment.CountRows {
		value = s.outputs.exprs[a.Input]
	}
	value, err := expr.Call(expr.Case, present, value, expr.Null())
	if err == nil && (a.Function == fragment.Count || a.Function == fragment.CountRows) {
		value, err = expr.Call(expr.IsNotNull, value)
	}
	if err != nil {
		return nil, err
	}
	return expr.Convert(value, s.resultType(a))
}
