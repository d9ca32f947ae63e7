package plan

import (
	"slices"

	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// Semi-join reduction spares an aggregate the groups that a join above it would drop: where
// its key must equal a column of a small, filtered scan, its input is semi-joined with that.

// maxReductionShare is the largest share of a key's values for which that pays.
const maxReductionShare = 0.1

// link says that a column of a vertex must equal the column anchor, in all rows that count.
type link struct {
	vertex     *vertex
	id, anchor int
}

func (g *joinGraph) optimizeVertices() {
	grouped, plain := partition(g.vertices, func(v *vertex) bool { return groupsBelow(v.node) })
	for _, v := range plain {
		v.node = g.p.optimize(v.node, v.filter)
		if !givesBuild(v.kind) {
			own, _ := partition(v.reads, v.columns.has)
			v.node = g.p.eagerDistinct(v.node, own)
		}
	}
	g.prefetchSamples(plain)
	links := g.links()
	for _, v := range grouped {
		for _, l := range links {
			if l.vertex == v {
				g.semiJoinReduction(l, links)
			}
		}
		v.node = g.p.optimize(v.node, v.filter)
	}
}

func groupsBelow(n node) bool {
	switch n := n.(type) {
	case *computeNode:
		return groupsBelow(n.input)
	case *filterNode:
		return groupsBelow(n.input)
	case *referenceNode:
		return groupsBelow(n.input)
	}
	_, ok := n.(*groupNode)
	return ok
}

func (g *joinGraph) links() (links []link) {
	for _, c := range g.classes {
		for _, id := range c.members {
			links = append(links, link{g.vertices[g.owners[id]], id, c.members[0]})
		}
	}
	for _, v := range g.vertices {
		isOwn := func(e *expr.Expr) bool { return isColumn(e) && v.columns[e.Column] }
		for _, conjunct := range v.on {
			if e, ok := equalityBetween(conjunct, isOwn, isColumn); ok && !e.nullsEqual {
				l := link{v, e.a.Column, e.b.Column}
				if c := g.classOf(l.anchor); c != nil {
					l.anchor = c.members[0]
				}
				links = append(links, l)
			}
		}
	}
	return links
}

func (g *joinGraph) semiJoinReduction(target link, links []link) {
	for _, l := range links {
		scan, ok := l.vertex.node.(*scanNode)
		if !ok || l.anchor != target.anchor || l.vertex.kind != fragment.Inner && l.vertex.kind != fragment.Semi {
			continue
		}
		if g.p.cardinality(scan) <= maxReductionShare*g.p.domain([]int{l.id, target.id}) {
			target.vertex.node = g.p.semiJoined(target.vertex.node, target.id, scan, g.p.ref(l.id))
			return
		}
	}
}

// semiJoined returns n, perhaps without the groups whose column id equals no key of source.
func (p *planner) semiJoined(n node, id int, source node, key *expr.Expr) node {
	switch n := n.(type) {
	case *filterNode:
		return withInput(n, p.semiJoined(n.input, id, source, key))
	case *referenceNode:
		return withInput(n, p.semiJoined(n.input, id, source, key))
	case *computeNode:
		if value := p.substitute(p.ref(id), substitutionOf(n.columns)); isColumn(value) {
			return withInput(n, p.semiJoined(n.input, value.Column, source, key))
		}
	case *groupNode:
		if n.commonKeys()[id] {
			value := n.keys[slices.Index(idsOf(n.keys), id)].value
			conjuncts := splitConjuncts(p.call(expr.Eq, value, key))
			return withInput(n, &joinNode{kind: fragment.Semi, left: n.input, right: &optimizedNode{source}, conjuncts: conjuncts})
		}
	}
	return n
}
