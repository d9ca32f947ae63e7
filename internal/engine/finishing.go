package engine

import (
	"cmp"
	"context"
	"slices"

	"github.com/scand-db/scand/internal/catalog"
	"github.com/scand-db/scand/internal/expr"
	"github.com/scand-db/scand/internal/finalize"
	"github.com/scand-db/scand/internal/fragment"
	"github.com/scand-db/scand/internal/plan"
	"github.com/scand-db/scand/internal/seal"
	"github.com/scand-db/scand/internal/spill"
	"github.com/scand-db/scand/internal/split"
	"github.com/scand-db/scand/internal/types"
	"github.com/scand-db/scand/internal/vector"
	"github.com/scand-db/scand/internal/wire"
)

const (
	// minFinishedSets is the size of table from which finishing can save what asking costs.
	minFinishedSets = 2
	// maxSharedRanges keeps a fragment well within a message, even with keys of text.
	maxSharedRanges = 4096
	// boundsMemory holds the bounds of 100,000 extents without spilling.
	boundsMemory = 64 << 20
)

// finishing lets the nodes finish the groups of f, if the extents have little of some key
// in common. steps are the frontend's. Without an answer from the nodes it returns nil:
// if the fault is real, the query meets it too.
func (q *query) finishing(ctx context.Context, t *catalog.Table, f *fragment.Fragment, steps []plan.Step) *fragment.Finishing {
	keys, inputs := split.FinishingKeys(f, steps)
	if rows, _ := t.Totals(); len(keys) == 0 || rows <= minFinishedSets*int64(cmp.Or(q.SetRows, seal.SetRows)) {
		return nil
	}
	if len(t.Extents) == 1 {
		leads := func(input int) bool {
			return t.Layout.Kind == types.Sorted && columnsIn(t, f.Columns)[input].Position == t.Layout.Keys[0].Column
		}
		return &fragment.Finishing{Key: keys[max(0, slices.IndexFunc(inputs, leads))], Then: split.AfterGroups(f, steps)}
	}
	bounds, err := q.extentBounds(ctx, t, f, inputs)
	if err != nil {
		return nil
	}
	var best *fragment.Finishing
	most := 0.5 // extents of random keys differ a little at their ends, so that a few seem apart
	for i, b := range bounds {
		typ := f.Columns[inputs[i]].Type
		shared := fragment.Overlaps(typ, b.ranges)
		if apart := b.apart(typ, shared); apart > most && len(shared) <= maxSharedRanges {
			most, best = apart, &fragment.Finishing{Key: keys[i], Shared: shared, Then: split.AfterGroups(f, steps)}
		}
	}
	return best
}

// keyBounds is the range of a key in each extent that has a value of it.
type keyBounds struct {
	ranges  []fragment.Range
	weights []int64 // in proportion to their block sets
}

// apart returns the share of block sets that are in extents with some values of their own.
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

// extentBounds returns, for each of some inputs of f, its range in each extent. It reads
// only footers, and leaves out the block sets that they rule out.
func (q *query) extentBounds(ctx context.Context, t *catalog.Table, f *fragment.Fragment, inputs []int) ([]keyBounds, error) {
	bigint := types.Of(types.BigInt)
	extremes := plan.Aggregate{Grouping: fragment.Grouping{Keys: 1, Aggregates: []fragment.Aggregate{{Function: fragment.CountRows}}}, Sets: [][]int{{0}}}
	rough := fragment.Fragment{
		Columns: append([]fragment.Column(nil), f.Columns...), Filter: f.Filter, Outputs: []*expr.Expr{expr.NewColumn(len(f.Columns), bigint)},
		Grouping: &extremes.Grouping, Limit: fragment.NoLimit, Rough: true,
	}
	rough.Columns = append(rough.Columns, fragment.Column{Position: fragment.ExtentPosition, Type: bigint})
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
	steps, err := finalize.New(ctx, finalize.Config{
		Inputs: rough.OutputTypes(), Partial: true, Steps: []plan.Step{extremes}, Space: spill.Config{Dir: q.space.Dir, Memory: boundsMemory}, Out: collect,
	})
	if err != nil {
		return nil, err
	}
	defer steps.Close()
	before := q.stats.Stats
	_, err = q.scan(ctx, t, wire.Scan{Fragment: rough}, nil, steps)
	if q.stats.Stats = before; err != nil {
		return nil, err
	}
	return bounds, steps.Finish()
}
