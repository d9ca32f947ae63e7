package plan

import (
	"math"
	"slices"

	"github.com/scand-db/scand/internal/data/keyhash"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// This file estimates numbers of distinct values.

const (
	// guessedGroupSize is the rows to a group, for a key of which nothing is known.
	guessedGroupSize = 10
	// nearlyAll is the share of a column's possible values from which it is taken to have them
	// all. That is three standard errors of a sketch, so a key is seldom mistaken for less.
	nearlyAll = 0.8
	// trialValues is at how many points of a column's range a function of it is computed.
	trialValues = 1024
)

// distinct estimates the number of a column's values in its table, and returns for an integral
// one the length of their range. Each is 0 where it is not known.
func (p *planner) distinct(id int) (count, span float64) {
	s, ok := p.statisticsOf(id)
	if !ok {
		return 0, 0
	}
	c := p.columns[id]
	count = max(1, c.origin.size-float64(s.Nulls))
	if c.ref.Type.IsIntegral() && !s.Min.Null && !s.Max.Null {
		span = max(1, s.Max.Int.Float64()-s.Min.Int.Float64()+1)
		count = min(count, span)
	}
	if s.Distinct != 0 && s.Distinct < nearlyAll*count {
		count = max(1, s.Distinct)
	}
	return count, span
}

// isSketched reports whether the number of a column's values is known, and not only a bound on it.
func (p *planner) isSketched(id int) bool {
	s, _ := p.statisticsOf(id)
	return s.Distinct != 0
}

// domain estimates how many values some equal columns draw from, or returns 0. Keys may be
// sparse, so without sketches it takes the widest range at the lowest density that any column proves.
func (p *planner) domain(ids []int) float64 {
	least, most, widest, density, sketched := math.Inf(1), 0.0, 0.0, 1.0, true
	for _, id := range ids {
		count, span := p.distinct(id)
		if count != 0 {
			least, most, sketched = min(least, count), max(most, count), sketched && p.isSketched(id)
		}
		if span != 0 {
			widest, density = max(widest, span), min(density, count/span)
		}
	}
	switch {
	case sketched:
		return most
	case widest != 0:
		return max(1, widest*density)
	}
	return least
}

// groups estimates the rows of n.
func (p *planner) groups(n *groupNode) (rows float64) {
	for _, set := range n.sets {
		rows += p.combinations(n.input, mapped(set, func(key int) *expr.Expr { return n.keys[key].value }))
	}
	return rows
}

// combinations estimates how many distinct rows some values make over the rows of n.
func (p *planner) combinations(n node, values []*expr.Expr) float64 {
	product := 1.0
	var ids []int
	for _, e := range values {
		if few := p.fewValues(e); few != 0 {
			product = min(product*few, maxRows)
		} else {
			ids = append(ids, e.Columns()...)
		}
	}
	if len(ids) != 0 && p.spend(nodeWork+len(ids)) {
		product *= p.combinationsOfColumns(n, union(ids, nil))
	}
	return max(1, min(product, p.cardinality(n)))
}

func (p *planner) combinationsOfColumns(n node, ids []int) float64 {
	refs := mapped(ids, p.ref)
	switch n := n.(type) {
	case *scanNode:
		product := 1.0
		for _, id := range ids {
			product = min(product*p.valuesInScan(n, id), maxRows)
		}
		return product
	case *computeNode:
		return p.combinations(n.input, mapped(refs, p.substituting(substitutionOf(n.columns))))
	case *joinNode:
		return p.combinationsInJoin(n, ids)
	case *unionNode:
		sum := 0.0
		for _, b := range n.branches {
			sum += p.combinations(b.node, mapped(refs, p.substituting(n.valuesIn(b))))
		}
		return sum
	case *groupNode:
		if keys := substitutionOf(n.keys); all(ids, func(id int) bool { return keys[id] != nil }) {
			return p.combinations(n.input, mapped(refs, p.substituting(keys)))
		}
	case *referenceNode:
		return p.combinations(n.input, refs)
	case *valuesNode:
	default:
		if own, inputs := ownColumns(n); !slices.ContainsFunc(own, func(id int) bool { return among(ids, id) }) {
			return p.combinations(inputs[0], refs)
		}
	}
	return p.cardinality(n)
}

// valuesInScan estimates the distinct values of a column among the rows that pass a scan's filter.
func (p *planner) valuesInScan(n *scanNode, id int) float64 {
	count, _ := p.distinct(id)
	if count == 0 {
		return max(1, p.cardinality(n)/guessedGroupSize)
	}
	// A value is left unless the filter drops each of its rows.
	share := min(1, p.cardinality(n)/max(1, n.size))
	left := count * (1 - math.Pow(1-share, max(1, n.size/count)))
	for _, conjunct := range n.conjuncts {
		left = min(left, listedValues(conjunct, id))
	}
	return max(1, left)
}

// listedValues returns how many constants a condition lets a column equal, or infinity.
func listedValues(condition *expr.Expr, id int) (count float64) {
	switch {
	case condition.Op == expr.Or:
		for _, branch := range condition.Args {
			count += listedValues(branch, id)
		}
		return count
	case (condition.Op == expr.Eq || condition.Op == expr.In) && isBound(condition, id):
		return float64(len(condition.Args) - 1)
	}
	return math.Inf(1)
}

// combinationsInJoin takes the sides as independent, but for their keys.
func (p *planner) combinationsInJoin(n *joinNode, ids []int) float64 {
	probe, build := p.outputs(n.left), p.outputs(n.right)
	left, rest := partition(ids, probe.has)
	right, _ := partition(rest, build.has)
	if len(right) == 0 {
		return p.combinations(n.left, mapped(left, p.ref))
	}
	// Only so many build rows are reached as the probe side has keys, times the matches of each.
	reached := max(1, p.cardinality(n)/p.cardinality(n.left))
	keyed := false
	for _, conjunct := range n.conjuncts {
		e, ok := equalityBetween(conjunct, probe.owns, build.owns)
		if !ok || !isColumn(e.a) || !isColumn(e.b) {
			continue
		}
		count, _ := p.distinct(e.a.Column)
		if count == 0 {
			count = p.cardinality(n.left)
		}
		reached, keyed = min(reached*count, maxRows), true
		if at := slices.Index(left, e.a.Column); at >= 0 && n.kind == fragment.Inner {
			left, right = slices.Delete(left, at, at+1), append(right, e.b.Column)
		}
	}
	built := p.combinations(n.right, mapped(right, p.ref))
	if keyed && n.kind == fragment.Inner {
		built = min(built, reached)
	}
	return built * p.combinations(n.left, mapped(left, p.ref))
}

// fewValues returns the number of values of an expression that has far fewer than its columns, or else 0.
func (p *planner) fewValues(e *expr.Expr) (count float64) {
	switch {
	case e.Op == expr.Const:
		return 1
	case e.Type == boolean:
		return 2
	case e.Op == expr.Column:
		return 0
	case isJSONPath(e):
		return guessedPathValues
	case e.Op == expr.Case:
		for i, result := range e.Args {
			if i%2 == 0 && i != len(e.Args)-1 {
				continue
			}
			few := p.fewValues(result)
			if few == 0 {
				return p.valuesByTrial(e)
			}
			count += few
		}
		return count
	}
	return p.valuesByTrial(e)
}

// valuesByTrial counts the results of a function of one integral column, such as an hour or a
// remainder, at points all over the column's range. It returns 0 unless most results repeat.
func (p *planner) valuesByTrial(e *expr.Expr) float64 {
	count, known := p.trials[e]
	if ids := e.Columns(); !known && len(ids) == 1 && p.spend(trialValues) {
		count = p.try(e, ids[0])
		p.trials[e] = count
	}
	return count
}

func (p *planner) try(e *expr.Expr, id int) float64 {
	values, span := p.distinct(id)
	t := p.ref(id).Type
	if span == 0 || t.IsWide() || makesText(e) {
		return 0
	}
	program, err := expr.Compile(p.ctx, []*expr.Expr{e.Renumber(func(int) int { return 0 })}, []types.Type{t})
	if err != nil {
		return 0
	}
	s, _ := p.statisticsOf(id)
	points := vector.NewBatch([]types.Type{t})
	for i := range trialValues {
		// Multiples of the golden ratio spread evenly, and fall in step with no period.
		_, fraction := math.Modf(float64(i) * math.Phi)
		points.AppendValues(types.IntValue(s.Min.Int.Lo + int64(uint64(fraction*span))))
	}
	results, err := program.Eval(points)
	if err != nil {
		return 0
	}
	seen := map[uint64]bool{}
	for _, hash := range keyhash.Rows(nil, results.Columns, trialValues, 0) {
		seen[hash] = true
	}
	if len(seen) > trialValues/2 {
		return 0
	}
	return min(values, float64(len(seen)))
}

// makesText reports whether computing e builds text, which may take any amount of time and memory.
func makesText(e *expr.Expr) bool {
	return e.Op != expr.Const && e.Type.IsBytes() || slices.ContainsFunc(e.Args, makesText)
}
