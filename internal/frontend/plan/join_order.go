package plan

import (
	"cmp"
	"maps"
	"math"
	"math/bits"
	"slices"

	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

const (
	// maxExhaustive is the most vertices for which all 3^n splits are tried. So are those of up
	// to maxExhaustiveIfCostly, if the greedy order costs so much that the search is little beside it.
	maxExhaustive         = 10
	maxExhaustiveIfCostly = 12
	costly                = 2e6
	// maxRows keeps the estimates of huge cross products finite.
	maxRows = 1e100
)

// joinTree is one way of joining some vertices.
type joinTree struct {
	set         vertexSet
	left, right *joinTree // nil in a leaf; left probes, unless swapped
	vertex      int       // of a leaf
	dependent   bool      // it is the leaf of a dependent vertex
	swapped     bool

	rows, cost float64
	// held is the memory of the hash tables that the tree's last pipeline probes. It grows
	// with each join of a right-deep tree, and starts anew with each of a left-deep one.
	held      float64
	crosses   int // joins without a key, which no estimate is trusted to justify
	misshapen int // joins that break the shape that was asked for
}

func (t *joinTree) beats(other *joinTree) bool {
	return other == nil || cmp.Or(t.crosses-other.crosses, t.misshapen-other.misshapen, cmp.Compare(t.cost, other.cost)) < 0
}

// joinOrder searches for the cheapest way of joining a join graph's vertices.
type joinOrder struct {
	*joinGraph
	leaves []*joinTree
	// factors has the logarithm of what each vertex multiplies the number of rows by.
	factors []float64
	keys    [][]keyColumn // the members of each class
	// overlaps[a][b] undoes, for b < a, the error of taking the parts of a compound key as independent.
	overlaps      [][]float64
	selectivities []float64 // the logarithm of the share of rows that pass each condition
	sizes         map[vertexSet]float64
	footprints    map[vertexSet]float64
	memory        float64 // for held
	shape         Shape
}

func newJoinOrder(g *joinGraph) *joinOrder {
	o := &joinOrder{joinGraph: g, sizes: map[vertexSet]float64{}, footprints: map[vertexSet]float64{}}
	for _, c := range g.classes {
		o.keys = append(o.keys, o.keyColumns(c.members, mapped(c.members, func(id int) int { return g.owners[id] })))
	}
	for a, v := range g.vertices {
		o.leaves = append(o.leaves, &joinTree{set: 1 << a, vertex: a, dependent: v.isDependent(), rows: g.p.cardinality(v.node)})
		o.factors = append(o.factors, math.Log(o.factor(a)))
		o.overlaps = append(o.overlaps, make([]float64, a))
		for b := range a {
			o.overlaps[a][b] = o.overlap(a, b)
		}
	}
	for _, c := range g.conditions {
		share := defaultSelectivity
		if c.sides[0] != 0 && c.sides[1] != 0 {
			share = 1 / o.domainOr(columnsOf(c.conjunct), c.reads)
		}
		o.selectivities = append(o.selectivities, math.Log(share))
	}
	for _, id := range slices.Sorted(maps.Keys(g.owners)) {
		if g.p.wanted[id] {
			g.vertices[g.owners[id]].width += g.p.width(id)
		}
	}
	o.memory, o.shape = float64(g.p.catalog.JoinMemory()), g.p.catalog.JoinShape()
	return o
}

// domainOr estimates how many values equal columns draw from. Without statistics it
// takes the smallest of some vertices to have each value once.
func (o *joinOrder) domainOr(ids []int, set vertexSet) float64 {
	if domain := o.p.domain(ids); domain != 0 {
		return domain
	}
	least := maxRows
	for position, v := range o.vertices {
		if set&(1<<position) != 0 {
			least = min(least, o.p.cardinality(v.node))
		}
	}
	return least
}

func (o *joinOrder) factor(position int) float64 {
	v, share := o.vertices[position], 1.0
	isOwn := func(e *expr.Expr) bool { return isColumn(e) && v.columns[e.Column] }
	isOther := func(e *expr.Expr) bool { return isColumn(e) && !v.columns[e.Column] && o.verticesOf(e) != 0 }
	for _, conjunct := range v.on {
		if e, ok := equalityBetween(conjunct, isOwn, isOther); ok && !e.nullsEqual {
			other := o.owners[e.b.Column]
			share = min(share, math.Exp(matching(o.keyColumns([]int{e.a.Column, e.b.Column}, []int{position, other}), 1<<position|1<<other)))
		} else if _, ok := asEquality(conjunct); ok {
			share = min(share, 1/o.domainOr(columnsOf(conjunct), v.needs))
		}
	}
	matches := o.p.cardinality(v.node) * share
	switch v.kind {
	case fragment.Inner:
		return matches
	case fragment.Left:
		return max(1, matches)
	case fragment.Semi:
		return min(1, matches)
	case fragment.Anti:
		return max(defaultSelectivity, 1-matches)
	}
	return 1
}

// size estimates the rows of some vertices, joined.
func (o *joinOrder) size(set vertexSet) float64 {
	if rows, ok := o.sizes[set]; ok {
		return rows
	}
	sum := 0.0
	for rest := uint64(set); rest != 0; rest &= rest - 1 {
		a, overlap := bits.TrailingZeros64(rest), 0.0
		for earlier := uint64(set) &^ rest; earlier != 0; earlier &= earlier - 1 {
			overlap = max(overlap, o.overlaps[a][bits.TrailingZeros64(earlier)])
		}
		sum += o.factors[a] + overlap
	}
	for _, columns := range o.keys {
		sum += matching(columns, set)
	}
	for k, c := range o.conditions {
		if c.reads.within(set) {
			sum += o.selectivities[k]
		}
	}
	o.sizes[set] = max(1, min(math.Exp(sum), maxRows))
	return o.sizes[set]
}

func (o *joinOrder) hasKey(left, right *joinTree) bool {
	if right.dependent {
		v := o.vertices[right.vertex]
		return v.test != nil && v.test.Op == expr.Eq || slices.ContainsFunc(v.on, func(conjunct *expr.Expr) bool {
			_, ok := asEquality(conjunct)
			return ok
		})
	}
	l, r := left.set, right.set
	return slices.ContainsFunc(o.classes, func(c *equivalenceClass) bool { return c.vertices&l != 0 && c.vertices&r != 0 }) ||
		slices.ContainsFunc(o.conditions, func(c condition) bool {
			a, b := c.sides[0], c.sides[1]
			return a != 0 && b != 0 && (a.within(l) && b.within(r) || a.within(r) && b.within(l))
		})
}

// join returns the tree that joins two others, and false if they cannot be joined so.
func (o *joinOrder) join(left, right *joinTree) (joinTree, bool) {
	if left == nil || right == nil || left.dependent || right.dependent && !o.vertices[right.vertex].needs.within(left.set) {
		return joinTree{}, false
	}
	t := joinTree{set: left.set | right.set, left: left, right: right, crosses: left.crosses + right.crosses}
	t.rows = o.size(t.set)
	var cost float64
	cost, t.held = o.probing(left, right)
	switch keyed := o.hasKey(left, right); {
	case !keyed && !right.dependent:
		t.crosses++
		cost += left.rows * right.rows
	case !keyed && len(o.vertices[right.vertex].on) != 0:
		cost += left.rows * right.rows
	case keyed && right.dependent && swappedKinds[o.vertices[right.vertex].kind] != "":
		// The held rows make one more trip, when those that matched are told from the rest.
		if other, held := o.probing(right, left); other+left.rows < cost {
			cost, t.held, t.swapped = other+left.rows, held, true
		}
	}
	probe, build := left, right
	if t.swapped {
		probe, build = right, left
	}
	t.misshapen = left.misshapen + right.misshapen
	if o.shape == RightDeep && build.left != nil || o.shape == LeftDeep && probe.left != nil {
		t.misshapen++
	}
	t.cost = left.cost + right.cost + cost + t.rows
	return t, true
}

// probing returns the cost of a hash join, and the memory that its pipeline then holds.
func (o *joinOrder) probing(probe, build *joinTree) (cost, held float64) {
	cost, held = probe.rows+buildCost*build.rows, probe.held+o.footprint(build)
	if held > o.memory {
		cost += frontendCost * (probe.rows + build.rows)
	}
	return cost, held
}

func (o *joinOrder) best() *joinTree {
	if len(o.leaves) <= maxExhaustive {
		if t := o.exhaustive(false); t != nil {
			return t
		}
		return o.exhaustive(true)
	}
	greedy := o.greedy()
	if len(o.leaves) > maxExhaustiveIfCostly || greedy.cost < costly || greedy.crosses > 0 {
		return greedy
	}
	return cmp.Or(o.exhaustive(false), greedy)
}

// exhaustive returns the best tree, or nil if that needs a join without a key and may have none.
// Most sets of vertices need one, so the search is far shorter without them.
func (o *joinOrder) exhaustive(mayCross bool) *joinTree {
	best := make([]*joinTree, 1<<len(o.leaves))
	for _, leaf := range o.leaves {
		best[leaf.set] = leaf
	}
	for set := range best {
		for left := (set - 1) & set; left > 0; left = (left - 1) & set {
			l, r := best[left], best[set&^left]
			if l == nil || r == nil || !mayCross && !r.dependent && !o.hasKey(l, r) {
				continue
			}
			if t, ok := o.join(l, r); ok && t.beats(best[set]) {
				best[set] = new(t)
			}
		}
	}
	o.p.spend(len(best) * (nodeWork + len(o.conditions) + len(o.classes)))
	return best[len(best)-1]
}

// greedy makes the cheapest join that there is, until one tree is left.
func (o *joinOrder) greedy() *joinTree {
	trees := slices.Clone(o.leaves)
	for len(trees) > 1 && o.p.spend(len(trees)*len(trees)*(1+len(o.conditions)/nodeWork)) {
		var best, step *joinTree
		for _, left := range trees {
			for _, right := range trees {
				t, ok := o.join(left, right)
				added := joinTree{crosses: t.crosses - left.crosses - right.crosses, cost: t.cost - left.cost - right.cost}
				added.misshapen = t.misshapen - left.misshapen - right.misshapen
				if ok && left != right && added.beats(step) {
					best, step = new(t), new(added)
				}
			}
		}
		trees = append(slices.DeleteFunc(trees, func(t *joinTree) bool { return t.set&best.set != 0 }), best)
	}
	return trees[0]
}
