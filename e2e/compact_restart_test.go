package e2e

import (
	"slices"
	"syscall"
	"testing"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/transport"
)

func TestCompactOutlastsANodeThatIsStopping(t *testing.T) {
	t.Parallel()
	f := startFarm(t, "a", "b")
	stopping := newNode(t, "c").up(t, "--server", f.place, "--memory", "128MiB", "--drain", "1s")
	answerOf(t, f.engine, partitionedSQL, 2)
	table, err := f.engine.Table(t.Context(), "t")
	must(t, err)
	// A request that never comes keeps the node draining, and so refusing work, for the whole second.
	held, err := transport.Open(t.Context(), f.engine.Conn(), "c", rpc.OpPut)
	must(t, err)
	defer held.Close()
	f.expect(checkSQL, checkedRow)
	stopping.signal(syscall.SIGTERM)
	stopping.logged("msg=draining")
	_, err = f.engine.Compact(t.Context(), table)
	must(t, err)
	if slices.ContainsFunc(f.extents(), catalog.Extent.IsMarked) {
		t.Error("the compaction has passed over the extents of the node that has stopped")
	}
	f.expect(checkSQL, checkedRow)
}
