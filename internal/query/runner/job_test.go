package runner

import (
	"fmt"
	"sync"
	"testing"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/sys/sched"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/layout"
)

// Each extent has the keys n, n+1 and n+2, of which it shares the first and the last.
func TestACheckpointComesAfterAllGroupsOfItsExtents(t *testing.T) {
	bigint := types.Of(types.BigInt)
	columns, disk := fixture.Columns([]types.Type{bigint}), fixture.Disk(t, t.TempDir())
	f := fragment.Whole(append(columns, columns...), nil)
	f.Columns[1].Position = fragment.RowPosition
	f.Grouping = &fragment.Grouping{Keys: 1, Aggregates: []fragment.Aggregate{{Function: fragment.Sum, Input: 1}}}
	f.LocalFinalAgg = &fragment.LocalFinalAgg{Then: fragment.Fragment{Limit: fragment.NoLimit}}
	groups := f.Grouping.GroupTypes(f.OutputTypes())
	for i, t := range groups {
		f.LocalFinalAgg.Then.Outputs = append(f.LocalFinalAgg.Then.Outputs, expr.NewColumn(i, t))
	}
	j := Job{Request: &rpc.Scan{Fragment: *f, Resumable: true}, Disks: 1, Resources: ResourcesOf(2, MinThreadMemory)}
	j.Space = spill.Config{Pool: memory.NewPool(1 << 30), Workers: sched.New(2).Workers(2)}
	for i := range int64(2*maxRound + 3) {
		rows, b := vector.NewBatch([]types.Type{bigint}), &layout.Builder{Columns: columns}
		for key := range int64(3) {
			rows.AppendValues(types.IntValue(2*i + key))
		}
		b.Add((&layout.Encoder{Columns: columns}).Encode(rows))
		j.Extents, j.Request.Firsts = append(j.Extents, fixture.Extent(t, disk, fmt.Sprint(i), b)), append(j.Request.Firsts, 3*i)
		f.LocalFinalAgg.Shared = append(f.LocalFinalAgg.Shared, fragment.Range{Min: types.IntValue(2 * i), Max: types.IntValue(2 * i)})
	}
	var mu sync.Mutex
	var positions, finished, checkpoints int64
	decoder := rpc.NewDecoder([][]types.Type{groups[:2], groups})
	j.Send = func(r *rpc.Result) error {
		mu.Lock()
		defer mu.Unlock()
		if rows := 3 * int64(r.Done); r.Rows == 0 {
			if checkpoints++; rows > 0 && (positions != rows*(rows-1)/2 || finished != int64(r.Done)) {
				t.Errorf("after %d extents, positions sum to %d and %d groups are finished", r.Done, positions, finished)
			}
			return nil
		}
		batch, err := decoder.Decode(r)
		for row := 0; err == nil && row < batch.Rows; row++ {
			positions, finished = positions+batch.Columns[1].Ints[row], finished+int64(r.Stream)
		}
		return err
	}
	if fixture.Must(t, j.Run(t.Context())); checkpoints != 3 {
		t.Errorf("%d rounds ended", checkpoints)
	}
}
