package pushdown

import (
	"slices"
	"sort"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/layout"
	"github.com/scand-db/scand/pushdown/internal/prune"
)

// This file finds ranges in sorted extents by binary search: first among the block
// sets, by their statistics, and then among the rows of the sets at each end.

// orderOf returns as much of an extent's order as is over the scan's inputs.
func (s *Scan) orderOf(footer *layout.Footer) (keys []types.SortKey) {
	for _, key := range footer.Order {
		key.Column = inputOf(s.fragment.Columns, footer, key.Column)
		if key.Column < 0 {
			break
		}
		keys = append(keys, key)
	}
	return keys
}

// comparisons returns the terms of p if they all bound one column by constants.
func (p *predicate) comparisons() []*expr.Expr {
	e := p.condition
	switch {
	case p.span != nil && e.Op == expr.And:
		return e.Args
	case e != nil && onConstants(e) && slices.Contains([]expr.Op{expr.Eq, expr.Lt, expr.Le, expr.Gt, expr.Ge}, e.Op):
		return []*expr.Expr{e}
	}
	return nil
}

// fixes reports whether p holds for only one value of an input.
func (p *predicate) fixes(input int) bool {
	return slices.ContainsFunc(p.bounds, func(e *expr.Expr) bool { return e.Op == expr.Eq && p.columns[0] == input })
}

// place says whether a value comes before all that p's bounds allow, or after, in the order of key.
func (p *predicate) place(v types.Value, key types.SortKey) (before, after bool) {
	if v.Null {
		return key.NullsFirst, !key.NullsFirst
	}
	for _, e := range p.bounds {
		c := e.Args[0].Type.Compare(v, *e.Args[1].Value)
		before = before || c < 0 && e.Op != expr.Lt && e.Op != expr.Le || c == 0 && e.Op == expr.Gt
		after = after || c > 0 && e.Op != expr.Gt && e.Op != expr.Ge || c == 0 && e.Op == expr.Lt
	}
	if key.Descending {
		return after, before
	}
	return before, after
}

// search narrows from and to, given bounds on the first and the last value of each item between.
func (p *predicate) search(from, to int, key types.SortKey, first, last func(int) types.Value) (int, int) {
	from += sort.Search(to-from, func(i int) bool { before, _ := p.place(last(from+i), key); return !before })
	return from, from + sort.Search(to-from, func(i int) bool { _, after := p.place(first(from+i), key); return after })
}

// searchSets returns the block sets of an extent that the bounds on its first key leave.
func (s *Scan) searchSets(e *openExtent) (from, to int) {
	to = len(e.footer.SetRows)
	lacksMax := func(b layout.Block) bool { return prune.LacksMax(&b) }
	if len(e.order) == 0 || slices.ContainsFunc(e.footer.Blocks[e.footer.Order[0].Column], lacksMax) {
		return from, to
	}
	key := e.order[0]
	end := func(nulls, least bool) func(int) types.Value {
		return func(set int) types.Value {
			switch b := &e.footer.Blocks[e.footer.Order[0].Column][set]; {
			case b.Nulls == e.footer.SetRows[set] || nulls && b.Nulls > 0:
				return types.Value{Null: true}
			case least:
				return b.Min
			default:
				return b.Max
			}
		}
	}
	for _, p := range s.predicates {
		if p.bounds != nil && p.columns[0] == key.Column {
			from, to = p.search(from, to, key, end(key.NullsFirst, !key.Descending), end(!key.NullsFirst, key.Descending))
		}
	}
	return from, to
}

// sortedRange is the rows of a block set outside which none is selected, with their order.
type sortedRange struct {
	from, to int
	order    []types.SortKey
}

// skipConstants moves on to the first key that may differ among the stretch's rows.
func (b *blockSet) skipConstants() {
	for ; len(b.sorted.order) > 0; b.sorted.order = b.sorted.order[1:] {
		block := b.Blocks[b.sorted.order[0].Column]
		if block.Nulls != b.Rows && (block.Nulls > 0 || !block.Exact || block.Min != block.Max) {
			return
		}
	}
}

func (b *blockSet) isSortedFor(p *predicate) bool {
	return p.bounds != nil && len(b.sorted.order) > 0 && b.sorted.order[0].Column == p.columns[0]
}

// keepBySearch decodes a few dozen rows of the column that a set is sorted by.
func (w *worker) keepBySearch(set *blockSet, p *predicate) (err error) {
	s, one := &set.sorted, make(vector.Bitmap, 1)
	valueAt := func(row int) types.Value {
		one[0] = 1 << (row & 63)
		if err == nil {
			err = w.decode(set, p.columns, vector.Selection{From: row &^ 63, To: min(row&^63+64, set.Rows), Mask: one, Count: 1})
		}
		if err != nil {
			return types.Value{}
		}
		return w.batch.Columns[p.columns[0]].Value(0)
	}
	from, to := p.search(s.from, s.to, s.order[0], valueAt, valueAt)
	if err != nil {
		return err
	}
	set.mask.ClearRange(0, from)
	set.mask.ClearRange(to, set.Rows)
	s.from, s.to = from, to
	if p.fixes(p.columns[0]) {
		s.order = s.order[1:]
		set.skipConstants()
	}
	p.searches.Add(1)
	return nil
}
