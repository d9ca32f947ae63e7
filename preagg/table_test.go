package preagg_test

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/sys/sched"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/preagg"
)

func randomGrouping(r *rand.Rand) (g *fragment.Grouping, inputs []types.Type, set []int) {
	g = &fragment.Grouping{Keys: r.IntN(4), Aggregates: []fragment.Aggregate{{Function: fragment.CountRows}}}
	for k := range g.Keys {
		if inputs = append(inputs, fixture.Types[r.IntN(len(fixture.Types))]); r.IntN(5) > 0 {
			set = append(set, k)
		}
	}
	inputs = append(inputs, fixture.Types...)
	for range 4 {
		functions := []fragment.Function{fragment.Count, fragment.Sum, fragment.Min, fragment.Max, fragment.QuantileDisc}
		a := fragment.Aggregate{Function: functions[r.IntN(5)], Input: r.IntN(len(inputs)), Distinct: r.IntN(3) == 0}
		if a.Function == fragment.QuantileDisc {
			a.Fraction = float64(r.IntN(9)) / 8
		}
		if _, ok := a.Function.ResultType(inputs[a.Input]); ok {
			g.Aggregates = append(g.Aggregates, a)
		}
	}
	return g, inputs, set
}

// coded gives text a dictionary with repeats and with an entry that no row uses.
func coded(v *vector.Vector) *vector.Vector {
	d := &vector.Dictionary{Values: vector.Vector{Type: v.Type}}
	d.Values.AppendText([]byte("unused"))
	out := vector.New(v.Type)
	out.ResizeCoded(d, v.Len())
	for i := range v.Len() {
		if i == 0 || string(v.Text(i)) != string(v.Text(i-1)) {
			d.Values.AppendText(v.Text(i))
		}
		out.Ints[i] = int64(d.Values.Len() - 1)
	}
	d.Renew()
	out.Nulls = v.Nulls
	return out
}

// Rows go to two nodes' tables, which flush at random into a frontend's.
func TestGroupsMatchNaiveAggregation(t *testing.T) {
	for seed := range uint64(150) {
		r := rand.New(rand.NewPCG(seed, 0))
		g, inputs, set := randomGrouping(r)
		final := newTable(t, g, inputs, set)
		nodes := []*preagg.Table{newTable(t, g, inputs, []int{0, 1, 2}[:g.Keys]), newTable(t, g, inputs, []int{0, 1, 2}[:g.Keys])}
		all := vector.NewBatch(inputs)
		for range r.IntN(6) {
			batch, weights := randomRows(r, inputs, all)
			node := nodes[r.IntN(2)]
			if fixture.Must(t, node.Add(batch, weights)); r.IntN(4) == 0 {
				fixture.Must(t, node.Flush(final.Merge))
			}
		}
		var got []string
		fixture.Must(t, errors.Join(nodes[0].Flush(final.Merge), nodes[1].Flush(final.Merge), final.Finish(func(b *vector.Batch) error {
			got = append(got, fixture.Lines(b)...)
			return nil
		})))
		if slices.Sort(got); !slices.Equal(got, naiveGroups(g, set, all)) {
			t.Fatalf("seed %d: %+v by %v:\ngot  %.600q\nwant %.600q", seed, g, set, strings.Join(got, " "), strings.Join(naiveGroups(g, set, all), " "))
		}
	}
}

func TestTablesThatFinishTogetherGiveEachGroupOnce(t *testing.T) {
	for seed := range uint64(100) {
		r := rand.New(rand.NewPCG(seed, 1))
		g, inputs, set := randomGrouping(r)
		all := vector.NewBatch(inputs)
		var tables []*preagg.Table
		for range 2 + r.IntN(3) {
			table := newTable(t, g, inputs, set)
			for range 1 + r.IntN(2) {
				fixture.Must(t, table.Add(randomRows(r, inputs, all)))
			}
			tables = append(tables, table)
		}
		var got []string
		fixture.Must(t, preagg.FinishTogether(t.Context(), sched.New(3).Workers(3), tables, func(_ int, b *vector.Batch) error {
			got = append(got, fixture.Lines(b)...)
			return nil
		}))
		slices.Sort(got)
		if want := naiveGroups(g, set, all); !slices.Equal(got, want) {
			t.Fatalf("seed %d: %+v by %v:\ngot  %.600q\nwant %.600q", seed, g, set, strings.Join(got, " "), strings.Join(want, " "))
		}
	}
}

// The owner of a table reads its footprint when it is asked for memory, so nothing may change meanwhile.
func TestATableThatTakesOverOthersAsksForMemoryOnOneWorker(t *testing.T) {
	inputs := []types.Type{types.Of(types.BigInt)}
	distinct := fragment.Aggregate{Function: fragment.Count, Distinct: true}
	g := &fragment.Grouping{Aggregates: []fragment.Aggregate{distinct, distinct, {Function: fragment.Sum}}}
	tables := []*preagg.Table{newTable(t, g, inputs, nil), newTable(t, g, inputs, nil)}
	for i, values := range [][]int64{{5, 6}, {2, 1}} {
		fixture.Must(t, tables[i].Add(&vector.Batch{Rows: 2, Columns: []*vector.Vector{{Type: inputs[0], Ints: values}}}, nil))
	}
	var asking sync.Mutex
	var asked atomic.Int64
	tables[0].LimitDirect(func(int) bool {
		asked.Add(1)
		if !asking.TryLock() {
			t.Error("two workers ask at once")
			return true
		}
		defer asking.Unlock()
		time.Sleep(20 * time.Millisecond)
		return tables[0].Footprint() > 0
	})
	fixture.Must(t, preagg.FinishTogether(t.Context(), sched.New(3).Workers(3), tables, func(int, *vector.Batch) error { return nil }))
	if asked.Load() != 2 {
		t.Errorf("the table has asked %d times", asked.Load())
	}
}

func newTable(t *testing.T, g *fragment.Grouping, inputs []types.Type, set []int) *preagg.Table {
	table, err := preagg.NewTable(g, inputs, set)
	fixture.Must(t, err)
	return table
}

// randomRows also adds to all the rows that the batch stands for.
func randomRows(r *rand.Rand, inputs []types.Type, all *vector.Batch) (batch *vector.Batch, weights []int64) {
	batch = fixture.Batch(r, inputs, 1+r.IntN(1500))
	all.AppendRange(batch, 0, batch.Rows)
	if r.IntN(4) == 0 {
		weights = slices.Repeat([]int64{2}, batch.Rows)
		all.AppendRange(batch, 0, batch.Rows)
	}
	for i, v := range batch.Columns {
		if v.Type.Kind == types.Text && r.IntN(2) == 0 {
			batch.Columns[i] = coded(v)
		}
	}
	return batch, weights
}

func naiveGroups(g *fragment.Grouping, set []int, all *vector.Batch) (lines []string) {
	keys := &vector.Batch{Rows: all.Rows}
	for k, v := range all.Columns[:g.Keys] {
		if !slices.Contains(set, k) {
			v = &vector.Vector{Nulls: slices.Repeat([]bool{true}, all.Rows)}
		}
		keys.Columns = append(keys.Columns, v)
	}
	groups := map[string][]int{}
	if len(set) == 0 {
		groups[strings.Repeat("NULL|", g.Keys)] = nil
	}
	for row, key := range fixture.Lines(keys) {
		groups[key] = append(groups[key], row)
	}
	for key, rows := range groups {
		for _, a := range g.Aggregates {
			typ, _ := a.Function.ResultType(all.Columns[a.Input].Type)
			result := vector.NewBatch([]types.Type{typ})
			result.AppendValues(naiveAggregate(a, all.Columns[a.Input], rows))
			key += fixture.Lines(result)[0]
		}
		lines = append(lines, key)
	}
	slices.Sort(lines)
	return lines
}

func naiveAggregate(a fragment.Aggregate, v *vector.Vector, rows []int) (result types.Value) {
	var values []types.Value
	for _, row := range rows {
		if !v.IsNull(row) {
			values = append(values, v.Value(row))
		}
	}
	if slices.SortFunc(values, v.Type.Compare); a.Distinct {
		values = slices.CompactFunc(values, func(x, y types.Value) bool { return v.Type.Compare(x, y) == 0 })
	}
	switch {
	case a.Function == fragment.CountRows:
		return types.IntValue(int64(len(rows)))
	case a.Function == fragment.Count:
		return types.IntValue(int64(len(values)))
	case len(values) == 0:
		return types.Value{Null: true}
	case a.Function == fragment.Min:
		return values[0]
	case a.Function == fragment.QuantileDisc:
		return values[max(int(math.Ceil(a.Fraction*float64(len(values))))-1, 0)]
	case a.Function == fragment.Max:
		return values[len(values)-1]
	}
	for _, x := range values {
		result.Int, _ = result.Int.Add(x.Int)
		result.Float += x.Float
	}
	return result
}

// The keys move, spread out and fill in, so the index is rebuilt, hashed and made direct again.
func TestGroupsSurviveChangesOfIndex(t *testing.T) {
	inputs := []types.Type{types.Of(types.BigInt)}
	g := &fragment.Grouping{Keys: 1, Aggregates: []fragment.Aggregate{{Function: fragment.CountRows}}}
	table, want := newTable(t, g, inputs, []int{0}), map[int64]int64{}
	r := rand.New(rand.NewPCG(1, 1))
	for round := range int64(400) {
		batch := vector.NewBatch(inputs)
		for range 1000 {
			key := r.Int64N(min(1<<21, int64(10)<<(round/4%40))) - 50*round
			batch.AppendValues(types.IntValue(key))
			want[key]++
		}
		fixture.Must(t, table.Add(batch, nil))
	}
	got := map[int64]int64{}
	fixture.Must(t, table.Finish(func(b *vector.Batch) error {
		for row, key := range b.Columns[0].Ints {
			got[key] = b.Columns[1].Ints[row]
		}
		return nil
	}))
	if !maps.Equal(got, want) {
		t.Errorf("got %d groups, want %d, or their counts differ", len(got), len(want))
	}
}

// The groups of a batch are one, few, neighbours or far apart, wherever they start.
func TestSumsOfNeighbouringGroups(t *testing.T) {
	inputs := []types.Type{types.Of(types.BigInt), types.Of(types.BigInt)}
	g := &fragment.Grouping{Keys: 1, Aggregates: []fragment.Aggregate{
		{Function: fragment.CountRows}, {Function: fragment.Sum, Input: 1}, {Function: fragment.Count, Input: 1}, {Function: fragment.Max, Input: 1},
	}}
	table, all, r := newTable(t, g, inputs, []int{0}), vector.NewBatch(inputs), rand.New(rand.NewPCG(1, 1))
	for key := range int64(700) {
		all.AppendValues(types.IntValue(key), types.IntValue(0))
	}
	fixture.Must(t, table.Add(all, nil))
	for _, span := range slices.Repeat([]int64{1, 2, 8, 9, 100, 256, 257}, 2) {
		batch, first := vector.NewBatch(inputs), r.Int64N(400)
		for range 4200 + r.IntN(8) {
			batch.AppendValues(types.IntValue(first+r.Int64N(span)), types.IntValue(r.Int64N(2000)-1000))
		}
		all.AppendRange(batch, 0, batch.Rows)
		fixture.Must(t, table.Add(batch, nil))
	}
	var got []string
	fixture.Must(t, table.Finish(func(b *vector.Batch) error {
		got = append(got, fixture.Lines(b)...)
		return nil
	}))
	if slices.Sort(got); !slices.Equal(got, naiveGroups(g, []int{0}, all)) {
		t.Errorf("got %.600q", strings.Join(got, " "))
	}
}

func sumOf(t *testing.T, typ types.Type, values ...types.Value) (sum types.Value, err error) {
	table := newTable(t, &fragment.Grouping{Aggregates: []fragment.Aggregate{{Function: fragment.Sum}}}, []types.Type{typ}, nil)
	batch := vector.NewBatch([]types.Type{typ})
	for _, v := range values {
		batch.AppendValues(v)
	}
	if err := table.Add(batch, nil); err != nil {
		return sum, err
	}
	err = table.Finish(func(b *vector.Batch) error {
		sum = b.Columns[0].Value(0)
		return nil
	})
	return sum, err
}

func TestSumOverflowIsAnError(t *testing.T) {
	greatest, _ := int128.Pow10(38).Sub(int128.From(1))
	for _, other := range []int128.Int{int128.From(1), greatest} {
		if sum, err := sumOf(t, types.DecimalOf(38, 0), types.Value{Int: greatest}, types.Value{Int: other}); err == nil {
			t.Errorf("got %v", sum)
		}
	}
}

func TestFloatSumKeepsWhatRoundingLoses(t *testing.T) {
	big := math.Ldexp(1, 60)
	sum, err := sumOf(t, types.Of(types.Double), types.Value{Float: big}, types.Value{Float: 1}, types.Value{Float: -big})
	if err != nil || sum.Float != 1 {
		t.Errorf("got %v, %v", sum.Float, err)
	}
}

func TestATableThatReducesNothingKeepsSmall(t *testing.T) {
	inputs := []types.Type{types.Of(types.BigInt)}
	flushes := func(cycle int64) (n int) {
		table := newTable(t, &fragment.Grouping{Keys: 1}, inputs, []int{0})
		for from := int64(0); from < 1_000_000; from += 1000 {
			batch := vector.NewBatch(inputs)
			for i := range int64(1000) {
				batch.AppendValues(types.IntValue((from + i) % cycle))
			}
			if fixture.Must(t, table.Add(batch, nil)); table.Full(4 << 20) {
				fixture.Must(t, table.Flush(func(int, *vector.Batch) error { return nil }))
				n++
			}
		}
		return n
	}
	if rising, cycling := flushes(math.MaxInt64), flushes(100_000); rising < 30 || cycling != 0 {
		t.Errorf("rising keys were flushed %d times, and keys that come round %d times", rising, cycling)
	}
}

func TestATableThatExpectsRunsNeverFillsUp(t *testing.T) {
	inputs := []types.Type{types.Of(types.Text)}
	table := newTable(t, &fragment.Grouping{Keys: 1}, inputs, []int{0})
	table.ExpectRuns()
	for from := 0; from < 200_000; from += 1000 {
		batch := vector.NewBatch(inputs)
		for i := range 1000 {
			batch.AppendValues(types.TextValue(fmt.Sprintf("%08d", (from+i)/2)))
		}
		if fixture.Must(t, table.Add(batch, nil)); table.Footprint() > 2<<20 {
			t.Fatalf("%d bytes after %d rows", table.Footprint(), from)
		}
		if table.Full(64 << 20) {
			fixture.Must(t, table.Flush(func(int, *vector.Batch) error { return nil }))
		}
	}
}
