package preagg_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

var (
	bigint = types.Of(types.BigInt)
	double = types.Of(types.Double)
	text   = types.Of(types.Text)
)

// merged returns an aggregate of a column, of which each of some nodes sees a share.
func merged(t *testing.T, a fragment.Aggregate, v *vector.Vector, weights []int64, nodes int) *vector.Vector {
	g, inputs := &fragment.Grouping{Aggregates: []fragment.Aggregate{a}}, []types.Type{v.Type}
	final, node := newTable(t, g, inputs, nil), newTable(t, g, inputs, nil)
	all := &vector.Batch{Rows: v.Len(), Columns: []*vector.Vector{v}}
	for i := range nodes {
		from, to := i*all.Rows/nodes, (i+1)*all.Rows/nodes
		var some []int64
		if weights != nil {
			some = weights[from:to]
		}
		fixture.Must(t, node.Add(all.Slice(from, to), some))
		fixture.Must(t, node.Flush(final.Merge))
	}
	typ, _ := a.Function.ResultType(v.Type)
	result := vector.New(typ)
	fixture.Must(t, final.Finish(func(b *vector.Batch) error {
		result.AppendRow(b.Columns[0], 0)
		return nil
	}))
	return result
}

// The results are DuckDB's.
func TestAggregatesAtTheirEdges(t *testing.T) {
	const cont, disc = fragment.QuantileCont, fragment.QuantileDisc
	narrow, wide, stamp := types.DecimalOf(9, 1), types.DecimalOf(38, 1), types.Of(types.Timestamp)
	for _, c := range []struct {
		function     fragment.Function
		fraction     float64
		typ          types.Type
		values, want string
	}{
		{fragment.VarSamp, 0, double, "NULL", "NULL"},
		{fragment.VarSamp, 0, double, "1,NULL", "NULL"},
		{fragment.VarSamp, 0, double, "1,2,6", "7.0"},
		{fragment.VarPop, 0, double, "NULL", "NULL"},
		{fragment.VarPop, 0, double, "inf", "0.0"},
		{fragment.VarPop, 0, double, "nan,1", "nan"},
		{fragment.ApproxCountDistinct, 0, double, "0,-0,nan,nan,NULL", "2"},
		{fragment.ApproxCountDistinct, 0, text, "NULL", "0"},
		{disc, 0.5, text, "b,NULL,a,d,c", "b"},
		{cont, 0.5, double, "NULL", "NULL"},
		{cont, 0.5, double, "inf,inf", "inf"},
		{cont, 0, double, "inf,1", "1.0"},
		{cont, 0.5, double, "1e308,-1e308", "0.0"},
		{cont, 0.25, double, "4,1,2,8", "1.75"},
		{cont, 0.75, narrow, "0.1,0.2", "0.1"},
		{cont, 0.25, narrow, "-0.1,-0.2", "-0.1"},
		{cont, 0.25, wide, "-0.1,-0.2", "-0.2"},
		{cont, 0.3, wide, "1234567890123456789012345678.9,1234567890123456789012345679.9", "1234567890123456789012345679.2"},
		{cont, 0.5, stamp, "2020-01-01 00:00:00,2020-01-01 00:00:00.000001", "2020-01-01 00:00:00.000001"},
		{cont, 0.25, stamp, "2020-01-01 00:00:00,2020-01-01 00:00:00.000001", "2020-01-01 00:00:00"},
		{cont, 0.77, stamp, "9000-01-01 00:00:00.000001,9000-01-01 00:00:00.000101", "9000-01-01 00:00:00.000064"},
		{cont, 0.5, stamp, "1960-01-01 00:00:00.000001,1960-01-01 00:00:00.000002", "1960-01-01 00:00:00.000001"},
		{cont, 0.5, types.DecimalOf(18, 0), "123456789012345671,123456789012345681", "123456789012345664"},
	} {
		v := vector.New(c.typ)
		for value := range strings.SplitSeq(c.values, ",") {
			if value == "NULL" {
				v.AppendNull()
			} else {
				fixture.Must(t, literal.Append(v, []byte(value)))
			}
		}
		for nodes := 1; nodes <= 2; nodes++ {
			result := merged(t, fragment.Aggregate{Function: c.function, Fraction: c.fraction}, v, nil, nodes)
			if got := fixture.Lines(&vector.Batch{Rows: 1, Columns: []*vector.Vector{result}})[0]; got != c.want+"|" {
				t.Errorf("%+v on %d nodes: got %s", c, nodes, got)
			}
		}
	}
}

// The values are far from zero, where a sum of squares would lose every digit.
func TestVarianceMatchesTwoPasses(t *testing.T) {
	const offset = 1e9
	for seed := range uint64(40) {
		r := rand.New(rand.NewPCG(seed, 0))
		a := fragment.Aggregate{Function: fragment.VarSamp, Distinct: seed%2 == 0}
		v := vector.New(double)
		var weights []int64
		var values []float64
		for range 20 + r.IntN(500) {
			x, weight := float64(r.IntN(100))/4, 1+r.IntN(3)
			v.AppendFloat(offset + x)
			weights, values = append(weights, int64(weight)), append(values, slices.Repeat([]float64{x}, weight)...)
		}
		if slices.Sort(values); a.Distinct {
			values = slices.Compact(values)
		}
		var mean, want float64
		for _, x := range values {
			mean += x / float64(len(values))
		}
		for _, x := range values {
			want += (x - mean) * (x - mean) / float64(len(values)-1)
		}
		if got := merged(t, a, v, weights, 1+r.IntN(5)).Floats[0]; math.Abs(got-want) > 1e-6*want {
			t.Errorf("seed %d: got %v, want %v", seed, got, want)
		}
	}
}

func TestApproximateCountsAreCloseHoweverRowsAreShared(t *testing.T) {
	a := fragment.Aggregate{Function: fragment.ApproxCountDistinct}
	for _, typ := range []types.Type{types.DecimalOf(38, 2), text} {
		for _, n := range []int64{1, 30, 1024, 1025, 5000, 40_000, 200_000} {
			v := vector.New(typ)
			for i := range n + n/2 {
				v.AppendValue(fixture.Value(typ, i%n))
			}
			alone, shared := merged(t, a, v, nil, 1).Ints[0], merged(t, a, v, nil, 7).Ints[0]
			if alone != shared || math.Abs(float64(alone-n)) > 0.025*float64(n) {
				t.Errorf("%d values of %s: one node counts %d, and seven %d", n, typ, alone, shared)
			}
		}
	}
}

func TestMalformedStatesAreRefused(t *testing.T) {
	for f, states := range map[fragment.Function][]string{
		fragment.VarPop: {"", "short", strings.Repeat("\xff", 24)},
		fragment.ApproxCountDistinct: {
			"odd", "\x00\x00\x00\x00", "\x3f\x00\x00\x00", strings.Repeat("\x01", 8000), strings.Repeat("\x40", 1<<14),
		},
	} {
		for _, state := range states {
			table := newTable(t, &fragment.Grouping{Aggregates: []fragment.Aggregate{{Function: f}}}, []types.Type{double}, nil)
			batch := vector.NewBatch(table.PartTypes()[0])
			if batch.AppendValues(types.TextValue(state)); table.Merge(0, batch) == nil {
				t.Errorf("%s took %.20q", f, state)
			}
		}
	}
	table := newTable(t, &fragment.Grouping{Aggregates: []fragment.Aggregate{{Function: fragment.QuantileDisc}}}, []types.Type{bigint}, nil)
	batch := vector.NewBatch(table.PartTypes()[1])
	if batch.AppendValues(types.IntValue(7), types.IntValue(-1)); table.Merge(1, batch) == nil {
		t.Error("a quantile took a negative count")
	}
}

// A table that spills can be flushed between the parts of one node's groups.
func TestAGroupThatOnlyAValueMadeHasNoSum(t *testing.T) {
	g := &fragment.Grouping{Keys: 1, Aggregates: []fragment.Aggregate{{Function: fragment.Sum}, {Function: fragment.Count, Distinct: true}}}
	table := newTable(t, g, []types.Type{bigint}, []int{0})
	for _, part := range []int{1, 0} {
		batch := vector.NewBatch(table.PartTypes()[part])
		batch.AppendValues(types.IntValue(int64(part)), types.IntValue(5))
		fixture.Must(t, table.Merge(part, batch))
	}
	var lines []string
	fixture.Must(t, table.Finish(func(b *vector.Batch) error {
		lines = append(lines, fixture.Lines(b)...)
		return nil
	}))
	if got := strings.Join(lines, " "); got != "1|NULL|1| 0|5|0|" {
		t.Errorf("got %s", got)
	}
}
