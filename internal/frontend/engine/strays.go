package engine

import (
	"context"
	"slices"
	"sort"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/exec"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// Updated rows are stored after all others, so one block set of them can span the keys of a whole
// table that is otherwise in order. By ranges alone, no group would then be known to lie in one
// set. So the keys of such sets are read beforehand, and only their groups stay partial.

const (
	// Up to one in strayShare of the rows are read for their keys, and at most maxStrayRows.
	strayShare   = 16
	maxStrayRows = 1 << 20
	// A range strays if it meets over strayReach times as many others as most do.
	strayReach = 2
)

// withoutStrays divides b into the ranges that reach across many others, and the rest.
func (b keyBounds) withoutStrays(t types.Type) (rest, strays keyBounds) {
	reach := b.reach(t)
	order := make([]int, len(reach))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return reach[j] - reach[i] })
	room := min(b.totalRows()/strayShare, maxStrayRows)
	for _, i := range order {
		if reach[i] > strayReach*reach[order[len(order)/2]] && b.rows[i] <= room {
			room -= b.rows[i]
			strays.add(b.units[i], b.rows[i], b.ranges[i])
		} else {
			rest.add(b.units[i], b.rows[i], b.ranges[i])
		}
	}
	return rest, strays
}

func (b keyBounds) totalRows() (total int64) {
	for _, rows := range b.rows {
		total += rows
	}
	return total
}

// reach returns how many ranges each meets, with itself.
func (b keyBounds) reach(t types.Type) (counts []int) {
	var mins, maxes []types.Value
	for _, r := range b.ranges {
		mins, maxes = append(mins, r.Min), append(maxes, r.Max)
	}
	slices.SortFunc(mins, t.Compare)
	slices.SortFunc(maxes, t.Compare)
	for _, r := range b.ranges {
		begun := sort.Search(len(mins), func(i int) bool { return t.Compare(mins[i], r.Max) > 0 })
		ended := sort.Search(len(maxes), func(i int) bool { return t.Compare(maxes[i], r.Min) >= 0 })
		counts = append(counts, begun-ended)
	}
	return counts
}

// strayKeys reads a column of integers in the block sets or extents of some ranges.
func (x *execution) strayKeys(ctx context.Context, t *catalog.Table, key fragment.Column, strays keyBounds) (*fragment.Strays, error) {
	unit := unitOf(t)
	among := []*expr.Expr{expr.NewColumn(1, unit.Type)}
	for _, position := range strays.units {
		among = append(among, expr.BigInt(position))
	}
	filter, err := expr.Call(expr.In, among...)
	if err != nil {
		return nil, err
	}
	f := &fragment.Fragment{
		Columns: []fragment.Column{key, unit}, Filter: filter, Outputs: []*expr.Expr{expr.NewColumn(0, key.Type)}, Limit: fragment.NoLimit, AnyOrder: true,
	}
	keys, held := fragment.NewStrayFilter(strays.totalRows()), x.pool.Reserve("a grouping")
	defer held.Release()
	if err := held.Resize(2 * keys.Size()); err != nil {
		return nil, err
	}
	err = x.scanInto(ctx, t, f, exec.Config{Out: x.serial(func(b *vector.Batch) error {
		keys.Add(b.Columns[0])
		return nil
	})})
	return keys.Encode(), err
}
