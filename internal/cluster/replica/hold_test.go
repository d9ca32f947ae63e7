package replica

import (
	"testing"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
)

// A node tells its slowness only for a table with replicas, which a join may pair with one without.
func TestAnAnswerWithoutSlownessKeepsTheKnownOne(t *testing.T) {
	p := Cluster{}.NewPicker()
	answer := func(node string, slowness float64) {
		p.learn(&pinReply{Assignment: Assignment{Node: node}}, &rpc.Pinned{Slowness: slowness}, nil)
	}
	answer("busy", 9)
	answer("idle", 2)
	answer("busy", 0)
	list, err := p.Assign([]catalog.Extent{{ID: "a", Bytes: 1, Nodes: []string{"busy", "idle"}}})
	if err != nil || len(list) != 1 || list[0].Node != "idle" {
		t.Errorf("got %+v: %v", list, err)
	}
}
