package engine

import (
	"context"
	"slices"
	"sync"

	"github.com/scand-db/scand/internal/cluster/catalog"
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
	// A table on more than probedExtents nodes is first judged by so many of its extents.
	probedExtents = 4
	// maxRowsBySet is the size of table up to which each block set's range is asked for, and
	// not each extent's. An extent that compaction has merged can have wide gaps.
	maxRowsBySet = maxSharedRanges / 2 * extentwriter.SetRows
)

// staysPartial returns the rule that leaves a scan's groups partial where the order of the
// rows does more than a shuffle could: it lets nodes finish them block set by block set, or
// stop after the first few. Each scan's key is looked for once.
func (x *execution) staysPartial(ctx context.Context) func(*plan.Scan, *fragment.Fragment, []plan.Step) bool {
	var mu sync.Mutex
	keys := map[*plan.Scan]func() fragment.LocalFinalAgg{}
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
			keys[s] = sync.OnceValue(func() fragment.LocalFinalAgg { return x.finishingKey(ctx, t, f) })
		}
		find := keys[s]
		mu.Unlock()
		final := find()
		if final.Key == fragment.NoKey {
			return stopsEarly
		}
		final.Then = split.AfterGroups(f, steps)
		f.LocalFinalAgg = &final
		return true
	}
}

// finishingKey returns the key that extents share least of, and what they share. Without an
// answer from the nodes there is none: if the fault is real, the query meets it too.
func (x *execution) finishingKey(ctx context.Context, t *catalog.Table, f *fragment.Fragment) fragment.LocalFinalAgg {
	none := fragment.LocalFinalAgg{Key: fragment.NoKey}
	keys, inputs := split.LocalFinalAggKeys(f)
	if len(keys) == 0 || x.seemsMixed(ctx, t, f, inputs) {
		return none
	}
	bounds, err := x.keyBounds(ctx, t, f, inputs)
	if err != nil {
		return none
	}
	if at, shared := mostApart(f, inputs, bounds); at >= 0 {
		return fragment.LocalFinalAgg{Key: keys[at], Shared: shared}
	}
	bounds, strays := divideStrays(f, inputs, bounds)
	at, shared := mostApart(f, inputs, bounds)
	if at < 0 {
		return none
	}
	strayKeys, err := x.strayKeys(ctx, t, f.Columns[inputs[at]], strays[at])
	if err != nil {
		return none
	}
	return fragment.LocalFinalAgg{Key: keys[at], Shared: shared, Strays: strayKeys}
}

// divideStrays is withoutStrays for the bounds of each of some inputs of f that can have strays.
func divideStrays(f *fragment.Fragment, inputs []int, bounds []keyBounds) (rest, strays []keyBounds) {
	rest, strays = slices.Clone(bounds), make([]keyBounds, len(bounds))
	for i, b := range bounds {
		if typ := f.Columns[inputs[i]].Type; typ.IsIntegral() {
			rest[i], strays[i] = b.withoutStrays(typ)
		}
	}
	return rest, strays
}

// seemsMixed reports whether some extents from the middle of a table on many nodes already share
// the ranges of all the inputs. That spares asking every node.
func (x *execution) seemsMixed(ctx context.Context, t *catalog.Table, f *fragment.Fragment, inputs []int) bool {
	if len(t.Extents) < 2*probedExtents || len(holdersOf([]*catalog.Table{t})) <= probedExtents {
		return false
	}
	middle := t.Extents[(len(t.Extents)-probedExtents)/2:][:probedExtents]
	bounds, err := x.keyBounds(ctx, t.WithExtents(middle), f, inputs)
	if err != nil || slices.ContainsFunc(bounds, func(b keyBounds) bool { return len(b.ranges) < probedExtents }) {
		return false
	}
	bounds, _ = divideStrays(f, inputs, bounds)
	at, _ := mostApart(f, inputs, bounds)
	return at < 0
}

// mostApart returns which of some inputs of f has the bounds that are most apart, or -1 if none are much, and the ranges that they share.
func mostApart(f *fragment.Fragment, inputs []int, bounds []keyBounds) (best int, ranges []fragment.Range) {
	best = -1
	most := 0.5 // ranges of random keys differ a little at their ends, so that a few seem apart
	for i, b := range bounds {
		typ := f.Columns[inputs[i]].Type
		shared := fragment.Overlaps(typ, b.ranges)
		if apart := b.apart(typ, shared); apart > most && len(shared) <= maxSharedRanges {
			most, best, ranges = apart, i, shared
		}
	}
	return best, ranges
}

// keyBounds is the range of a key in each unit that has a value of it: an extent or a block set.
type keyBounds struct {
	units  []int64 // their positions
	rows   []int64 // how many each has
	ranges []fragment.Range
}

func (b *keyBounds) add(unit, rows int64, r fragment.Range) {
	b.units, b.rows, b.ranges = append(b.units, unit), append(b.rows, rows), append(b.ranges, r)
}

// unitOf returns the column that tells apart the units of t's keyBounds.
func unitOf(t *catalog.Table) fragment.Column {
	unit := fragment.Column{Position: fragment.ExtentPosition, Type: types.Of(types.BigInt)}
	if rows, _ := t.Totals(); rows <= maxRowsBySet {
		unit.Position = fragment.SetPosition
	}
	return unit
}

// apart returns the share of rows that are in ranges with some values of their own.
func (b keyBounds) apart(t types.Type, shared []fragment.Range) float64 {
	var own, all int64
	for i, r := range b.ranges {
		if m := r.Meeting(t, shared); len(m) != 1 || t.Compare(m[0].Min, r.Min) > 0 || t.Compare(m[0].Max, r.Max) < 0 {
			own += b.rows[i]
		}
		all += b.rows[i]
	}
	return float64(own) / float64(max(1, all))
}

// keyBounds returns, for each of some inputs of f, its range in each extent or set. It reads
// only footers, and leaves out the block sets that they rule out.
func (x *execution) keyBounds(ctx context.Context, t *catalog.Table, f *fragment.Fragment, inputs []int) ([]keyBounds, error) {
	unit, row := unitOf(t), fragment.Column{Position: fragment.RowPosition, Type: types.Of(types.BigInt)}
	extremes := fragment.Aggregation{Grouping: fragment.Grouping{Keys: 1}, Sets: [][]int{{0}}}
	rough := fragment.Fragment{
		Columns: append(slices.Clip(f.Columns), unit, row), Filter: f.Filter, Outputs: []*expr.Expr{expr.NewColumn(len(f.Columns), unit.Type)},
		Grouping: &extremes.Grouping, Limit: fragment.NoLimit, StatsOnly: true,
	}
	// A group has its unit, and the extremes of its row positions and then of each input.
	for i, input := range append([]int{len(rough.Columns) - 1}, inputs...) {
		rough.Outputs = append(rough.Outputs, expr.NewColumn(input, rough.Columns[input].Type))
		extremes.Aggregates = append(extremes.Aggregates, fragment.Aggregate{Function: fragment.Min, Input: 1 + i}, fragment.Aggregate{Function: fragment.Max, Input: 1 + i})
	}
	bounds := make([]keyBounds, len(inputs))
	var mu sync.Mutex
	collect := func(_ int, b *vector.Batch) error {
		mu.Lock()
		defer mu.Unlock()
		units, firsts, lasts := b.Columns[0].Ints, b.Columns[1].Ints, b.Columns[2].Ints
		for i := range inputs {
			for row, least, greatest := 0, b.Columns[3+2*i], b.Columns[4+2*i]; row < b.Rows; row++ {
				if !least.IsNull(row) {
					bounds[i].add(units[row], lasts[row]-firsts[row]+1, fragment.Range{Min: least.Value(row), Max: greatest.Value(row)})
				}
			}
		}
		return nil
	}
	return bounds, x.scanInto(ctx, t, &rough, exec.Config{Partial: true, Operations: []fragment.Operation{{Aggregate: &extremes}}, Out: collect})
}
