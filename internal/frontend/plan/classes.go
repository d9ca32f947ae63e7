package plan

import (
	"slices"

	"github.com/scand-db/scand/internal/query/expr"
)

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
