package expr

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

func tree(op Op, t types.Type, args ...*Expr) *Expr { return &Expr{Op: op, Type: t, Args: args} }

func TestCompileRefuses(t *testing.T) {
	column := NewColumn(0, bigint)
	cycle := tree(Negate, bigint, nil)
	cycle.Args[0] = cycle
	doubling := column
	for range 100 {
		doubling = tree(Add, bigint, doubling, doubling)
	}
	for _, c := range []struct {
		e    *Expr
		want string
	}{
		{nil, "missing"},
		{tree(Not, boolean, nil), "missing"},
		{tree("frobnicate", bigint, column), "unknown operator"},
		{tree("nullif", bigint, column, column), "unknown operator"},
		{tree(Add, bigint, column), "takes 2 arguments"},
		{tree(Add, integer, column, column), "gives BIGINT, not INTEGER"},
		{tree(Add, types.Of(99), column, column), "unknown type"},
		{tree(Eq, boolean, column, String("1")), "does not apply"},
		{tree(Eq, boolean, column, NewConst(types.DecimalOf(3, 1), types.Value{})), "does not apply"},
		{tree(In, boolean, column, column), "does not apply"},
		{tree(Case, bigint, Bool(true), column, Bool(true), column), "does not apply"},
		{tree(Cast, date, column), "no cast"},
		{tree(Const, bigint), "must have a value"},
		{tree(Column, bigint, column), "no arguments"},
		{NewConst(integer, types.IntValue(1<<31)), "does not fit"},
		{NewConst(boolean, types.IntValue(2)), "does not fit"},
		{NewConst(types.DecimalOf(2, 0), types.IntValue(100)), "does not fit"},
		{NewConst(bigint, types.Value{Text: "1"}), "does not fit"},
		{String("\xff"), "does not fit"},
		{NewColumn(1, bigint), "no column 1"},
		{NewColumn(-1, bigint), "no column -1"},
		{NewColumn(0, date), "is BIGINT, not DATE"},
		{cycle, "levels deep"},
		{doubling, "too large"},
		{tree(In, boolean, append([]*Expr{column}, slices.Repeat([]*Expr{BigInt(1)}, MaxListItems+1)...)...), "items"},
	} {
		if _, err := Compile(t.Context(), []*Expr{c.e}, []types.Type{bigint}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

// extremes returns a batch with the ends of each type, and a NULL.
func extremes(input []types.Type) *vector.Batch {
	batch := vector.NewBatch(input)
	for _, v := range batch.Columns {
		values := []types.Value{{Int: rangeOf(v.Type).lo}, {Int: rangeOf(v.Type).hi}, {}, {Int: int128.From(1)}}
		switch v.Type {
		case varchar:
			values = []types.Value{{Text: "é%_"}, {Text: "-1"}, {}, {Text: "%"}}
		case double:
			values = []types.Value{{Float: math.NaN()}, {Float: -math.MaxFloat64}, {}, {Float: 1}}
		}
		for _, x := range append(values, types.Value{Null: true}) {
			v.AppendValue(x)
		}
		batch.Rows = v.Len()
	}
	return batch
}

// A tree from the network need not be one that Call would build.
func TestAcceptedTreesGiveValuesOfTheirType(t *testing.T) {
	input := []types.Type{boolean, integer, bigint, decimal38, types.DecimalOf(38, 38), types.DecimalOf(9, 2), double, date, timestamp, varchar}
	batch, r := extremes(input), rand.New(rand.NewPCG(3, 4))
	var leaves []*Expr
	for i, v := range batch.Columns {
		for row := range batch.Rows {
			leaves = append(leaves, NewColumn(i, v.Type), NewConst(v.Type, v.Value(row)))
		}
	}
	ops, accepted := slices.Sorted(maps.Keys(operators)), 0
	for range 200_000 {
		e := tree(ops[r.IntN(len(ops))], input[r.IntN(len(input))])
		for range 1 + r.IntN(3) {
			e.Args = append(e.Args, leaves[r.IntN(len(leaves))])
		}
		if o := operators[e.Op]; o.result != nil && CheckArity(string(e.Op), len(e.Args), o.least, o.most) == nil {
			e.Type, _ = o.result(e.Args)
		}
		if p, err := Compile(t.Context(), []*Expr{e}, input); err == nil {
			accepted++
			checkRowsHold(t, e, p, batch)
		}
	}
	if accepted < 5000 {
		t.Errorf("only %d trees were accepted", accepted)
	}
}

func checkRowsHold(t *testing.T, e *Expr, p *Program, batch *vector.Batch) {
	for row := range batch.Rows {
		if out, err := p.Eval(batch.Slice(row, row+1)); err == nil && !holds(e.Type, out.Columns[0].Value(0)) {
			t.Fatalf("%s gives %+v in row %d, which is not %s", e.Format(nil), out.Columns[0].Value(0), row, e.Type)
		}
	}
}
