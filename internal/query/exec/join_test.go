package exec_test

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/exec"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/sys/sched"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/internal/testutil/fixture/exchange"
)

// Both sides have a column of each type. In all, the mark is column 2*width.
var width = len(fixture.Types)

func randomJoin(r *rand.Rand, kind fragment.JoinKind) *fragment.Join {
	j := &fragment.Join{Kind: kind, Build: fixture.Types}
	keys := []int{0, 1, 1, 1, 2}[r.IntN(5)]
	if kind == fragment.In {
		keys = 1
	} else if r.IntN(3) == 0 {
		j.Residual, _ = expr.Call(expr.Lt, expr.NewColumn(2, fixture.Types[2]), expr.NewColumn(width+2, fixture.Types[2]))
	}
	for _, column := range r.Perm(width)[:keys] {
		j.Keys = append(j.Keys, fragment.JoinKey{Probe: column, Build: column, NullsEqual: kind != fragment.In && r.IntN(4) == 0})
	}
	switch kind {
	case fragment.Semi, fragment.Anti:
		j.Outputs = []int{0, 3}
	case fragment.Mark, fragment.In:
		j.Outputs = []int{0, 3, 2 * width}
	case fragment.BuildSemi, fragment.BuildAnti:
		j.Outputs = []int{width + 1, width + 3}
	default:
		j.Outputs = []int{0, width + 1, width + 3, 3}
	}
	return j
}

// With little memory the join goes to disk, and takes its partitions in pieces.
func TestJoinsMatchNestedLoops(t *testing.T) {
	kinds := []fragment.JoinKind{
		fragment.Inner, fragment.Left, fragment.Right, fragment.Full, fragment.Single, fragment.Semi,
		fragment.Anti, fragment.Mark, fragment.In, fragment.BuildSemi, fragment.BuildAnti,
	}
	for seed := range 40 * len(kinds) {
		r := rand.New(rand.NewPCG(uint64(seed), 0))
		j := randomJoin(r, kinds[seed%len(kinds)])
		probe, build := randomSide(r), randomSide(r)
		want, twice := nestedLoops(j, probe, build)
		got, err := runJoin(t, r, j, fixture.Types, probe, build)
		if twice && j.Kind == fragment.Single {
			if err == nil || !strings.Contains(err.Error(), "more than one row") {
				t.Fatalf("seed %d: a second match gave %v", seed, err)
			}
		} else if err != nil || !slices.Equal(got, want) {
			t.Fatalf("seed %d: %+v: %d rows, want %d: %v", seed, j, len(got), len(want), err)
		}
	}
}

func randomSide(r *rand.Rand) (batches []*vector.Batch) {
	for range r.IntN(4) {
		batches = append(batches, fixture.Batch(r, fixture.Types, 1+r.IntN(70)))
	}
	return batches
}

// runJoin deals the batches out to the nodes and their workers.
func runJoin(t *testing.T, r *rand.Rand, j *fragment.Join, inputs []types.Type, probe, build []*vector.Batch) (lines []string, _ error) {
	nodes, workers, limit := 1+2*r.IntN(2), 1+r.IntN(3), []int64{1 << 30, 2000}[r.IntN(2)]
	if j.Kind == fragment.In {
		nodes = 1
	}
	var mu sync.Mutex
	var running errgroup.Group
	var starts []func() error
	for node, x := range exchange.New(nodes) {
		if nodes == 1 {
			x = nil
		}
		space := spill.Config{Dir: t.TempDir(), Pool: memory.NewPool(limit), Workers: sched.New(workers).Workers(workers)}
		p, err := exec.New(t.Context(), exec.Config{
			Inputs: inputs, Operations: []fragment.Operation{{Join: j, Input: 1}}, Space: space, Exchange: x,
			Out: func(_ int, b *vector.Batch) error {
				mu.Lock()
				defer mu.Unlock()
				lines = append(lines, fixture.Lines(b)...)
				return nil
			},
		})
		fixture.Must(t, err)
		deal := func(batches []*vector.Batch, add operator.Sink) error {
			return space.Workers.Run(t.Context(), len(batches), func(worker, i int) error {
				if i%nodes != node {
					return nil
				}
				return add(worker, batches[i])
			})
		}
		starts = append(starts, func() error {
			rows := spill.NewRows(space, "a join", j.Build)
			err := errors.Join(deal(build, rows.Add), p.Join(0).Build(rows))
			err = errors.Join(err, deal(probe, func(worker int, b *vector.Batch) error { return p.Add(worker, b, nil) }), p.Finish())
			p.Close()
			if used, _ := space.Pool.Used(); used != 0 {
				t.Errorf("%d bytes are still reserved", used)
			}
			return err
		})
	}
	for _, start := range starts {
		running.Go(start)
	}
	err := running.Wait()
	slices.Sort(lines)
	return lines, err
}

// The build side is large enough for several workers to make its table, and in little memory
// for its partitions to be divided again. A tenth of its rows have one key.
func TestLargeJoins(t *testing.T) {
	const rows = 120_000
	for seed := range uint64(8) {
		r, spread := rand.New(rand.NewPCG(seed, 1)), []int64{1, 1 << 40}[seed%2]
		var side []*vector.Batch
		for from := int64(0); from < rows; from += 4000 {
			b := vector.NewBatch([]types.Type{types.Of(types.BigInt), types.Of(types.Text)})
			for id := from; id < from+4000; id++ {
				b.AppendValues(types.IntValue(max(id, rows/10)*spread), types.TextValue(strings.Repeat("x", 80)))
			}
			side = append(side, b)
		}
		j := &fragment.Join{Kind: fragment.BuildAnti, Build: []types.Type{side[0].Columns[0].Type, side[0].Columns[1].Type}, Keys: []fragment.JoinKey{{}}, Outputs: []int{2}}
		probe := slices.Concat(side[3:7], side[8:])
		got, err := runJoin(t, r, j, j.Build, probe, side)
		if want := fixture.Lines(&vector.Batch{Rows: 4000, Columns: side[7].Columns[:1]}); err != nil || !slices.Equal(got, slices.Sorted(slices.Values(want))) {
			t.Fatalf("seed %d: %d rows have no match, want %d: %v", seed, len(got), len(want), err)
		}
	}
}

func valuesOf(batches []*vector.Batch) (rows [][]types.Value) {
	for _, b := range batches {
		for i := range b.Rows {
			var row []types.Value
			for _, v := range b.Columns {
				row = append(row, v.Value(i))
			}
			rows = append(rows, row)
		}
	}
	return rows
}

func matches(j *fragment.Join, a, b []types.Value) bool {
	for _, k := range j.Keys {
		x, y := a[k.Probe], b[k.Build]
		if x.Null != y.Null || x.Null && !k.NullsEqual || fixture.Types[k.Probe].Compare(x, y) != 0 {
			return false
		}
	}
	return j.Residual == nil || !a[2].Null && !b[2].Null && fixture.Types[2].Compare(a[2], b[2]) < 0
}

// nestedLoops also reports whether a probe row has matched twice.
func nestedLoops(j *fragment.Join, probeSide, buildSide []*vector.Batch) (lines []string, twice bool) {
	out, nulls := vector.NewBatch(j.OutputTypes(fixture.Types)), slices.Repeat([]types.Value{{Null: true}}, width)
	give := func(when bool, a, b []types.Value, mark types.Value, kinds ...fragment.JoinKind) {
		if when && slices.Contains(kinds, j.Kind) {
			all, row := slices.Concat(a, b, []types.Value{mark}), []types.Value{}
			for _, column := range j.Outputs {
				row = append(row, all[column])
			}
			out.AppendValues(row...)
		}
	}
	probe, build := valuesOf(probeSide), valuesOf(buildSide)
	for _, a := range probe {
		var found int64
		for _, b := range build {
			if matches(j, a, b) {
				give(true, a, b, nulls[0], fragment.Inner, fragment.Left, fragment.Right, fragment.Full, fragment.Single)
				found++
			}
		}
		twice = twice || found > 1
		mark := types.IntValue(min(found, 1))
		mark.Null = j.Kind == fragment.In && found == 0 &&
			slices.ContainsFunc(build, func(b []types.Value) bool { return a[j.Keys[0].Probe].Null || b[j.Keys[0].Build].Null })
		give(found == 0, a, nulls, mark, fragment.Left, fragment.Full, fragment.Single, fragment.Anti, fragment.Mark, fragment.In)
		give(found > 0, a, nulls, mark, fragment.Semi, fragment.Mark, fragment.In)
	}
	for _, b := range build {
		found := slices.ContainsFunc(probe, func(a []types.Value) bool { return matches(j, a, b) })
		give(!found, nulls, b, nulls[0], fragment.Right, fragment.Full, fragment.BuildAnti)
		give(found, nulls, b, nulls[0], fragment.BuildSemi)
	}
	return slices.Sorted(slices.Values(fixture.Lines(out))), twice
}
