package spill_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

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
			nodes = append(nodes, spill.NewPartitions(c, "a test", fixture.Types, spill.Partitioning{Keys: []int{key}, Exchange: x}))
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
