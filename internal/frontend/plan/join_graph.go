package plan

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// joinGraph is a tree of joins, filters and computed columns, taken apart so that it can
// be put together in another order.
type joinGraph struct {
	p         *planner
	vertices  []*vertex
	conjuncts []*expr.Expr   // over the columns of vertices
	layers    [][]definition // the computed columns, outermost first

	owners     map[int]int // the vertex that gives each column
	classes    []*equivalenceClass
	conditions []condition
}

// vertexSet is a set of positions among a join graph's vertices.
type vertexSet uint64

func (s vertexSet) within(other vertexSet) bool { return s&^other == 0 }

// vertex is an input of a join graph. One of a kind other than Inner is dependent: it can
// only be joined to rows that have all that it needs.
type vertex struct {
	node    node
	kind    fragment.JoinKind
	columns idSet
	filter  []*expr.Expr // over its own columns
	width   float64      // bytes of the columns that are wanted above the join graph

	on    []*expr.Expr
	test  *expr.Expr
	mark  int
	needs vertexSet
	reads []int // the columns of on and test
}

func (v *vertex) isDependent() bool { return v.kind != fragment.Inner }

// condition is a conjunct that reads several vertices, or the columns that a dependent one gives.
type condition struct {
	conjunct *expr.Expr
	columns  []int
	reads    vertexSet
	sides    [2]vertexSet // of an equality
}

func (g *joinGraph) flatten(n node) {
	if !g.p.spend(nodeWork) {
		g.vertices = append(g.vertices, &vertex{node: n, kind: fragment.Inner})
		return
	}
	switch n := n.(type) {
	case *filterNode:
		g.conjuncts = append(g.conjuncts, g.p.normalized(n.conjuncts)...)
		g.flatten(n.input)
	case *computeNode:
		g.inline(n.columns...)
		g.flatten(n.input)
	case *joinNode:
		g.flattenJoin(g.simplified(n))
	case *referenceNode:
		if n.of.occurrences > 1 {
			g.vertices = append(g.vertices, &vertex{node: n, kind: fragment.Inner})
		} else {
			g.flatten(n.input)
		}
	default:
		g.vertices = append(g.vertices, &vertex{node: n, kind: fragment.Inner})
	}
}

// inline moves computed columns above the join graph, and writes them out within it.
func (g *joinGraph) inline(columns ...definition) {
	g.layers = append(g.layers, columns)
	write := g.p.substituting(substitutionOf(columns))
	g.conjuncts = g.p.normalized(mapped(g.conjuncts, write))
	for _, v := range g.vertices {
		v.on, v.test = mapped(v.on, write), write.optional(v.test)
	}
}

// simplified gives a join the cheapest kind that the conjuncts above it allow.
func (g *joinGraph) simplified(n *joinNode) *joinNode {
	j := *n
	rejects := func(side node) bool {
		return len(g.conjuncts) != 0 && slices.ContainsFunc(g.conjuncts, g.p.outputs(side).rejectsNulls)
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
	case givesMark(j.kind) && slices.ContainsFunc(g.conjuncts, isMark):
		j.kind, j.conjuncts, j.test = fragment.Semi, slices.Concat(j.conjuncts, splitConjuncts(j.test)), nil
		g.inline(definition{j.mark, expr.Bool(true)})
	case j.kind == fragment.Mark && slices.ContainsFunc(g.conjuncts, isNoMark):
		j.kind = fragment.Anti
		g.inline(definition{j.mark, expr.Bool(false)})
	}
	return &j
}

func (g *joinGraph) flattenJoin(n *joinNode) {
	switch n.kind {
	case fragment.Inner:
		g.conjuncts = append(g.conjuncts, g.p.normalized(n.conjuncts)...)
		g.flatten(n.left)
		g.flatten(n.right)
	case fragment.Full:
		g.vertices = append(g.vertices, &vertex{node: n, kind: fragment.Inner})
	default:
		dependent := &vertex{node: n.right, kind: n.kind, on: n.conjuncts, test: n.test, mark: n.mark}
		g.vertices = append(g.vertices, dependent)
		first := len(g.vertices)
		g.flatten(n.left)
		// A second match is an error, which a row that other joins drop must not raise.
		if n.kind == fragment.Single && len(n.conjuncts) != 0 {
			dependent.needs = 1<<len(g.vertices) - 1<<first
		}
	}
}

// plan joins the vertices.
func (g *joinGraph) plan() node {
	if len(g.vertices) > sql.MaxJoined {
		g.p.fail(fmt.Errorf("a join has at most %d relations, counting subqueries and the tables of views", sql.MaxJoined))
	}
	for _, layer := range g.layers {
		needed, _ := partition(layer, func(d definition) bool { return g.p.wanted[d.id] })
		g.p.want(valuesOf(needed)...)
	}
	if len(g.vertices) == 1 || g.p.err != nil {
		return g.p.optimizeLeaf(g.vertices[0].node, g.conjuncts)
	}
	g.findOwners()
	g.distribute()
	g.optimizeVertices()
	if g.p.err != nil {
		return g.vertices[0].node
	}
	return g.assemble(newJoinOrder(g).best())
}

func (g *joinGraph) findOwners() {
	g.owners = map[int]int{}
	for position, v := range g.vertices {
		v.columns = g.p.outputs(v.node)
		if givesMark(v.kind) {
			g.owners[v.mark] = position
		}
		if givesBuild(v.kind) {
			for id := range v.columns {
				g.owners[id] = position
			}
		}
	}
}

// verticesOf returns the vertices whose columns expressions read.
func (g *joinGraph) verticesOf(exprs ...*expr.Expr) (set vertexSet) {
	for _, id := range columnsOf(exprs...) {
		if position, ok := g.owners[id]; ok {
			set |= 1 << position
		}
	}
	return set
}

// soleVertex returns the vertex of a set of one, unless it is dependent.
func (g *joinGraph) soleVertex(set vertexSet) *vertex {
	if bits.OnesCount64(uint64(set)) != 1 || g.vertices[bits.TrailingZeros64(uint64(set))].isDependent() {
		return nil
	}
	return g.vertices[bits.TrailingZeros64(uint64(set))]
}

// distribute makes each conjunct a filter of a vertex, an equality of a class or a condition.
func (g *joinGraph) distribute() {
	for position, v := range g.vertices {
		v.filter, v.on = partition(g.p.normalized(v.on), func(e *expr.Expr) bool { return v.columns.covers(e) && !isVolatile(e) })
		v.reads = columnsOf(append(v.on, v.test)...)
		v.needs |= g.verticesOf(append(v.on, v.test)...) &^ (1 << position)
	}
	first := g.vertices[slices.IndexFunc(g.vertices, func(v *vertex) bool { return !v.isDependent() })]
	for _, conjunct := range g.conjuncts {
		switch reads := g.verticesOf(conjunct); {
		case reads == 0:
			first.filter = append(first.filter, conjunct)
		case g.soleVertex(reads) != nil:
			g.soleVertex(reads).filter = append(g.soleVertex(reads).filter, conjunct)
		case !g.equate(conjunct):
			g.addCondition(conjunct, reads)
		}
	}
	for _, c := range g.classes {
		g.addTransitiveFilters(c)
	}
	for _, v := range g.vertices {
		g.addMatchedFilters(v)
	}
}

// addMatchedFilters gives a dependent vertex the comparisons with constants that hold of the
// columns which it must equal. Its other rows can match nothing.
func (g *joinGraph) addMatchedFilters(v *vertex) {
	isOwn := func(e *expr.Expr) bool { return isColumn(e) && v.columns[e.Column] }
	isOther := func(e *expr.Expr) bool {
		return isColumn(e) && !v.columns[e.Column] && g.soleVertex(g.verticesOf(e)) != nil
	}
	for _, on := range v.on {
		e, ok := equalityBetween(on, isOwn, isOther)
		if !ok || e.a.Type != e.b.Type {
			continue
		}
		for _, conjunct := range g.soleVertex(g.verticesOf(e.b)).filter {
			if g.p.spend(1) && isBound(conjunct, e.b.Column) {
				v.filter = append(v.filter, g.p.substitute(conjunct, substitution{e.b.Column: e.a}))
			}
		}
	}
}

func (g *joinGraph) addCondition(conjunct *expr.Expr, reads vertexSet) {
	c := condition{conjunct: conjunct, columns: columnsOf(conjunct), reads: reads}
	if e, ok := asEquality(conjunct); ok {
		c.sides = [2]vertexSet{g.verticesOf(e.a), g.verticesOf(e.b)}
	}
	g.conditions = append(g.conditions, c)
	for _, v := range g.vertices {
		if conjunct.Op == expr.Or && !v.isDependent() {
			v.filter = append(v.filter, splitConjuncts(g.p.implied(conjunct.Args, v.columns))...)
		}
	}
}

// assemble makes the nodes for a join order.
func (g *joinGraph) assemble(t *joinTree) node {
	if t.left == nil {
		return g.vertices[t.vertex].node
	}
	var n node
	left, right := g.assemble(t.left), g.assemble(t.right)
	var conjuncts []*expr.Expr
	for _, c := range g.conditions {
		if c.reads.within(t.set) && !c.reads.within(t.left.set) && (t.right.dependent || !c.reads.within(t.right.set)) {
			conjuncts = append(conjuncts, c.conjunct)
		}
	}
	if t.right.dependent {
		n = filtered(g.joinDependent(left, g.vertices[t.right.vertex], t.swapped), conjuncts)
	} else {
		n = &joinNode{kind: fragment.Inner, left: left, right: right, conjuncts: append(g.keysBetween(t.left.set, t.right.set), conjuncts...)}
	}
	if join, ok := n.(*joinNode); ok {
		n = g.p.joinWithinUnion(join, t.rows)
	}
	g.p.estimates[n] = t.rows
	return n
}

// swappedKinds gives the kinds of join that have a twin which holds the other side.
var swappedKinds = map[fragment.JoinKind]fragment.JoinKind{
	fragment.Left: fragment.Right, fragment.Semi: fragment.BuildSemi, fragment.Anti: fragment.BuildAnti,
}

func (g *joinGraph) joinDependent(left node, v *vertex, swapped bool) node {
	if swapped {
		return &joinNode{kind: swappedKinds[v.kind], left: v.node, right: left, conjuncts: v.on}
	}
	if v.kind != fragment.In {
		return &joinNode{kind: v.kind, left: left, right: v.node, conjuncts: v.on, mark: v.mark}
	}
	isOuter := func(e *expr.Expr) bool { return !v.columns.touches(e) }
	if _, ok := equalityBetween(v.test, isOuter, v.columns.owns); ok && v.test.Op == expr.Eq && len(v.on) == 0 {
		return &joinNode{kind: fragment.In, left: left, right: v.node, conjuncts: []*expr.Expr{v.test}, mark: v.mark}
	}
	return g.p.markTwice(left, v)
}

// markTwice computes ANY by asking whether the test is true of some match, and whether it is NULL of some.
func (p *planner) markTwice(left node, v *vertex) node {
	mark := func(conjunct *expr.Expr) *expr.Expr {
		own, on := partition(slices.Concat(v.on, splitConjuncts(conjunct)), v.columns.covers)
		id := p.newColumnOf(boolean)
		left = &joinNode{kind: fragment.Mark, left: left, right: filtered(v.node, own), conjuncts: on, mark: id}
		return p.ref(id)
	}
	holds, unknown := mark(v.test), mapped(p.unknownCases(v), mark)
	value := p.call(expr.Case, holds, expr.Bool(true), p.connect(expr.Or, unknown), expr.Null(), expr.Bool(false))
	return computed(left, definition{v.mark, value})
}

// unknownCases returns conditions of which one holds where the test of ANY is NULL. For a row of
// equalities, each pairs only rows that have a NULL with the other side, and not all with all.
func (p *planner) unknownCases(v *vertex) []*expr.Expr {
	isNull := p.call(expr.IsNull, v.test)
	isOuter := func(e *expr.Expr) bool { return !v.columns.touches(e) }
	var outer, own []*expr.Expr
	for _, conjunct := range splitConjuncts(v.test) {
		if e, ok := equalityBetween(conjunct, isOuter, v.columns.owns); ok && !e.nullsEqual {
			outer, own = append(outer, p.call(expr.IsNull, e.a)), append(own, p.call(expr.IsNull, e.b))
		}
	}
	if len(own) < 2 || len(own) != len(v.test.Args) {
		return []*expr.Expr{isNull}
	}
	outerKey := p.call(expr.Case, p.connect(expr.Or, outer), expr.BigInt(1), expr.Null())
	ownKey := p.call(expr.Case, p.connect(expr.Or, own), expr.Null(), expr.BigInt(1))
	return []*expr.Expr{p.call(expr.And, p.connect(expr.Or, own), isNull), p.call(expr.And, p.call(expr.Eq, outerKey, ownKey), isNull)}
}

// equivalenceClass is columns of a join graph's independent vertices that are all equal.
type equivalenceClass struct {
	members  []int
	vertices vertexSet
}

func (g *joinGraph) classOf(id int) *equivalenceClass {
	for _, c := range g.classes {
		if slices.Contains(c.members, id) {
			return c
		}
	}
	return nil
}

// equate records a conjunct that equates two bare columns, and reports whether it was one.
func (g *joinGraph) equate(conjunct *expr.Expr) bool {
	if conjunct.Op != expr.Eq || !all(conjunct.Args, func(e *expr.Expr) bool { return isColumn(e) && g.soleVertex(g.verticesOf(e)) != nil }) {
		return false
	}
	merged := &equivalenceClass{vertices: g.verticesOf(conjunct)}
	for _, e := range conjunct.Args {
		merged.members = union(merged.members, []int{e.Column})
		if c := g.classOf(e.Column); c != nil {
			merged.members, merged.vertices = union(merged.members, c.members), merged.vertices|c.vertices
			g.classes = slices.DeleteFunc(g.classes, func(other *equivalenceClass) bool { return other == c })
		}
	}
	g.p.spend(len(g.classes) + len(merged.members))
	g.classes = append(g.classes, merged)
	return true
}

// addTransitiveFilters leaves a class one member in each vertex, by having the vertex equate any others
// with it, and gives all members the comparisons with constants that any has.
func (g *joinGraph) addTransitiveFilters(c *equivalenceClass) {
	var kept []int
	for _, id := range c.members {
		if at := slices.IndexFunc(kept, func(k int) bool { return g.owners[k] == g.owners[id] }); at >= 0 {
			v := g.vertices[g.owners[id]]
			v.filter = append(v.filter, g.p.call(expr.Eq, g.p.ref(kept[at]), g.p.ref(id)))
		} else {
			kept = append(kept, id)
		}
	}
	c.members = kept
	var bounds exprList
	for _, id := range kept {
		for _, conjunct := range g.vertices[g.owners[id]].filter {
			if isBound(conjunct, id) {
				bounds.add(conjunct)
			}
		}
	}
	for _, conjunct := range bounds.exprs {
		for _, id := range kept {
			if from, v := conjunct.Args[0], g.vertices[g.owners[id]]; from.Column != id && from.Type == g.p.ref(id).Type {
				v.filter = append(v.filter, g.p.substitute(conjunct, substitution{from.Column: g.p.ref(id)}))
			}
		}
	}
}

// isBound reports whether a conjunct compares a column with constants.
func isBound(conjunct *expr.Expr, id int) bool {
	return (isComparison(conjunct.Op) || conjunct.Op == expr.In) && isColumn(conjunct.Args[0]) && conjunct.Args[0].Column == id &&
		all(conjunct.Args[1:], func(e *expr.Expr) bool { return e.Op == expr.Const })
}

// keysBetween returns an equality for each class with members in both sets.
func (g *joinGraph) keysBetween(probe, build vertexSet) (keys []*expr.Expr) {
	for _, c := range g.classes {
		if c.vertices&probe != 0 && c.vertices&build != 0 {
			keys = append(keys, g.p.call(expr.Eq, g.largestMember(c, probe), g.largestMember(c, build)))
		}
	}
	return keys
}

// largestMember prefers the vertex that streams, whose scan the other side's keys can prune.
func (g *joinGraph) largestMember(c *equivalenceClass, among vertexSet) *expr.Expr {
	best, most := 0, -1.0
	for _, id := range c.members {
		if rows := g.p.cardinality(g.vertices[g.owners[id]].node); among&(1<<g.owners[id]) != 0 && rows > most {
			best, most = id, rows
		}
	}
	return g.p.ref(best)
}
