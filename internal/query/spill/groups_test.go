package spill

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/preagg"
)

// randomGrouping leaves out the variances, whose last digits depend on the order of rows.
func randomGrouping(r *rand.Rand) (g *fragment.Grouping, inputs []types.Type, set []int) {
	g = &fragment.Grouping{Keys: r.IntN(3), Aggregates: []fragment.Aggregate{{Function: fragment.CountRows}}}
	for k := range g.Keys {
		if r.IntN(5) > 0 {
			set = append(set, k)
		}
	}
	inputs = append(randomTypes(r, g.Keys), fixture.Types...)
	functions := []fragment.Function{
		fragment.Count, fragment.Sum, fragment.Max, fragment.QuantileCont, fragment.QuantileDisc, fragment.ApproxCountDistinct,
	}
	for range r.IntN(5) {
		a := fragment.Aggregate{Function: functions[r.IntN(len(functions))], Input: r.IntN(len(inputs)), Distinct: r.IntN(2) == 0, Fraction: r.Float64()}
		if _, ok := a.Function.ResultType(inputs[a.Input]); ok {
			g.Aggregates = append(g.Aggregates, a)
		}
	}
	return g, inputs, set
}

// Rows come both as they are and as a node's partial groups.
func TestGroupsMatchATableInMemory(t *testing.T) {
	var once, again int
	for seed := range uint64(60) {
		r := rand.New(rand.NewPCG(seed, 0))
		g, inputs, set := randomGrouping(r)
		groups, err := NewGroups(Config{Dir: t.TempDir(), Memory: []int64{tiny, tiny, 1 << 20, ample}[seed%4]}, g, inputs, set)
		fixture.Must(t, err)
		whole, err := preagg.NewTable(g, inputs, set)
		fixture.Must(t, err)
		node, err := preagg.NewTable(g, inputs, []int{0, 1}[:g.Keys])
		fixture.Must(t, err)
		for range r.IntN(20) {
			batch := fixture.Batch(r, inputs, r.IntN(3000))
			if fixture.Must(t, whole.Add(batch, nil)); r.IntN(2) == 0 {
				fixture.Must(t, groups.Add(batch))
				continue
			}
			fixture.Must(t, node.Add(batch, nil))
			fixture.Must(t, node.Flush(groups.Merge))
		}
		var got, want []string
		fixture.Must(t, groups.Finish(collect(&got)))
		fixture.Must(t, whole.Finish(collect(&want)))
		slices.Sort(got)
		if slices.Sort(want); !slices.Equal(got, want) {
			t.Fatalf("seed %d: %+v by %v:\ngot  %.400s\nwant %.400s", seed, g, set, strings.Join(got, " "), strings.Join(want, " "))
		}
		once, again = once+int(min(groups.Spilled(), 1)), again+int(min(groups.spilled, 1))
		groups.Close()
	}
	if once < 10 || again < 5 {
		t.Errorf("only %d groupings spilled, and %d of them again", once, again)
	}
}

func TestTheValuesOfOneGroupSpill(t *testing.T) {
	const n = 30_000
	g := &fragment.Grouping{Aggregates: []fragment.Aggregate{
		{Function: fragment.Count, Distinct: true},
		{Function: fragment.Count},
		{Function: fragment.QuantileCont, Fraction: 0.5},
		{Function: fragment.VarPop, Distinct: true},
	}}
	inputs := []types.Type{types.Of(types.Double)}
	groups, err := NewGroups(Config{Dir: t.TempDir(), Memory: tiny}, g, inputs, nil)
	fixture.Must(t, err)
	defer groups.Close()
	for from := 0; from < 2*n; from += 1000 {
		batch := vector.NewBatch(inputs)
		for i := range 1000 {
			batch.AppendValues(types.Value{Float: float64((from + i) % n)})
		}
		fixture.Must(t, groups.Add(batch))
	}
	var got []string
	fixture.Must(t, groups.Finish(collect(&got)))
	if len(got) != 1 || !strings.HasPrefix(got[0], "30000|60000|14999.5|74999999.916") || groups.spilled == 0 {
		t.Errorf("got %q, and sorted %d bytes on disk", got, groups.spilled)
	}
}
