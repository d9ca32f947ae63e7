package runner

import (
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/sys/sched"
	"github.com/scand-db/scand/pushdown"
)

func TestRequestsThatDoNotFitTogetherAreRefused(t *testing.T) {
	bigint := []types.Type{types.Of(types.BigInt)}
	whole := *fragment.Whole([]types.Column{{Type: bigint[0]}}, nil)
	joinWith := func(input int, build []types.Type) fragment.Operation {
		return fragment.Operation{Join: &fragment.Join{Kind: fragment.Inner, Build: build, Outputs: []int{0}}, Input: input}
	}
	count := fragment.Window{Functions: []fragment.WindowFunction{{Name: "row_number"}}}
	local := &rpc.Team{Nodes: []string{"a"}, Local: true}
	for name, c := range map[string]struct {
		operations []fragment.Operation
		inputs     int
		team       *rpc.Team
		want       string
	}{
		"a join with its input":     {[]fragment.Operation{joinWith(1, bigint)}, 1, local, ""},
		"an input used twice":       {[]fragment.Operation{joinWith(1, bigint), joinWith(1, bigint)}, 1, local, "inputs"},
		"an input that is not used": {nil, 1, local, "inputs"},
		"the fragment as its input": {[]fragment.Operation{joinWith(1, bigint)}, 0, local, "inputs"},
		"an input of other types":   {[]fragment.Operation{joinWith(1, []types.Type{types.Of(types.Text)})}, 1, local, "inputs"},
		"an input without a team":   {[]fragment.Operation{joinWith(1, bigint)}, 1, nil, "does not have"},
		"a sort of some nodes":      {[]fragment.Operation{{Sort: &fragment.Sort{Limit: 1}}}, 0, &rpc.Team{Nodes: []string{"a"}}, "does not have"},
		"two kinds at once":         {[]fragment.Operation{{Sort: &fragment.Sort{}, Limit: &fragment.Limit{}}}, 0, local, "one kind"},
		"a set of no key":           {[]fragment.Operation{{Aggregate: &fragment.Aggregation{Sets: [][]int{{3}}}}}, 0, local, "grouping sets"},
		"a window without results":  {[]fragment.Operation{{Window: &count}}, 0, local, "announced"},
	} {
		request := &rpc.Scan{Fragment: whole, Team: c.team}
		request.Fragment.Operations = c.operations
		for range c.inputs {
			request.Inputs = append(request.Inputs, rpc.Input{Fragment: whole})
		}
		err := Job{
			Request: request, Inputs: make([][]pushdown.Extent, c.inputs), Disks: 1, Resources: ResourcesOf(1, MinThreadMemory),
			Space: spill.Config{Pool: memory.NewPool(1 << 30), Workers: sched.Serial()}, Send: func(*rpc.Result) error { return nil },
		}.Run(t.Context())
		if (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", name, err, c.want)
		}
	}
}
