package runner

import (
	"testing"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/pushdown"
)

func TestRoundsStayShortWhereExtentsYieldManyRows(t *testing.T) {
	const done = 100
	j := Job{Request: &rpc.Scan{Resumable: true}, Extents: make([]pushdown.Extent, 1000), Disks: 2}
	for rowsEach, want := range map[int64]int{0: 32, 1 << 20: 32, 4 << 20: 8, 16 << 20: 2, 1 << 30: 2} {
		if got := j.checkpointAfter(done, done*rowsEach) - done; got != want {
			t.Errorf("at %d rows an extent, a round has %d extents, want %d", rowsEach, got, want)
		}
	}
}
