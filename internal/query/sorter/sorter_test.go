package sorter

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/rowsort"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/sys/sched"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

var bigint, text = types.Of(types.BigInt), types.Of(types.Text)

func space(t testing.TB, pool int64, workers int) spill.Config {
	return spill.Config{Dir: t.TempDir(), Pool: memory.NewPool(pool), Workers: sched.New(workers).Workers(workers)}
}

// feed adds each worker's batches, on all workers at once.
func feed(t testing.TB, c spill.Config, s *Sorter, batches [][]*vector.Batch) {
	fixture.Must(t, c.Workers.Run(t.Context(), len(batches), func(_, worker int) error {
		for _, b := range batches[worker] {
			if err := s.Add(worker, b); err != nil {
				return err
			}
		}
		return nil
	}))
}

func TestSorterMatchesAStableSort(t *testing.T) {
	var mergedTwice, shelved bool
	for seed := range uint64(120) {
		r := rand.New(rand.NewPCG(seed, 0))
		columns, keys := randomOrder(r)
		skip, limit := randomRange(r, seed%3 == 0)
		c := space(t, []int64{1, 1 << 20, 3 << 20, 1 << 30}[seed%4], 1+r.IntN(4))
		s, err := New(c, columns, keys, limit)
		fixture.Must(t, err)
		all, batches := randomBatches(r, columns, 1+r.IntN(c.Workers.Count()))
		s.Skip(skip)
		feed(t, c, s, batches)
		if seed%2 == 0 {
			spoilSample(s)
		}
		shelved = shelved || s.sample.seen > 0
		got := vector.NewBatch(columns)
		fixture.Must(t, s.Finish(t.Context(), func(worker int, b *vector.Batch) error {
			if worker != 0 || b.Rows == 0 || b.Rows > batchRows {
				t.Errorf("seed %d: %d rows left from worker %d", seed, b.Rows, worker)
			}
			got.AppendRange(b, 0, b.Rows)
			return nil
		}))
		want := vector.NewBatch(columns)
		want.AppendRows(all, naiveSort(all, keys, skip, limit))
		// Under a limit, it is open which worker's rows win a tie.
		compared := keys
		for column := 0; column < len(columns) && (len(batches) == 1 || limit == fragment.NoLimit); column++ {
			compared = append(slices.Clip(compared), fragment.SortKey{Column: column})
		}
		if !areEqual(got, want, compared) {
			t.Fatalf("seed %d: %v by %+v, limit %d: got %d rows for %d, or they differ", seed, columns, keys, limit, got.Rows, want.Rows)
		}
		if used, _ := c.Pool.Used(); used != 0 || seed%4 == 3 && s.Spilled() != 0 {
			t.Errorf("seed %d: %d bytes are still reserved, and %d were spilled", seed, used, s.Spilled())
		}
		mergedTwice = mergedTwice || len(s.files) > 1
	}
	if !mergedTwice || !shelved {
		t.Errorf("some sort took two passes to merge: %v; some had a deep offset on disk: %v", mergedTwice, shelved)
	}
}

// randomBatches makes some batches for each worker, and one with all their rows.
func randomBatches(r *rand.Rand, columns []types.Type, workers int) (all *vector.Batch, batches [][]*vector.Batch) {
	all, batches = vector.NewBatch(columns), make([][]*vector.Batch, workers)
	for worker := range batches {
		for range r.IntN(60 / workers) {
			b := fixture.Batch(r, columns, r.IntN(1200))
			batches[worker] = append(batches[worker], b)
			all.AppendRange(b, 0, b.Rows)
		}
	}
	return all, batches
}

func randomRange(r *rand.Rand, isDeep bool) (skip, limit int64) {
	if isDeep {
		skip = 100 + r.Int64N(20_000)
		return skip, skip + 10
	}
	limit = []int64{fragment.NoLimit, fragment.NoLimit, fragment.NoLimit, math.MaxInt64, 0, 10, 700, 5000}[r.IntN(8)]
	return []int64{0, 0, 3, 4000}[r.IntN(4)], limit
}

// spoilSample makes the bracket of a deep offset miss, if there is to be one.
func spoilSample(s *Sorter) {
	if s.sample.seen > 0 {
		first := s.sample.rows.Slice(0, 1).Clone()
		s.sample.rows.AppendRows(first, make([]int32, maxSampled))
	}
}

func randomOrder(r *rand.Rand) (columns []types.Type, keys []fragment.SortKey) {
	for range 1 + r.IntN(4) {
		columns = append(columns, fixture.Types[r.IntN(len(fixture.Types))])
	}
	for range r.IntN(4) {
		keys = append(keys, fragment.SortKey{Column: r.IntN(len(columns)), Descending: r.IntN(2) == 0, NullsFirst: r.IntN(2) == 0})
	}
	return columns, keys
}

func areEqual(a, b *vector.Batch, keys []fragment.SortKey) bool {
	for row := range min(a.Rows, b.Rows) {
		if rowsort.Compare(keys, a, row, b, row) != 0 {
			return false
		}
	}
	return a.Rows == b.Rows
}

func naiveSort(all *vector.Batch, keys []fragment.SortKey, skip, limit int64) []int32 {
	rows := vector.Sequence(nil, 0, all.Rows)
	slices.SortFunc(rows, func(i, j int32) int {
		if c := rowsort.Compare(keys, all, int(i), all, int(j)); c != 0 {
			return c
		}
		return int(i - j)
	})
	if limit >= 0 {
		rows = rows[:min(limit, int64(len(rows)))]
	}
	return rows[min(skip, int64(len(rows))):]
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// Long rows are rare, and all sort last.
func TestSorterKeepsToThePool(t *testing.T) {
	const pool, batches = 16 << 20, 300
	for name, long := range map[string]int{"short rows": 0, "long rows": 128 << 10} {
		c, columns := space(t, pool, 2), []types.Type{text, bigint}
		s, err := New(c, columns, []fragment.SortKey{{Column: 0}}, fragment.NoLimit)
		fixture.Must(t, err)
		r, b, filler := rand.New(rand.NewPCG(1, 0)), vector.NewBatch(columns), []byte(strings.Repeat("z", long))
		before, calls, rows := liveHeap(), 0, 0
		var peak int64
		sample := func() {
			calls++
			if calls%19 == 0 {
				peak = max(peak, liveHeap()-before)
			}
		}
		for range batches {
			b.Reset()
			for ; b.Rows < vector.Size; b.Rows++ {
				prefix := []byte("a remark of some length ")
				if b.Rows == 0 {
					prefix = filler
				}
				b.Columns[0].AppendText(strconv.AppendInt(slices.Clip(prefix), r.Int64(), 36))
				b.Columns[1].AppendInt(r.Int64())
			}
			fixture.Must(t, s.Add(0, b))
			sample()
		}
		var last string
		fixture.Must(t, s.Finish(t.Context(), func(_ int, b *vector.Batch) error {
			if b.Size() > batchBytes || string(b.Columns[0].Text(0)) < last || !rowsort.IsSorted(b, s.keys) {
				t.Errorf("%s: a batch of %d bytes is too large or out of order", name, b.Size())
			}
			last, rows = string(b.Columns[0].Text(b.Rows-1)), rows+b.Rows
			sample()
			return nil
		}))
		if peak > pool || rows != batches*vector.Size {
			t.Errorf("%s took %d bytes, and gave %d rows", name, peak, rows)
		}
	}
}

func TestFailuresEndAllWorkers(t *testing.T) {
	failure := errors.New("enough")
	batch := fixture.Batch(rand.New(rand.NewPCG(1, 0)), []types.Type{bigint}, 50_000)
	for want, fail := range map[string]func(cancel context.CancelCauseFunc) error{
		"enough":         func(context.CancelCauseFunc) error { return failure },
		"internal error": func(context.CancelCauseFunc) error { panic(failure) },
		"canceled": func(cancel context.CancelCauseFunc) error {
			cancel(nil)
			return nil
		},
	} {
		for _, pool := range []int64{1, 8 << 20} {
			c := space(t, pool, 4)
			s, err := New(c, []types.Type{bigint}, []fragment.SortKey{{}}, fragment.NoLimit)
			fixture.Must(t, err)
			feed(t, c, s, [][]*vector.Batch{{batch}})
			ctx, cancel := context.WithCancelCause(t.Context())
			calls := 0
			err = s.Finish(ctx, func(int, *vector.Batch) error {
				calls++
				return fail(cancel)
			})
			cancel(nil)
			if used, _ := c.Pool.Used(); err == nil || !strings.Contains(err.Error(), want) || calls != 1 || used != 0 {
				t.Errorf("got %v for %q after %d calls, with %d bytes reserved", err, want, calls, used)
			}
		}
	}
}
