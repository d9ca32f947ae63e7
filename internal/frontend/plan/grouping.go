package plan

import (
	"errors"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
)

const (
	// maxGroupingArgs is the number of bits in a BIGINT that is not negative.
	maxGroupingArgs = 63
	// maxGroupingBits bounds the time that all calls of GROUPING take to plan.
	maxGroupingBits = expr.MaxListItems
)

// grouping computes GROUPING(keys) from the number of the grouping set. It has a bit
// for each key, the last lowest, which is set where the set lacks that key.
func (s *groupScope) grouping(e *sql.Call) (*expr.Expr, error) {
	if len(e.Args) == 0 || len(e.Args) > maxGroupingArgs || e.Distinct || e.Filter != nil {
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
			return nil, place(arg.Pos(), errors.New("an argument of GROUPING must be in GROUP BY"))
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
