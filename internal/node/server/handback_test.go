package server

import (
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

func TestOnlyCostlyFragmentsAreWorthHandingBack(t *testing.T) {
	total := &fragment.Grouping{}
	test := func(op expr.Op, kind types.Kind) *expr.Expr {
		return &expr.Expr{Op: op, Type: types.Of(types.Boolean), Args: []*expr.Expr{{Type: types.Of(kind)}, nil}}
	}
	for name, c := range map[string]struct {
		fragment.Fragment
		want bool
	}{
		"a total":      {fragment.Fragment{Grouping: total}, false},
		"a comparison": {fragment.Fragment{Grouping: total, Filter: test(expr.Eq, types.BigInt)}, false},
		"a code":       {fragment.Fragment{Grouping: total, Filter: test(expr.Eq, types.Text)}, false},
		"a pattern":    {fragment.Fragment{Grouping: total, Filter: test(expr.Like, types.Text)}, true},
		"a join":       {fragment.Fragment{Grouping: total, Operations: []fragment.Operation{{Join: &fragment.Join{}}}}, true},
		"all rows":     {fragment.Fragment{Outputs: []*expr.Expr{{}}, Limit: fragment.NoLimit}, true},
	} {
		if c.Columns = make([]fragment.Column, 1); worthHandingBack(&c.Fragment) != c.want {
			t.Errorf("%s: want %v", name, c.want)
		}
	}
}
