package hashagg

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/sys/sched"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/internal/testutil/fixture/exchange"
	"github.com/scand-db/scand/preagg"
)

var seeds = flag.Uint64("seeds", 40, "how many random groupings to try")

const ample = 1 << 30

var bigint, double, text = types.Of(types.BigInt), types.Of(types.Double), types.Of(types.Text)

func newConfig(t testing.TB, pool int64, workers int) spill.Config {
	c := spill.Config{Dir: t.TempDir(), Pool: memory.NewPool(pool), Workers: sched.New(workers).Workers(workers)}
	t.Cleanup(func() {
		if used, _ := c.Pool.Used(); used != 0 {
			t.Errorf("%d bytes are still reserved", used)
		}
	})
	return c
}

func newAggregator(t testing.TB, c spill.Config, g *fragment.Grouping, inputs []types.Type, sets [][]int, e spill.Exchange) *Aggregator {
	a, err := New(c, g, inputs, sets, e)
	fixture.Must(t, err)
	t.Cleanup(a.Close)
	return a
}

// finish returns the groups of all nodes, in the order in which they came.
func finish(t *testing.T, nodes ...*Aggregator) (lines []string) {
	var mu sync.Mutex
	all, ctx := errgroup.WithContext(t.Context())
	for _, a := range nodes {
		all.Go(func() error {
			return a.Finish(ctx, func(_ int, b *vector.Batch) error {
				if b.Rows > 1 && b.Size() > maxBatchBytes+8*b.Rows || !b.IsRectangular() {
					return fmt.Errorf("a batch of %d rows has %d bytes, or is ragged", b.Rows, b.Size())
				}
				mu.Lock()
				defer mu.Unlock()
				lines = append(lines, fixture.Lines(b)...)
				return nil
			})
		})
	}
	fixture.Must(t, all.Wait())
	return lines
}

// column returns the rows from from up to to of a function.
func column(typ types.Type, from, to int, value func(row int) types.Value) *vector.Vector {
	v := vector.New(typ)
	for row := from; row < to; row++ {
		v.AppendValue(value(row))
	}
	return v
}

// randomGrouping leaves out the variances, whose last digits depend on the order of rows.
func randomGrouping(r *rand.Rand) (g *fragment.Grouping, inputs []types.Type, sets [][]int) {
	g = &fragment.Grouping{Keys: r.IntN(4)}
	sets = make([][]int, max(1, r.IntN(8)-3))
	for k := range g.Keys {
		inputs = append(inputs, fixture.Types[r.IntN(len(fixture.Types))])
		for i := range sets {
			if r.IntN(5) > i {
				sets[i] = append(sets[i], k)
			}
		}
	}
	inputs = append(inputs, fixture.Types...)
	functions := []fragment.Function{
		fragment.CountRows, fragment.Count, fragment.Sum, fragment.Max, fragment.QuantileCont, fragment.QuantileDisc, fragment.ApproxCountDistinct,
		fragment.BitXor, fragment.Histogram, fragment.Mad, fragment.Entropy,
	}
	for range r.IntN(5) {
		a := fragment.Aggregate{Function: functions[r.IntN(len(functions))], Input: r.IntN(len(inputs)), Distinct: r.IntN(2) == 0, Fraction: r.Float64()}
		a.Descending = r.IntN(2) == 0
		if _, ok := a.Function.ResultType(inputs[a.Input]); ok {
			g.Aggregates = append(g.Aggregates, a)
		}
	}
	return g, inputs, sets
}

// Rows come as they are, with weights, and as partial groups.
func TestGroupsMatchOneTable(t *testing.T) {
	var spilled uint64
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			if checkRandomGrouping(t, rand.New(rand.NewPCG(seed, 0))) > 0 {
				spilled++
			}
		})
	}
	if spilled < *seeds/8 {
		t.Errorf("only %d groupings spilled", spilled)
	}
}

func checkRandomGrouping(t *testing.T, r *rand.Rand) (spilled int64) {
	g, inputs, sets := randomGrouping(r)
	pool, workers := []int64{1, 1, 2 << 20, ample}[r.IntN(4)], 1+r.IntN(4)
	exchanges := []spill.Exchange{nil}
	if r.IntN(3) == 0 {
		exchanges = exchange.New(1 + r.IntN(4))
	}
	var nodes []*Aggregator
	for _, e := range exchanges {
		nodes = append(nodes, newAggregator(t, newConfig(t, pool, workers), g, inputs, sets, e))
	}
	partial, err := NewPartial(newConfig(t, pool, workers), g, inputs, nodes[0].Merge)
	fixture.Must(t, err)
	var batches []*vector.Batch
	var weights [][]int64
	for i := range r.IntN(12) {
		batches, weights = append(batches, fixture.Batch(r, inputs, r.IntN(2500))), append(weights, nil)
		for row := 0; i%4 == 1 && row < batches[i].Rows; row++ {
			weights[i] = append(weights[i], 1+r.Int64N(3))
		}
		add := nodes[r.IntN(len(nodes))].AddWeighted
		if r.IntN(2) == 0 {
			add = partial.Add
		}
		fixture.Must(t, add(r.IntN(workers), batches[i], weights[i]))
	}
	fixture.Must(t, partial.Flush(t.Context()))
	check(t, finish(t, nodes...), g, inputs, sets, batches, weights)
	return nodes[0].Spilled()
}

// check compares some groups with those of one table for each set.
func check(t *testing.T, got []string, g *fragment.Grouping, inputs []types.Type, sets [][]int, batches []*vector.Batch, weights [][]int64) {
	var want []string
	for number, set := range sets {
		table, err := preagg.NewTable(g, inputs, set)
		fixture.Must(t, err)
		for i, batch := range batches {
			fixture.Must(t, table.Add(batch, weights[i]))
		}
		fixture.Must(t, table.Finish(operator.NumberSet(number, func(b *vector.Batch) error {
			want = append(want, fixture.Lines(b)...)
			return nil
		})))
	}
	slices.Sort(got)
	slices.Sort(want)
	if !slices.Equal(got, want) {
		t.Fatalf("%+v by %v:\ngot  %.400s\nwant %.400s", g, sets, strings.Join(got, " "), strings.Join(want, " "))
	}
}

// Tables are merged, flushed or bypassed, and quantiles list their values.
func TestManyGroups(t *testing.T) {
	const rows, step = 90_000, 1000
	inputs, sets := []types.Type{bigint, double}, [][]int{{0}}
	g := &fragment.Grouping{Keys: 1, Aggregates: []fragment.Aggregate{
		{Function: fragment.QuantileCont, Input: 1, Fraction: 0.4}, {Function: fragment.Count, Input: 1, Distinct: true}, {Function: fragment.CountRows},
	}}
	r := rand.New(rand.NewPCG(1, 0))
	for name, c := range map[string]struct {
		workers int
		groups  int64
		partial bool
	}{
		"merged": {2, 20_000, false}, "together": {3, 100_000, false}, "flushed": {maxTogether + 1, 100_000, false},
		"bypassed": {2, 1 << 30, false}, "sent": {2, 1000, true},
	} {
		t.Run(name, func(t *testing.T) {
			a := newAggregator(t, newConfig(t, ample, c.workers), g, inputs, sets, nil)
			p, err := NewPartial(newConfig(t, ample, c.workers), g, inputs, a.Merge)
			fixture.Must(t, err)
			add := a.AddWeighted
			if c.partial {
				add = p.Add
			}
			batches, weights := make([]*vector.Batch, rows/step), make([][]int64, rows/step)
			for i := range batches {
				batches[i] = &vector.Batch{Rows: step, Columns: []*vector.Vector{
					column(bigint, 0, step, func(int) types.Value { return types.IntValue(r.Int64N(c.groups) << 20) }),
					column(double, 0, step, func(int) types.Value { return types.Value{Float: float64(r.IntN(500)), Null: r.IntN(50) == 0} }),
				}}
				if i%7 == 0 {
					weights[i] = slices.Repeat([]int64{1, 3}, step/2)
				}
				fixture.Must(t, add(i%c.workers, batches[i], weights[i]))
			}
			fixture.Must(t, p.Flush(t.Context()))
			check(t, finish(t, a), g, inputs, sets, batches, weights)
		})
	}
}

func TestFewGroupsLeaveInOrderOfAppearance(t *testing.T) {
	a := newAggregator(t, newConfig(t, ample, 3), &fragment.Grouping{Keys: 1}, []types.Type{bigint}, [][]int{{0}}, nil)
	for worker, keys := range [][]int64{{7, 3}, {9, 3, 1}, {2}} {
		fixture.Must(t, a.Add(worker, &vector.Batch{Rows: len(keys), Columns: []*vector.Vector{{Type: bigint, Ints: keys}}}))
	}
	if got := strings.Join(finish(t, a), " "); got != "7|0| 3|0| 9|0| 1|0| 2|0|" {
		t.Errorf("got %s", got)
	}
}

// The values are a permutation of the numbers below n, twice over.
func TestTheValuesOfOneGroup(t *testing.T) {
	const n = 60_000
	g := &fragment.Grouping{Aggregates: []fragment.Aggregate{
		{Function: fragment.Count, Distinct: true},
		{Function: fragment.Count},
		{Function: fragment.QuantileCont, Fraction: 0.5},
		{Function: fragment.QuantileDisc, Fraction: 1, Distinct: true},
		{Function: fragment.QuantileDisc},
		{Function: fragment.VarPop, Distinct: true},
	}}
	for _, pool := range []int64{1, ample} {
		a := newAggregator(t, newConfig(t, pool, 2), g, []types.Type{double}, [][]int{nil}, nil)
		for from := 0; from < 2*n; from += 1000 {
			values := column(double, from, from+1000, func(row int) types.Value { return types.Value{Float: float64(row * 7919 % n)} })
			fixture.Must(t, a.Add(from/1000%2, &vector.Batch{Rows: 1000, Columns: []*vector.Vector{values}}))
		}
		got := finish(t, a)
		if len(got) != 1 || !strings.HasPrefix(got[0], "60000|120000|29999.5|59999.0|0.0|299999999.91") || (a.Spilled() > 0) != (pool == 1) {
			t.Errorf("with %d bytes, got %q and spilled %d", pool, got, a.Spilled())
		}
	}
}

// sent returns how many partial groups a node sends for some keys.
func sent(t *testing.T, rows int, sorted bool, key func(row int) int64) (before, after int) {
	g := &fragment.Grouping{Keys: 1, Aggregates: []fragment.Aggregate{{Function: fragment.CountRows}}}
	var counted int64
	p, err := NewPartial(newConfig(t, ample, 1), g, []types.Type{bigint}, func(_, _ int, b *vector.Batch) error {
		after += b.Rows
		for _, n := range b.Columns[1].Ints {
			counted += n
		}
		return nil
	})
	fixture.Must(t, err)
	if sorted {
		fixture.Must(t, p.ExpectRuns(0))
	}
	for from := 0; from < rows; from += 1000 {
		keys := column(bigint, from, from+1000, func(row int) types.Value { return types.IntValue(key(row)) })
		fixture.Must(t, p.Add(0, &vector.Batch{Rows: 1000, Columns: []*vector.Vector{keys}}, nil))
	}
	before = after
	fixture.Must(t, p.Flush(t.Context()))
	if counted != int64(rows) {
		t.Errorf("%d of %d rows were counted", counted, rows)
	}
	return before, after
}

func TestRowsPassATableThatReducesNothing(t *testing.T) {
	const rows = 400_000
	r := rand.New(rand.NewPCG(1, 0))
	if passed, _ := sent(t, rows, false, func(int) int64 { return r.Int64() }); passed < rows/2 {
		t.Errorf("only %d unique keys passed", passed)
	}
	if passed, _ := sent(t, rows, false, func(row int) int64 { return int64(row ^ 1) }); passed > 0 {
		t.Errorf("%d keys passed a direct index", passed)
	}
}

func TestAFrequentKeyCollapsesInASmallTable(t *testing.T) {
	const rows, others = 400_000, 360_000
	r := rand.New(rand.NewPCG(1, 0))
	early, all := sent(t, rows, false, func(row int) int64 { return r.Int64() * int64(min(row%10, 1)) })
	if all-early > 2*cachedGroups || all > others+rows/cachedGroups {
		t.Errorf("%d groups were sent for %d keys, and %d of them at the end", all, others+1, all-early)
	}
}

func TestATableGrowsToHoldKeysThatComeRoundInTurn(t *testing.T) {
	const rows, keys = 4_000_000, 50_000
	_, all := sent(t, rows, false, func(row int) int64 { return int64(kernel.Mix(uint64(row / 2 % keys))) })
	if all > (flushesPerGrowth+2)*keys {
		t.Errorf("%d groups were sent for %d keys", all, keys)
	}
}

func TestSortedGroupsAreSentEarly(t *testing.T) {
	const rows = 200_000
	if early, all := sent(t, rows, true, func(row int) int64 { return int64(row / 2) }); early < rows/3 || all != rows/2 {
		t.Errorf("%d of %d groups were sent early", early, all)
	}
}

func TestLargeBatchesLeaveInPieces(t *testing.T) {
	g := &fragment.Grouping{Keys: 1, Aggregates: []fragment.Aggregate{{Function: fragment.Max}}}
	a := newAggregator(t, newConfig(t, ample, 1), g, []types.Type{text}, [][]int{{0}}, nil)
	keys := column(text, 0, 40, func(row int) types.Value { return types.TextValue(strings.Repeat("x", 100_000+row)) })
	fixture.Must(t, a.Add(0, &vector.Batch{Rows: 40, Columns: []*vector.Vector{keys}}))
	if got := finish(t, a); len(got) != 40 {
		t.Errorf("got %d groups", len(got))
	}
}

func cube(keys int) (sets [][]int) {
	for mask := 1<<keys - 1; mask >= 0; mask-- {
		sets = append(sets, slices.DeleteFunc(firstColumns(keys), func(k int) bool { return mask>>k&1 == 0 }))
	}
	return sets
}

func TestALargeCubeOfFewRowsTakesLittleMemory(t *testing.T) {
	const keys, rows = 12, 10
	c, batch := newConfig(t, ample, 2), &vector.Batch{Rows: rows}
	for range keys {
		batch.Columns = append(batch.Columns, column(bigint, 0, rows, func(row int) types.Value { return types.IntValue(int64(row)) }))
	}
	a := newAggregator(t, c, &fragment.Grouping{Keys: keys}, slices.Repeat([]types.Type{bigint}, keys), cube(keys), nil)
	fixture.Must(t, a.Add(0, batch))
	got := finish(t, a)
	if _, peak := c.Pool.Used(); len(got) != (1<<keys-1)*rows+1 || peak > 256<<10 {
		t.Errorf("got %d groups in %d bytes", len(got), peak)
	}
}

// The sets have few groups beside those of all keys, so that each is derived from a finer one,
// and several at once.
func TestSetsAreDerivedFromFinerOnes(t *testing.T) {
	const rows = 40_000
	inputs, batch := []types.Type{bigint, text, bigint, bigint}, &vector.Batch{Rows: rows}
	for i, values := range []int{211, 31, 7, rows} {
		batch.Columns = append(batch.Columns, column(inputs[i], 0, rows, func(row int) types.Value { return fixture.Value(inputs[i], int64(row%values)) }))
	}
	g := &fragment.Grouping{Keys: 3, Aggregates: []fragment.Aggregate{
		{Function: fragment.CountRows}, {Function: fragment.Sum, Input: 3}, {Function: fragment.Min, Input: 1},
	}}
	for _, sets := range [][][]int{cube(3), cube(3)[1:]} {
		a := newAggregator(t, newConfig(t, 4<<20, 2), g, inputs, sets, nil)
		fixture.Must(t, a.Add(1, batch))
		check(t, finish(t, a), g, inputs, sets, []*vector.Batch{batch}, [][]int64{nil})
	}
}

func TestACancelEndsTheFinish(t *testing.T) {
	a := newAggregator(t, newConfig(t, 1, 1), &fragment.Grouping{Keys: 1}, []types.Type{bigint}, [][]int{{0}}, nil)
	keys := column(bigint, 0, 20_000, func(row int) types.Value { return types.IntValue(int64(row)) })
	fixture.Must(t, a.Add(0, &vector.Batch{Rows: keys.Len(), Columns: []*vector.Vector{keys}}))
	ctx, cancel := context.WithCancel(t.Context())
	batches := 0
	err := a.Finish(ctx, func(int, *vector.Batch) error {
		batches++
		cancel()
		return nil
	})
	if !errors.Is(err, context.Canceled) || batches != 1 {
		t.Errorf("got %v after %d batches", err, batches)
	}
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestGroupsKeepToThePool(t *testing.T) {
	const batches, pool = 400, 8 << 20
	inputs := []types.Type{text, bigint}
	g := &fragment.Grouping{Keys: 1, Aggregates: []fragment.Aggregate{{Function: fragment.Max, Input: 1}}}
	a := newAggregator(t, newConfig(t, pool, 1), g, inputs, [][]int{{0}}, nil)
	r, batch, before := rand.New(rand.NewPCG(1, 0)), vector.NewBatch(inputs), liveHeap()
	var peak int64
	var calls, groups int
	sample := func() {
		calls++
		if calls%23 == 0 {
			peak = max(peak, liveHeap()-before)
		}
	}
	for range batches {
		for batch.Reset(); batch.Rows < vector.Size; {
			batch.AppendValues(types.TextValue("a remark of some length "+strconv.FormatInt(r.Int64(), 36)), types.IntValue(r.Int64()))
		}
		fixture.Must(t, a.Add(0, batch))
		sample()
	}
	fixture.Must(t, a.Finish(t.Context(), func(_ int, b *vector.Batch) error {
		groups += b.Rows
		sample()
		return nil
	}))
	if peak > pool || groups != batches*vector.Size {
		t.Errorf("%d groups took %d bytes", groups, peak)
	}
}

func TestALargeExchangeFinishesLargePartitionsInPieces(t *testing.T) {
	g := &fragment.Grouping{Keys: 1, Aggregates: []fragment.Aggregate{{Function: fragment.Max, Input: 1}}}
	inputs, sets := []types.Type{bigint, bigint}, [][]int{{0}}
	var nodes []*Aggregator
	for _, e := range exchange.New(16) {
		nodes = append(nodes, newAggregator(t, newConfig(t, ample, 1), g, inputs, sets, e))
	}
	var batches []*vector.Batch
	for from := 0; from < 32*pieceGroups; from += vector.Size {
		// Three keys make their partitions large, and the others fill the pieces.
		keys := column(bigint, from, from+vector.Size, func(row int) types.Value {
			if row%32 == 0 {
				return types.IntValue(int64(row))
			}
			return types.IntValue(int64(row % 3))
		})
		values := column(bigint, from, from+vector.Size, func(row int) types.Value { return types.IntValue(int64(row * 7919 % 1000003)) })
		batches = append(batches, &vector.Batch{Rows: vector.Size, Columns: []*vector.Vector{keys, values}})
		fixture.Must(t, nodes[0].states[0].stages[0].scatter(0, 0, batches[len(batches)-1])) // no table reduces them
	}
	check(t, finish(t, nodes...), g, inputs, sets, batches, make([][]int64, len(batches)))
}
