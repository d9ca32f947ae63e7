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
	// buildCost is the cost of a build row in probe rows: it travels to the frontend and back.
	buildCost = 10
	// frontendCost is what a row of either side costs besides, if their join does not fit on
	// the nodes: it is sent unfiltered, to one thread, and may go through a file.
	frontendCost = 20
	// maxExhaustive is the most items for which all 3^n splits are tried.
	maxExhaustive = 10
	// maxRows keeps the estimates of huge cross products finite.
	maxRows = 1e100
)

// joinTree is one way of joining some items.
type joinTree struct {
	set         items
	left, right *joinTree // nil in a leaf; left probes, unless swapped
	item        int       // of a leaf
	dependent   bool      // it is the leaf of a dependent item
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

// joinOrder searches for the cheapest way of joining a region's items.
type joinOrder struct {
	*region
	leaves []*joinTree
	// factors has the logarithm of what each item multiplies the number of rows by.
	factors []float64
	// domains has the logarithm of the number of values of each class.
	domains []float64
	// overlaps[a][b] undoes, for b < a, the error of taking the parts of a compound key as independent.
	overlaps   [][]float64
	shares     []float64 // the logarithm of the share of rows that pass each condition
	sizes      map[items]float64
	footprints map[items]float64
	memory     float64 // for held
	shape      Shape
}

func newJoinOrder(r *region) *joinOrder {
	o := &joinOrder{region: r, sizes: map[items]float64{}, footprints: map[items]float64{}}
	for _, c := range r.classes {
		o.domains = append(o.domains, math.Log(o.domainOr(c.members, c.items)))
	}
	for a, i := range r.items {
		o.leaves = append(o.leaves, &joinTree{set: 1 << a, item: a, dependent: i.isDependent(), rows: r.p.rows(i.node)})
		o.factors = append(o.factors, math.Log(o.factor(i)))
		o.overlaps = append(o.overlaps, make([]float64, a))
		for b := range a {
			o.overlaps[a][b] = o.overlap(a, b)
		}
	}
	for _, c := range r.conditions {
		share := guessedShare
		if c.sides[0] != 0 && c.sides[1] != 0 {
			share = 1 / o.domainOr(columnsOf(c.term), c.reads)
		}
		o.shares = append(o.shares, math.Log(share))
	}
	for _, id := range slices.Sorted(maps.Keys(r.owners)) {
		if r.p.wanted[id] {
			r.items[r.owners[id]].width += r.p.width(id)
		}
	}
	o.memory, o.shape = float64(r.p.catalog.JoinMemory()), r.p.catalog.JoinShape()
	return o
}

// domainOr estimates how many values equal columns draw from. Without statistics it
// takes the smallest of some items to have each value once.
func (o *joinOrder) domainOr(ids []int, set items) float64 {
	if domain := o.p.domain(ids); domain != 0 {
		return domain
	}
	least := maxRows
	for position, i := range o.items {
		if set&(1<<position) != 0 {
			least = min(least, o.p.rows(i.node))
		}
	}
	return least
}

func (o *joinOrder) factor(i *item) float64 {
	matches := o.p.rows(i.node)
	for _, term := range i.on {
		if _, ok := asEquality(term); ok {
			matches = min(matches, o.p.rows(i.node)/o.domainOr(columnsOf(term), i.needs))
		}
	}
	switch i.kind {
	case fragment.Inner:
		return matches
	case fragment.Left:
		return max(1, matches)
	case fragment.Semi:
		return min(1, matches)
	case fragment.Anti:
		return max(guessedShare, 1-matches)
	}
	return 1
}

// overlap holds that a compound key has no more values than the smaller table has rows.
func (o *joinOrder) overlap(a, b int) float64 {
	product, largest, table := 0.0, 0.0, maxRows
	for k, c := range o.classes {
		if !items(1<<a | 1<<b).within(c.items) {
			continue
		}
		product, largest = product+o.domains[k], max(largest, o.domains[k])
		for _, id := range c.members {
			if origin := o.p.columns[id].origin; origin != nil && (o.owners[id] == a || o.owners[id] == b) {
				table = min(table, origin.size)
			}
		}
	}
	return max(0, product-max(largest, math.Log(table)))
}

// size estimates the rows of some items, joined.
func (o *joinOrder) size(set items) float64 {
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
	for k, c := range o.classes {
		sum -= o.domains[k] * float64(max(0, bits.OnesCount64(uint64(c.items&set))-1))
	}
	for k, c := range o.conditions {
		if c.reads.within(set) {
			sum += o.shares[k]
		}
	}
	o.sizes[set] = max(1, min(math.Exp(sum), maxRows))
	return o.sizes[set]
}

func (o *joinOrder) hasKey(left, right *joinTree) bool {
	if right.dependent {
		i := o.items[right.item]
		return i.test != nil && i.test.Op == expr.Eq || slices.ContainsFunc(i.on, func(term *expr.Expr) bool {
			_, ok := asEquality(term)
			return ok
		})
	}
	l, r := left.set, right.set
	return slices.ContainsFunc(o.classes, func(c *class) bool { return c.items&l != 0 && c.items&r != 0 }) ||
		slices.ContainsFunc(o.conditions, func(c condition) bool {
			a, b := c.sides[0], c.sides[1]
			return a != 0 && b != 0 && (a.within(l) && b.within(r) || a.within(r) && b.within(l))
		})
}

// join returns the tree that joins two others, and false if they cannot be joined so.
func (o *joinOrder) join(left, right *joinTree) (joinTree, bool) {
	if left == nil || right == nil || left.dependent || right.dependent && !o.items[right.item].needs.within(left.set) {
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
	case !keyed && len(o.items[right.item].on) != 0:
		cost += left.rows * right.rows
	case keyed && right.dependent && swappedKinds[o.items[right.item].kind] != "":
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
	if len(o.leaves) > maxExhaustive {
		return o.greedy()
	}
	best := make([]*joinTree, 1<<len(o.leaves))
	for _, leaf := range o.leaves {
		best[leaf.set] = leaf
	}
	for set := range best {
		for left := (set - 1) & set; left > 0; left = (left - 1) & set {
			if t, ok := o.join(best[left], best[set&^left]); ok && t.beats(best[set]) {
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
