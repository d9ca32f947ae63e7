package engine

import (
	"cmp"
	"context"
	"slices"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/exec"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/frontend/plan/split"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

const (
	// minFinishedSets is the size of table from which finishing can save what asking costs.
	minFinishedSets = 2
	// maxSharedRanges keeps a fragment well within a message, even with keys of text.
	maxSharedRanges = 4096
	// maxRowsBySet is the size of table up to which each block set's range is asked for, and
	// not each extent's. An extent that compaction has merged can have wide gaps.
	maxRowsBySet = maxSharedRanges / 2 * extentwriter.SetRows
	// boundsMemory holds the bounds of 100,000 extents without spilling.
	boundsMemory = 64 << 20
)

// finishing lets the nodes finish the groups of f, if one node has all the extents or they
// have little of some key in common. steps are the frontend's.
func (q *query) finishing(ctx context.Context, t *catalog.Table, f *fragment.Fragment, steps []plan.Step) *fragment.LocalFinalAgg {
	if rows, _ := t.Totals(); !split.CanLocalFinalAgg(f, steps) || rows <= minFinishedSets*int64(cmp.Or(q.SetRows, extentwriter.SetRows)) {
		return nil
	}
	key, shared := q.finishingKey(ctx, t, f)
	whole := !slices.ContainsFunc(t.Extents, func(e catalog.Extent) bool { return len(e.Nodes) != 1 || e.Nodes[0] != t.Extents[0].Nodes[0] })
	if key == fragment.NoKey && !whole {
		return nil
	}
	return &fragment.LocalFinalAgg{Key: key, Whole: whole, Shared: shared, Then: split.AfterGroups(f, steps)}
}

// finishingKey returns the key that extents share least of. Without an answer from the
// nodes there is none: if the fault is real, the query meets it too.
func (q *query) finishingKey(ctx context.Context, t *catalog.Table, f *fragment.Fragment) (best int, ranges []fragment.Range) {
	keys, inputs := split.LocalFinalAggKeys(f)
	if len(keys) == 0 {
		return fragment.NoKey, nil
	}
	if len(t.Extents) == 1 {
		leads := func(input int) bool {
			return t.Layout.Kind == types.Sorted && columnsIn(t, f.Columns)[input].Position == t.Layout.Keys[0].Column
		}
		return keys[max(0, slices.IndexFunc(inputs, leads))], nil
	}
	bounds, err := q.keyBounds(ctx, t, f, inputs)
	if err != nil {
		return fragment.NoKey, nil
	}
	best = fragment.NoKey
	most := 0.5 // ranges of random keys differ a little at their ends, so that a few seem apart
	for i, b := range bounds {
		typ := f.Columns[inputs[i]].Type
		shared := fragment.Overlaps(typ, b.ranges)
		if apart := b.apart(typ, shared); apart > most && len(shared) <= maxSharedRanges {
			most, best, ranges = apart, keys[i], shared
		}
	}
	return best, ranges
}

// keyBounds is the range of a key in each extent or block set that has a value of it.
type keyBounds struct {
	ranges  []fragment.Range
	weights []int64 // in proportion to their block sets
}

// apart returns the share of block sets that are in ranges with some values of their own.
func (b keyBounds) apart(t types.Type, shared []fragment.Range) float64 {
	var own, all int64
	for i, r := range b.ranges {
		if m := r.Meeting(t, shared); len(m) != 1 || t.Compare(m[0].Min, r.Min) > 0 || t.Compare(m[0].Max, r.Max) < 0 {
			own += b.weights[i]
		}
		all += b.weights[i]
	}
	return float64(own) / float64(max(1, all))
}

// keyBounds returns, for each of some inputs of f, its range in each extent or set. It reads
// only footers, and leaves out the block sets that they rule out.
func (q *query) keyBounds(ctx context.Context, t *catalog.Table, f *fragment.Fragment, inputs []int) ([]keyBounds, error) {
	bigint := types.Of(types.BigInt)
	extremes := plan.Aggregate{Grouping: fragment.Grouping{Keys: 1, Aggregates: []fragment.Aggregate{{Function: fragment.CountRows}}}, Sets: [][]int{{0}}}
	rough := fragment.Fragment{
		Columns: append([]fragment.Column(nil), f.Columns...), Filter: f.Filter, Outputs: []*expr.Expr{expr.NewColumn(len(f.Columns), bigint)},
		Grouping: &extremes.Grouping, Limit: fragment.NoLimit, StatsOnly: true,
	}
	unit := fragment.Column{Position: fragment.ExtentPosition, Type: bigint}
	if rows, _ := t.Totals(); rows <= maxRowsBySet {
		unit.Position = fragment.SetPosition
	}
	rough.Columns = append(rough.Columns, unit)
	for i, input := range inputs {
		rough.Outputs = append(rough.Outputs, expr.NewColumn(input, f.Columns[input].Type))
		extremes.Aggregates = append(extremes.Aggregates, fragment.Aggregate{Function: fragment.Min, Input: 1 + i}, fragment.Aggregate{Function: fragment.Max, Input: 1 + i})
	}
	bounds := make([]keyBounds, len(inputs))
	collect := func(b *vector.Batch) error {
		for i := range inputs {
			for row, least, greatest := 0, b.Columns[2+2*i], b.Columns[3+2*i]; row < b.Rows; row++ {
				if !least.IsNull(row) {
					bounds[i].ranges = append(bounds[i].ranges, fragment.Range{Min: least.Value(row), Max: greatest.Value(row)})
					bounds[i].weights = append(bounds[i].weights, b.Columns[1].Ints[row])
				}
			}
		}
		return nil
	}
	steps, err := exec.New(ctx, exec.Config{
		Inputs: rough.OutputTypes(), Partial: true, Steps: []plan.Step{extremes}, Space: spill.Config{Dir: q.space.Dir, Memory: boundsMemory}, Out: collect,
	})
	if err != nil {
		return nil, err
	}
	defer steps.Close()
	before := q.stats.Stats
	_, err = q.scan(ctx, t, rpc.Scan{Fragment: rough}, nil, steps)
	q.stats.Stats = before
	if err != nil {
		return nil, err
	}
	return bounds, steps.Finish()
}
