package plan

import (
	"math"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/expr"
)

// keyColumn is what is estimated of one of some columns that a join holds equal. The values
// of a column with fewer are taken to be among those of a column with more.
type keyColumn struct {
	vertex int
	values float64 // distinct ones before any filter, in the range that all the columns share
	within float64 // the share of the vertex's rows that have one of those
}

// minRangeShare is the share of a column's range under which the rest of it is reckoned with.
const minRangeShare = 0.5

// keyColumns describes equal columns, each of one of some vertices.
func (o *joinOrder) keyColumns(ids, vertices []int) []keyColumn {
	p, set := o.p, vertexSet(0)
	for _, vertex := range vertices {
		set |= 1 << vertex
	}
	domain := o.domainOr(ids, set)
	known, _ := partition(ids, func(id int) bool { return p.columns[id].origin != nil })
	sketched := all(known, p.isSketched)
	common := p.commonRange(known)
	columns := make([]keyColumn, len(ids))
	for i, id := range ids {
		columns[i] = keyColumn{vertex: vertices[i], values: domain, within: 1}
		if sketched && p.isSketched(id) {
			columns[i].values, columns[i].within = p.inRange(o.vertices[vertices[i]].node, id, common)
		}
	}
	return columns
}

// valueRange is the integers from lo to hi.
type valueRange struct{ lo, hi float64 }

// commonRange returns the range in which some columns all have values. That of text is infinite.
func (p *planner) commonRange(ids []int) valueRange {
	r := valueRange{math.Inf(-1), math.Inf(1)}
	for _, id := range ids {
		if _, span := p.distinct(id); span != 0 {
			s, _ := p.statisticsOf(id)
			r = valueRange{max(r.lo, s.Min.Int.Float64()), min(r.hi, s.Max.Int.Float64())}
		}
	}
	return r
}

// shareIn estimates the share of a column's distinct values that lie in a range. It is 1 unless it is
// clearly less: only a column with most of the values of its own range is known to be spread evenly.
func (p *planner) shareIn(id int, r valueRange) float64 {
	values, span := p.distinct(id)
	share := max(1, r.hi-r.lo+1) / max(1, span)
	if span == 0 || values < span/2 || share >= minRangeShare || p.ref(id).Type.IsWide() {
		return 1
	}
	return share
}

// narrowed returns a filtered scan with only the rows whose column is in a range, or nil if there is no
// need to sample that. A calendar may span centuries where the facts span years, so that a filter on it
// keeps a far larger share of the facts than of its own rows.
func (p *planner) narrowed(scan *scanNode, id int, r valueRange) *scanNode {
	if len(scan.conjuncts) == 0 || r.lo > r.hi || p.shareIn(id, r) == 1 {
		return nil
	}
	bound := func(op expr.Op, at float64) *expr.Expr {
		return p.call(op, p.ref(id), expr.NewConst(p.ref(id).Type, types.IntValue(int64(at))))
	}
	n := *scan
	n.conjuncts = slices.Concat([]*expr.Expr{bound(expr.Ge, r.lo), bound(expr.Le, r.hi)}, scan.conjuncts)
	return &n
}

// inRange estimates a column's distinct values in a range, and the share of n's rows that have one.
func (p *planner) inRange(n node, id int, r valueRange) (values, within float64) {
	values, _ = p.distinct(id)
	values = max(1, values*p.shareIn(id, r))
	scan, ok := n.(*scanNode)
	if !ok {
		return values, 1
	}
	if narrowed := p.narrowed(scan, id, r); narrowed != nil {
		return values, min(1, p.cardinality(narrowed)/p.cardinality(scan))
	}
	s, _ := p.statisticsOf(id)
	return values, p.shareIn(id, r) * max(1, scan.size-float64(s.Nulls)) / max(1, scan.size)
}

// matching returns the logarithm of the share of the product of some vertices in which their columns are equal.
func matching(columns []keyColumn, set vertexSet) (share float64) {
	fewest, count := math.Inf(1), 0
	for _, c := range columns {
		if set&(1<<c.vertex) != 0 {
			share += math.Log(c.within / c.values)
			fewest = min(fewest, c.values)
			count++
		}
	}
	if count < 2 {
		return 0
	}
	return share + math.Log(fewest)
}

// overlap undoes the error of taking the parts of a compound key as independent. The key has no more
// values than its table has rows. That is the table with more values in the parts, or else the smaller.
func (o *joinOrder) overlap(a, b int) float64 {
	product, largest, excess := 0.0, 0.0, 0.0
	sizeA, sizeB := maxRows, maxRows
	for k, c := range o.classes {
		at := func(vertex int) int {
			return slices.IndexFunc(o.keys[k], func(c keyColumn) bool { return c.vertex == vertex })
		}
		i, j := at(a), at(b)
		if i < 0 || j < 0 {
			continue
		}
		valuesA, valuesB := math.Log(o.keys[k][i].values), math.Log(o.keys[k][j].values)
		product, largest, excess = product+max(valuesA, valuesB), max(largest, valuesA, valuesB), excess+valuesA-valuesB
		sizeA, sizeB = min(sizeA, o.p.tableSize(c.members[i])), min(sizeB, o.p.tableSize(c.members[j]))
	}
	table := min(sizeA, sizeB)
	switch margin := -math.Log(nearlyAll); {
	case excess > margin && sizeA < maxRows:
		table = sizeA
	case excess < -margin && sizeB < maxRows:
		table = sizeB
	}
	return max(0, product-max(largest, math.Log(table)))
}

// tableSize returns the rows of the table that a column comes from, or maxRows.
func (p *planner) tableSize(id int) float64 {
	if origin := p.columns[id].origin; origin != nil {
		return origin.size
	}
	return maxRows
}
