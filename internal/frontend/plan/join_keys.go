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
	lo, hi := p.commonRange(known)
	columns := make([]keyColumn, len(ids))
	for i, id := range ids {
		columns[i] = keyColumn{vertex: vertices[i], values: domain, within: 1}
		if sketched && p.isSketched(id) {
			columns[i].values, columns[i].within = p.inRange(o.vertices[vertices[i]].node, id, lo, hi)
		}
	}
	return columns
}

// commonRange returns the bounds that some columns all have values between. Those of text are infinite.
func (p *planner) commonRange(ids []int) (lo, hi float64) {
	lo, hi = math.Inf(-1), math.Inf(1)
	for _, id := range ids {
		if _, span := p.distinct(id); span != 0 {
			s, _ := p.statisticsOf(id)
			lo, hi = max(lo, s.Min.Int.Float64()), min(hi, s.Max.Int.Float64())
		}
	}
	return lo, hi
}

// inRange estimates a column's distinct values between two bounds, and the share of n's rows that have one.
// A calendar may span centuries where the facts span years: a filter on it keeps a share of those years.
func (p *planner) inRange(n node, id int, lo, hi float64) (values, within float64) {
	values, span := p.distinct(id)
	s, _ := p.statisticsOf(id)
	scan, isScan := n.(*scanNode)
	within = 1
	if isScan {
		within = max(1, scan.size-float64(s.Nulls)) / max(1, scan.size)
	}
	// Only a column with most of the values of its range is known to be spread evenly.
	share := max(1, hi-lo+1) / max(1, span)
	if span == 0 || values < span/2 || share >= minRangeShare || p.ref(id).Type.IsWide() {
		return values, within
	}
	switch {
	case isScan && (len(scan.conjuncts) == 0 || lo > hi):
		within *= share
	case isScan:
		bound := func(op expr.Op, at float64) *expr.Expr {
			return p.call(op, p.ref(id), expr.NewConst(p.ref(id).Type, types.IntValue(int64(at))))
		}
		narrowed := *scan
		narrowed.conjuncts = slices.Concat([]*expr.Expr{bound(expr.Ge, lo), bound(expr.Le, hi)}, scan.conjuncts)
		within = min(1, p.cardinality(&narrowed)/p.cardinality(scan))
	}
	return max(1, values*share), within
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
	switch clear := -math.Log(nearlyAll); {
	case excess > clear && sizeA < maxRows:
		table = sizeA
	case excess < -clear && sizeB < maxRows:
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
