package plan

import (
	"slices"

	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// Semi-join reduction spares an aggregate the groups that a join above it would drop: where
// its key must equal a column of a small, filtered scan, its input is semi-joined with that.

// maxRestrictingShare is the largest share of a key's values for which that pays.
const maxRestrictingShare = 0.1

// link says that a column of an item must equal the column anchor, in all rows that count.
type link struct {
	item       *item
	id, anchor int
}

func (r *region) optimizeItems() {
	grouped, plain := partition(r.items, func(i *item) bool { return groupsBelow(i.node) })
	for _, i := range plain {
		i.node = r.p.optimize(i.node, i.filter)
	}
	links := r.links()
	for _, i := range grouped {
		for _, l := range links {
			if l.item == i {
				r.restrict(l, links)
			}
		}
		i.node = r.p.optimize(i.node, i.filter)
	}
}

func groupsBelow(n node) bool {
	switch n := n.(type) {
	case *computeNode:
		return groupsBelow(n.input)
	case *filterNode:
		return groupsBelow(n.input)
	}
	_, ok := n.(*groupNode)
	return ok
}

func (r *region) links() (links []link) {
	for _, c := range r.classes {
		for _, id := range c.members {
			links = append(links, link{r.items[r.owners[id]], id, c.members[0]})
		}
	}
	for _, i := range r.items {
		isOwn := func(e *expr.Expr) bool { return isColumn(e) && i.columns[e.Column] }
		for _, term := range i.on {
			if e, ok := equalityBetween(term, isOwn, isColumn); ok && !e.nullsEqual {
				l := link{i, e.a.Column, e.b.Column}
				if c := r.classOf(l.anchor); c != nil {
					l.anchor = c.members[0]
				}
				links = append(links, l)
			}
		}
	}
	return links
}

func (r *region) restrict(target link, links []link) {
	for _, l := range links {
		scan, ok := l.item.node.(*scanNode)
		if !ok || l.anchor != target.anchor || l.item.kind != fragment.Inner && l.item.kind != fragment.Semi {
			continue
		}
		if r.p.rows(scan) <= maxRestrictingShare*r.p.domain([]int{l.id, target.id}) {
			target.item.node = r.p.restricted(target.item.node, target.id, scan, r.p.ref(l.id))
			return
		}
	}
}

// restricted returns n, perhaps without the groups whose column id equals no key of source.
func (p *planner) restricted(n node, id int, source node, key *expr.Expr) node {
	switch n := n.(type) {
	case *filterNode:
		return withInput(n, p.restricted(n.input, id, source, key))
	case *computeNode:
		if value := p.substitute(p.ref(id), substitutionOf(n.columns)); isColumn(value) {
			return withInput(n, p.restricted(n.input, value.Column, source, key))
		}
	case *groupNode:
		if n.commonKeys()[id] {
			value := n.keys[slices.Index(idsOf(n.keys), id)].value
			terms := conjuncts(p.call(expr.Eq, value, key))
			return withInput(n, &joinNode{kind: fragment.Semi, left: n.input, right: &settledNode{source}, terms: terms})
		}
	}
	return n
}
