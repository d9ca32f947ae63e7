package split

import (
	"slices"

	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/join"
)

// A shuffle costs a few round trips to each node, and its checkpoints. Below these sizes the
// frontend is done sooner.
const (
	minShuffledGroups = 50_000
	minShuffledRows   = 200_000 // of a window, or of an aggregate that keeps values
	minShuffledBuild  = 4 << 20 // bytes
)

const (
	// maxShuffledSets bounds the channels of an aggregate, each of which all nodes must end.
	maxShuffledSets = 64
	// maxTopRows is the top-k up to which a scan's cutoff gains more than a full sorter does.
	maxTopRows = 1 << 14
	// broadcastCost is what a byte that is sent to a node and built into its table costs,
	// where one that is shuffled costs 1.
	broadcastCost = 2
)

func (r Rules) canShuffle(j plan.Join) bool {
	return r.Nodes > 1 && len(j.Keys) > 0 && j.Kind != fragment.In
}

// shouldShuffle weighs sending the build side to every node against moving both sides once.
func (r Rules) shouldShuffle(j plan.Join) bool {
	build, probe := j.Input.Rows*j.Width, j.ProbeRows*j.ProbeWidth
	fits := build+j.Input.Rows*float64(join.Footprint(1, 0)) <= float64(r.Room)
	return r.Always || !fits || build >= minShuffledBuild && broadcastCost*build*float64(r.Nodes) > build+probe
}

func (r Rules) finishesGroups(a plan.Aggregate) bool {
	keepsValues := slices.ContainsFunc(a.Aggregates, fragment.Aggregate.KeepsValues)
	switch {
	case r.Nodes == 0 || r.Nodes > 1 && len(a.Sets) > maxShuffledSets:
		return false
	case r.Always:
		return true
	case r.Nodes == 1:
		return a.Keys > 0 || keepsValues
	}
	return a.Groups >= minShuffledGroups || keepsValues && a.InputRows >= minShuffledRows
}

func (r Rules) finishesWindow(w plan.Window) bool {
	return r.Nodes == 1 || r.Nodes > 1 && len(w.Partition) > 0 && (r.Always || w.InputRows >= minShuffledRows)
}
