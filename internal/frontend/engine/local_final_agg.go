package engine

import (
	"context"
	"sync"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/frontend/plan/split"
	"github.com/scand-db/scand/internal/query/exec"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

const (
	// minFinishedSets is the size of table from which finishing can save what asking costs.
	minFinishedSets = 2
	// Groups are few if a block set has fewGroupsShare rows for each. Their table is then small anyway.
	fewGroupsShare = 32
	// maxSharedRanges keeps a fragment well within a message, even with keys of text.
	maxSharedRanges = 4096
	// maxRowsBySet is the size of table up to which each block set's range is asked for, and
	// not each extent's. An extent that compaction has merged can have wide gaps.
	maxRowsBySet = maxSharedRanges / 2 * extentwriter.SetRows
)

// staysPartial returns the rule that leaves a scan's groups partial where the order of the
// rows does more than a shuffle could: it lets nodes finish them block set by block set, or
// stop after the first few. Each scan's key is looked for once.
func (x *execution) staysPartial(ctx context.Context) func(*plan.Scan, *fragment.Fragment, []plan.Step) bool {
	var mu sync.Mutex
	keys := map[*plan.Scan]func() (int, []fragment.Range){}
	return func(s *plan.Scan, f *fragment.Fragment, steps []plan.Step) bool {
		t, err := x.scanned(ctx, s)
		if err != nil || !split.CanLocalFinalAgg(f, steps) {
			return false
		}
		if rows, _ := t.Totals(); rows <= minFinishedSets*x.setRows() {
			return false
		}
		stopsEarly := f.Limit != fragment.NoLimit && t.Layout.Kind == types.Sorted
		if steps[0].(plan.Aggregate).Groups < float64(x.setRows()/fewGroupsShare) {
			return stopsEarly
		}
		mu.Lock()
		if keys[s] == nil {
			keys[s] = sync.OnceValues(func() (int, []fragment.Range) { return x.finishingKey(ctx, t, f) })
		}
		find := keys[s]
		mu.Unlock()
		key, shared := find()
		if key == fragment.NoKey {
			return stopsEarly
		}
		f.LocalFinalAgg = &fragment.LocalFinalAgg{Key: key, Shared: shared, Then: split.AfterGroups(f, steps)}
		return true
	}
}

// finishingKey returns the key that extents share least of. Without an answer from the
// nodes there is none: if the fault is real, the query meets it too.
func (x *execution) finishingKey(ctx context.Context, t *catalog.Table, f *fragment.Fragment) (best int, ranges []fragment.Range) {
	keys, inputs := split.LocalFinalAggKeys(f)
	if len(keys) == 0 {
		return fragment.NoKey, nil
	}
	bounds, err := x.keyBounds(ctx, t, f, inputs)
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
func (x *execution) keyBounds(ctx context.Context, t *catalog.Table, f *fragment.Fragment, inputs []int) ([]keyBounds, error) {
	bigint := types.Of(types.BigInt)
	extremes := fragment.Aggregation{Grouping: fragment.Grouping{Keys: 1, Aggregates: []fragment.Aggregate{{Function: fragment.CountRows}}}, Sets: [][]int{{0}}}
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
	var mu sync.Mutex
	collect := func(_ int, b *vector.Batch) error {
		mu.Lock()
		defer mu.Unlock()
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
		Inputs: rough.OutputTypes(), Partial: true, Operations: []fragment.Operation{{Aggregate: &extremes}}, Space: x.space(), Out: collect,
	})
	if err != nil {
		return nil, err
	}
	defer steps.Close()
	if _, err := x.scan(ctx, t, rpc.Scan{Fragment: rough}, nil, steps); err != nil {
		return nil, err
	}
	return bounds, steps.Finish()
}
