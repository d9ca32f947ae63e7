package runner

import (
	"errors"
	"testing"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

func TestRepeatsOfALongTextAreCopiedAFewAtATime(t *testing.T) {
	columns := []types.Column{types.Named("s", types.Text)}
	one, repeats := vector.NewBatch(types.OfColumns(columns)), vector.NewBatch(types.OfColumns(columns))
	one.AppendValues(types.TextValue(string(make([]byte, 64<<10))))
	repeats.Gather(one, make([]int32, vector.Size))
	out := &output{send: func(*rpc.Result) error { return nil }}
	r := newRowReducer(fragment.Whole(columns, nil), Resources{Threads: 1}, out)
	fixture.Must(t, errors.Join(r.add(0, repeats, nil), r.finish()))
	if held := r.buffers[0].Footprint(); held > 4*rpc.ResultBytes || out.rows.Load() != vector.Size {
		t.Errorf("%d rows were sent through a buffer of %d bytes", out.rows.Load(), held)
	}
}
