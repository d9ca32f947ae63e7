package window

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/sys/sched"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/internal/testutil/fixture/exchange"
)

// After the columns come a key with many values, and a row's source and number.
var (
	numbered                   = append(slices.Clip(columns), text, bigint, bigint)
	manyKeys, sourceOf, serial = len(columns), len(columns) + 1, len(columns) + 2
)

// cluster is a windower on each of some nodes, and what has left them.
type cluster struct {
	windowers []*Windower
	pools     []*memory.Pool
	workers   int

	mu         sync.Mutex
	partitions map[string]*vector.Batch
	leftFrom   map[string]int
}

func newCluster(t *testing.T, s Spec, nodes, workers int, limit int64) *cluster {
	c := &cluster{workers: workers, partitions: map[string]*vector.Batch{}, leftFrom: map[string]int{}}
	exchanges := []spill.Exchange{nil}
	if nodes > 1 {
		exchanges = exchange.New(nodes)
	}
	for _, e := range exchanges {
		pool := memory.NewPool(limit)
		w, err := NewWindower(spill.Config{Dir: t.TempDir(), Pool: pool, Workers: sched.New(workers).Workers(workers)}, s, numbered, e)
		fixture.Must(t, err)
		c.windowers, c.pools = append(c.windowers, w), append(c.pools, pool)
	}
	return c
}

// finish files the rows that leave by their window partition.
func (c *cluster) finish(t *testing.T, s Spec) {
	var nodes errgroup.Group
	for node, w := range c.windowers {
		nodes.Go(func() error {
			defer w.Close()
			return w.Finish(t.Context(), func(worker int, b *vector.Batch) error {
				c.mu.Lock()
				defer c.mu.Unlock()
				keys, from := &vector.Batch{Rows: b.Rows}, node*c.workers+worker
				for _, column := range s.Partition {
					keys.Columns = append(keys.Columns, b.Columns[column])
				}
				for row, key := range fixture.Lines(keys) {
					if c.partitions[key] == nil {
						c.partitions[key], c.leftFrom[key] = vector.NewBatch(w.OutputTypes()), from
					}
					if c.leftFrom[key] != from || len(s.Partition) == 0 && from != 0 {
						return fmt.Errorf("the partition %q left from worker %d of node %d", key, worker, node)
					}
					c.partitions[key].AppendRange(b, row, row+1)
				}
				return nil
			})
		})
	}
	fixture.Must(t, nodes.Wait())
	for _, pool := range c.pools {
		if used, _ := pool.Used(); used != 0 {
			t.Errorf("%d bytes are still reserved", used)
		}
	}
}

func TestWindowerAgreesWithTheDefinitions(t *testing.T) {
	for seed := range uint64(36) {
		r := rand.New(rand.NewPCG(seed, 2))
		s, nodes, batches := randomSpec(r), 1, 1+r.IntN(3)
		if seed%4 != 0 {
			s.Partition, batches = append(s.Partition, []int{manyKeys, manyKeys, 8}[r.IntN(3)]), 45
			nodes = []int{1, 1, 2, 3}[r.IntN(4)]
		}
		r.Shuffle(len(s.Functions), func(i, j int) { s.Functions[i], s.Functions[j] = s.Functions[j], s.Functions[i] })
		s.Functions = s.Functions[:2]
		c := newCluster(t, s, nodes, 1+r.IntN(4), []int64{1, 1 << 20, 1 << 30}[seed%3])
		var all [][]types.Value
		for range batches {
			b, source := vector.NewBatch(numbered), r.IntN(nodes*c.workers)
			for _, row := range randomRows(r) {
				row = append(row, types.TextValue(fmt.Sprint("key ", r.IntN(90))), types.IntValue(int64(source)), types.IntValue(int64(len(all))))
				b.AppendValues(row...)
				all = append(all, row)
			}
			fixture.Must(t, c.windowers[source/c.workers].Add(source%c.workers, b))
		}
		c.finish(t, s)
		c.check(t, seed, s, all)
	}
}

// check takes the rows that were added, by their numbers, and clears them.
func (c *cluster) check(t *testing.T, seed uint64, s Spec, all [][]types.Value) {
	inOrder := append(slices.Clip(s.Order), fragment.SortKey{Column: serial})
	for _, out := range c.partitions {
		var rows [][]types.Value
		latest := map[types.Value][]types.Value{} // by source
		for i, number := range out.Columns[serial].Ints {
			row := all[number]
			if row == nil {
				t.Fatalf("seed %d: row %d left twice", seed, number)
			}
			earlier := latest[row[sourceOf]]
			if i > 0 && order(numbered, s.Order, rows[i-1], row) > 0 || earlier != nil && order(numbered, inOrder, earlier, row) > 0 {
				t.Fatalf("seed %d: row %d left out of order", seed, number)
			}
			rows, latest[row[sourceOf]], all[number] = append(rows, row), row, nil
		}
		checkPartition(t, seed, s, rows, out)
	}
	if missing := slices.IndexFunc(all, func(row []types.Value) bool { return row != nil }); missing >= 0 {
		t.Fatalf("seed %d: row %d never left", seed, missing)
	}
}
