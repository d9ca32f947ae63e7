package spill_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/sys/sched"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/internal/testutil/fixture/exchange"
)

func TestEachKeyIsInOnePartitionOfOneNode(t *testing.T) {
	for seed := range uint64(18) {
		r := rand.New(rand.NewPCG(seed, 0))
		key, limit := r.IntN(len(fixture.Types)), []int64{1, 1 << 20, 1 << 30}[seed%3]
		var nodes []*spill.Partitions
		for _, x := range exchange.New(2 + r.IntN(3)) {
			c := spill.Config{Dir: t.TempDir(), Pool: memory.NewPool(limit), Workers: sched.New(2).Workers(2)}
			nodes = append(nodes, spill.NewPartitions(c, "a test", fixture.Types, spill.Partitioning{Keys: []int{key}, Exchange: x, Packed: seed%2 == 0}))
			defer nodes[len(nodes)-1].Close()
		}
		var want, got []string
		for range 8 {
			batch := fixture.Batch(r, fixture.Types, r.IntN(1000))
			want = append(want, fixture.Lines(batch)...)
			fixture.Must(t, nodes[r.IntN(len(nodes))].Add(r.IntN(2), batch))
		}
		var sealing errgroup.Group
		sealed := make([][]*spill.Rows, len(nodes))
		for i, p := range nodes {
			sealing.Go(func() (err error) {
				sealed[i], err = p.Seal(t.Context())
				return err
			})
		}
		fixture.Must(t, sealing.Wait())
		owners := map[string]*spill.Rows{}
		for _, partition := range slices.Concat(sealed...) {
			fixture.Must(t, partition.Each(func(b *vector.Batch) error {
				got = append(got, fixture.Lines(b)...)
				for _, value := range fixture.Lines(&vector.Batch{Rows: b.Rows, Columns: b.Columns[key : key+1]}) {
					if owners[value] != nil && owners[value] != partition {
						t.Fatalf("seed %d: the key %s is in two partitions", seed, value)
					}
					owners[value] = partition
				}
				return nil
			}))
		}
		if !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))) {
			t.Fatalf("seed %d: %d rows came back for %d, or they differ", seed, len(got), len(want))
		}
	}
}

// The rows fill several chunks of each partition, so that their buffers change hands.
func TestSealedPartitionsHaveCountedAndKeptTheirRows(t *testing.T) {
	const rows = 400 * vector.Size
	columns, held := slices.Repeat([]types.Type{types.Of(types.BigInt)}, 2), map[bool]int64{}
	for _, packed := range []bool{false, true} {
		c := spill.Config{Dir: t.TempDir(), Pool: memory.NewPool(32 << 20), Workers: sched.Serial()}
		p := spill.NewPartitions(c, "a test", columns, spill.Partitioning{Keys: []int{0}, Packed: packed})
		defer p.Close()
		for batch, row := vector.NewBatch(columns), int64(0); row < rows; row++ {
			batch.AppendValues(types.IntValue(row), types.IntValue(-row))
			if batch.Rows == vector.Size {
				fixture.Must(t, p.Add(0, batch))
				batch.Reset()
			}
		}
		sealed, err := p.Seal(t.Context())
		fixture.Must(t, err)
		held[packed] = sealed[0].Held()
		seen, counted := vector.Bitmap(nil).Empty(rows), int64(0)
		for _, partition := range sealed {
			counted += partition.Len()
			fixture.Must(t, partition.Each(func(b *vector.Batch) error {
				for i, row := range b.Columns[0].Ints {
					if b.Columns[1].Ints[i] == -row {
						seen.Set(int(row))
					}
				}
				return nil
			}))
		}
		if counted != rows || seen.Count() != rows {
			t.Errorf("packed %v: of %d rows, %d were counted and %d came back", packed, rows, counted, seen.Count())
		}
	}
	if held[true] == 0 || 2*held[true] > held[false] {
		t.Errorf("packed rows hold %d bytes, and flat ones %d", held[true], held[false])
	}
}

func TestFilesKeepToTheirQuota(t *testing.T) {
	c := spill.Config{Dir: t.TempDir(), Quota: spill.NewQuota(1 << 20), Pool: memory.NewPool(1), Workers: sched.Serial()}
	batch := fixture.Batch(rand.New(rand.NewPCG(1, 0)), fixture.Types, 1000)
	for range 2 { // closing gives the space back
		rows := spill.NewRows(c, "a test", fixture.Types)
		var err error
		for err == nil && rows.Size() < 1<<30 {
			err = rows.Add(0, batch)
		}
		if spilled := rows.Spilled(); err == nil || !strings.Contains(err.Error(), "--spill-limit") || spilled > 1<<20 || spilled < 1<<19 {
			t.Errorf("after %d bytes: %v", spilled, err)
		}
		rows.Close()
	}
}
