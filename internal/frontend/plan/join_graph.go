package plan

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// region is a tree of joins, filters and computed columns, taken apart so that it can
// be put together in another order.
type region struct {
	p      *planner
	items  []*item
	terms  []*expr.Expr   // over the columns of items
	layers [][]definition // the computed columns, outermost first

	owners     map[int]int // the item that gives each column
	classes    []*class
	conditions []condition
}

// items is a set of positions among a region's items.
type items uint64

func (s items) within(other items) bool { return s&^other == 0 }

// item is an input of a region. One of a kind other than Inner is dependent: it can
// only be joined to rows that have all that it needs.
type item struct {
	node    node
	kind    fragment.JoinKind
	columns idSet
	filter  []*expr.Expr // over its own columns
	width   float64      // bytes of the columns that are wanted above the region

	on    []*expr.Expr
	test  *expr.Expr
	mark  int
	needs items
	reads []int // the columns of on and test
}

func (i *item) isDependent() bool { return i.kind != fragment.Inner }

// condition is a term that reads several items, or the columns that a dependent one gives.
type condition struct {
	term    *expr.Expr
	columns []int
	reads   items
	sides   [2]items // of an equality
}

func (r *region) flatten(n node) {
	if !r.p.spend(nodeWork) {
		r.items = append(r.items, &item{node: n, kind: fragment.Inner})
		return
	}
	switch n := n.(type) {
	case *filterNode:
		r.terms = append(r.terms, r.p.normalized(n.terms)...)
		r.flatten(n.input)
	case *computeNode:
		r.inline(n.columns...)
		r.flatten(n.input)
	case *joinNode:
		r.flattenJoin(r.simplified(n))
	default:
		r.items = append(r.items, &item{node: n, kind: fragment.Inner})
	}
}

// inline moves computed columns above the region, and writes them out within it.
func (r *region) inline(columns ...definition) {
	r.layers = append(r.layers, columns)
	write := r.p.substituting(substitutionOf(columns))
	r.terms = r.p.normalized(mapped(r.terms, write))
	for _, i := range r.items {
		i.on, i.test = mapped(i.on, write), write.optional(i.test)
	}
}

// simplified gives a join the cheapest kind that the terms above it allow.
func (r *region) simplified(n *joinNode) *joinNode {
	j := *n
	rejects := func(side node) bool {
		return len(r.terms) != 0 && slices.ContainsFunc(r.terms, r.p.outputs(side).rejects)
	}
	if j.kind == fragment.Full && rejects(j.right) {
		j.kind, j.left, j.right = fragment.Left, j.right, j.left
	}
	if j.kind == fragment.Full && rejects(j.left) {
		j.kind = fragment.Left
	}
	isMark := func(e *expr.Expr) bool { return isColumn(e) && e.Column == j.mark }
	isNoMark := func(e *expr.Expr) bool { return e.Op == expr.Not && isMark(e.Args[0]) }
	switch {
	case j.kind == fragment.Left && rejects(j.right):
		j.kind = fragment.Inner
	case givesMark(j.kind) && slices.ContainsFunc(r.terms, isMark):
		j.kind, j.terms, j.test = fragment.Semi, slices.Concat(j.terms, conjuncts(j.test)), nil
		r.inline(definition{j.mark, expr.Bool(true)})
	case j.kind == fragment.Mark && slices.ContainsFunc(r.terms, isNoMark):
		j.kind = fragment.Anti
		r.inline(definition{j.mark, expr.Bool(false)})
	}
	return &j
}

func (r *region) flattenJoin(n *joinNode) {
	switch n.kind {
	case fragment.Inner:
		r.terms = append(r.terms, r.p.normalized(n.terms)...)
		r.flatten(n.left)
		r.flatten(n.right)
	case fragment.Full:
		r.items = append(r.items, &item{node: n, kind: fragment.Inner})
	default:
		dependent := &item{node: n.right, kind: n.kind, on: n.terms, test: n.test, mark: n.mark}
		r.items = append(r.items, dependent)
		first := len(r.items)
		r.flatten(n.left)
		// A second match is an error, which a row that other joins drop must not raise.
		if n.kind == fragment.Single && len(n.terms) != 0 {
			dependent.needs = 1<<len(r.items) - 1<<first
		}
	}
}

// plan joins the items.
func (r *region) plan() node {
	if len(r.items) > sql.MaxJoined {
		r.p.fail(fmt.Errorf("a join has at most %d relations, counting subqueries and the tables of views", sql.MaxJoined))
	}
	for _, layer := range r.layers {
		needed, _ := partition(layer, func(d definition) bool { return r.p.wanted[d.id] })
		r.p.want(valuesOf(needed)...)
	}
	if len(r.items) == 1 || r.p.err != nil {
		return r.p.optimizeLeaf(r.items[0].node, r.terms)
	}
	r.findOwners()
	r.distribute()
	r.optimizeItems()
	if r.p.err != nil {
		return r.items[0].node
	}
	return r.assemble(newJoinOrder(r).best())
}

func (r *region) findOwners() {
	r.owners = map[int]int{}
	for position, i := range r.items {
		i.columns = r.p.outputs(i.node)
		if givesMark(i.kind) {
			r.owners[i.mark] = position
		}
		if givesBuild(i.kind) {
			for id := range i.columns {
				r.owners[id] = position
			}
		}
	}
}

// itemsOf returns the items whose columns expressions read.
func (r *region) itemsOf(exprs ...*expr.Expr) (set items) {
	for _, id := range columnsOf(exprs...) {
		if position, ok := r.owners[id]; ok {
			set |= 1 << position
		}
	}
	return set
}

// soleItem returns the item of a set of one, unless it is dependent.
func (r *region) soleItem(set items) *item {
	if bits.OnesCount64(uint64(set)) != 1 || r.items[bits.TrailingZeros64(uint64(set))].isDependent() {
		return nil
	}
	return r.items[bits.TrailingZeros64(uint64(set))]
}

// distribute makes each term a filter of an item, an equality of a class or a condition.
func (r *region) distribute() {
	for position, i := range r.items {
		i.filter, i.on = partition(r.p.normalized(i.on), i.columns.covers)
		i.reads = columnsOf(append(i.on, i.test)...)
		i.needs |= r.itemsOf(append(i.on, i.test)...) &^ (1 << position)
	}
	first := r.items[slices.IndexFunc(r.items, func(i *item) bool { return !i.isDependent() })]
	for _, term := range r.terms {
		switch reads := r.itemsOf(term); {
		case reads == 0:
			first.filter = append(first.filter, term)
		case r.soleItem(reads) != nil:
			r.soleItem(reads).filter = append(r.soleItem(reads).filter, term)
		case !r.equate(term):
			r.addCondition(term, reads)
		}
	}
	for _, c := range r.classes {
		r.spread(c)
	}
}

func (r *region) addCondition(term *expr.Expr, reads items) {
	c := condition{term: term, columns: columnsOf(term), reads: reads}
	if e, ok := asEquality(term); ok {
		c.sides = [2]items{r.itemsOf(e.a), r.itemsOf(e.b)}
	}
	r.conditions = append(r.conditions, c)
	for _, i := range r.items {
		if term.Op == expr.Or && !i.isDependent() {
			i.filter = append(i.filter, conjuncts(r.p.implied(term, i.columns))...)
		}
	}
}

// assemble makes the nodes for a join order.
func (r *region) assemble(t *joinTree) node {
	if t.left == nil {
		return r.items[t.item].node
	}
	var n node
	left, right := r.assemble(t.left), r.assemble(t.right)
	var terms []*expr.Expr
	for _, c := range r.conditions {
		if c.reads.within(t.set) && !c.reads.within(t.left.set) && (t.right.dependent || !c.reads.within(t.right.set)) {
			terms = append(terms, c.term)
		}
	}
	if t.right.dependent {
		n = filtered(r.joinDependent(left, r.items[t.right.item], t.swapped), terms)
	} else {
		n = &joinNode{kind: fragment.Inner, left: left, right: right, terms: append(r.keysBetween(t.left.set, t.right.set), terms...)}
	}
	r.p.estimates[n] = t.rows
	return n
}

// swappedKinds gives the kinds of join that have a twin which holds the other side.
var swappedKinds = map[fragment.JoinKind]fragment.JoinKind{
	fragment.Left: fragment.Right, fragment.Semi: fragment.BuildSemi, fragment.Anti: fragment.BuildAnti,
}

func (r *region) joinDependent(left node, i *item, swapped bool) node {
	if swapped {
		return &joinNode{kind: swappedKinds[i.kind], left: i.node, right: left, terms: i.on}
	}
	if i.kind != fragment.In {
		return &joinNode{kind: i.kind, left: left, right: i.node, terms: i.on, mark: i.mark}
	}
	isOuter := func(e *expr.Expr) bool { return !i.columns.touches(e) }
	if _, ok := equalityBetween(i.test, isOuter, i.columns.owns); ok && i.test.Op == expr.Eq && len(i.on) == 0 {
		return &joinNode{kind: fragment.In, left: left, right: i.node, terms: []*expr.Expr{i.test}, mark: i.mark}
	}
	return r.p.markTwice(left, i)
}

// markTwice computes ANY by asking whether the test is true of some match, and whether it is NULL of some.
func (p *planner) markTwice(left node, i *item) node {
	mark := func(term *expr.Expr) *expr.Expr {
		own, on := partition(slices.Concat(i.on, conjuncts(term)), i.columns.covers)
		id := p.newColumnOf(boolean)
		left = &joinNode{kind: fragment.Mark, left: left, right: filtered(i.node, own), terms: on, mark: id}
		return p.ref(id)
	}
	holds, unknown := mark(i.test), mark(p.call(expr.IsNull, i.test))
	value := p.call(expr.Case, holds, expr.Bool(true), unknown, expr.Null(), expr.Bool(false))
	return computed(left, definition{i.mark, value})
}

// class is columns of a region's independent items that are all equal.
type class struct {
	members []int
	items   items
}

func (r *region) classOf(id int) *class {
	for _, c := range r.classes {
		if slices.Contains(c.members, id) {
			return c
		}
	}
	return nil
}

// equate records a term that equates two bare columns, and reports whether it was one.
func (r *region) equate(term *expr.Expr) bool {
	if term.Op != expr.Eq || !all(term.Args, func(e *expr.Expr) bool { return isColumn(e) && r.soleItem(r.itemsOf(e)) != nil }) {
		return false
	}
	merged := &class{items: r.itemsOf(term)}
	for _, e := range term.Args {
		merged.members = union(merged.members, []int{e.Column})
		if c := r.classOf(e.Column); c != nil {
			merged.members, merged.items = union(merged.members, c.members), merged.items|c.items
			r.classes = slices.DeleteFunc(r.classes, func(other *class) bool { return other == c })
		}
	}
	r.p.spend(len(r.classes) + len(merged.members))
	r.classes = append(r.classes, merged)
	return true
}

// spread leaves a class one member in each item, by having the item equate any others
// with it, and gives all members the comparisons with constants that any has.
func (r *region) spread(c *class) {
	var kept []int
	for _, id := range c.members {
		if at := slices.IndexFunc(kept, func(k int) bool { return r.owners[k] == r.owners[id] }); at >= 0 {
			i := r.items[r.owners[id]]
			i.filter = append(i.filter, r.p.call(expr.Eq, r.p.ref(kept[at]), r.p.ref(id)))
		} else {
			kept = append(kept, id)
		}
	}
	c.members = kept
	var bounds exprList
	for _, id := range kept {
		for _, term := range r.items[r.owners[id]].filter {
			if isBound(term, id) {
				bounds.add(term)
			}
		}
	}
	for _, term := range bounds.exprs {
		for _, id := range kept {
			if from, i := term.Args[0], r.items[r.owners[id]]; from.Column != id && from.Type == r.p.ref(id).Type {
				i.filter = append(i.filter, r.p.substitute(term, substitution{from.Column: r.p.ref(id)}))
			}
		}
	}
}

// isBound reports whether a term compares a column with constants.
func isBound(term *expr.Expr, id int) bool {
	return (isComparison(term.Op) || term.Op == expr.In) && isColumn(term.Args[0]) && term.Args[0].Column == id &&
		all(term.Args[1:], func(e *expr.Expr) bool { return e.Op == expr.Const })
}

// keysBetween returns an equality for each class with members in both sets.
func (r *region) keysBetween(probe, build items) (keys []*expr.Expr) {
	for _, c := range r.classes {
		if c.items&probe != 0 && c.items&build != 0 {
			keys = append(keys, r.p.call(expr.Eq, r.largestMember(c, probe), r.largestMember(c, build)))
		}
	}
	return keys
}

// largestMember prefers the item that streams, whose scan the other side's keys can prune.
func (r *region) largestMember(c *class, among items) *expr.Expr {
	best, most := 0, -1.0
	for _, id := range c.members {
		if rows := r.p.rows(r.items[r.owners[id]].node); among&(1<<r.owners[id]) != 0 && rows > most {
			best, most = id, rows
		}
	}
	return r.p.ref(best)
}
