package plan

import (
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
)

// Access changes users, roles or their rights. There is nothing to plan in it.
type Access struct{ sql.Access }

func (*Access) statement() {}

// ReadCheck fails unless a relation may be read from within some views, outermost first. It
// reports whether that takes the rights of a view's owner, which the user lacks.
type ReadCheck func(views []string) (isLent bool, _ error)

// barriers keeps a query from learning of the rows that a view hides from its user. A condition
// such as secret::INTEGER > 0 would quote them in its error, if it ran before the view's own.
type barriers struct {
	lentReads int
	guarded   idSet // the stored columns of views that have a barrier
}

// readable looks up a relation whose rows the statement reads.
func (p *planner) readable(name string) (*Relation, error) {
	r, err := p.catalog.Relation(name)
	if err != nil || r.MayRead == nil {
		return r, err
	}
	isLent, err := r.MayRead(p.views)
	if isLent {
		p.barriers.lentReads++
	}
	return r, err
}

// guardedView binds a view, behind a barrier if it may hide rows that the user cannot read otherwise.
func (p *planner) guardedView(name sql.Ident, view *Relation) (result, error) {
	before := p.barriers.lentReads
	r, err := p.view(name, view)
	if err != nil || p.barriers.lentReads == before || !p.contains(r.node, mayDropRows) {
		return r, err
	}
	r = p.withOwnColumns(r)
	r.node = &fenceNode{r.node}
	if p.barriers.guarded == nil {
		p.barriers.guarded = idSet{}
	}
	// A condition on a computed column would take the view's own expression to the hidden rows.
	// In a union, any branch may compute it.
	isUnion := p.contains(r.node, func(n node) bool {
		_, ok := n.(*unionNode)
		return ok
	})
	for _, value := range r.values {
		p.barriers.guarded[value.Column] = p.columns[value.Column].origin != nil && !isUnion
	}
	return r, nil
}

// mayDropRows leaves out a grouping, below which a condition sees only keys that are shown anyway.
func mayDropRows(n node) bool {
	switch n.(type) {
	case *scanNode, *computeNode, *groupNode, *unionNode, *referenceNode, *fenceNode:
		return false
	}
	return true
}

// passes reports whether a condition may run below a barrier: it must not fail for any row.
func (b *barriers) passes(e *expr.Expr) bool {
	switch e.Op {
	case expr.Column:
		return b.guarded[e.Column]
	case expr.Const:
		return len(b.guarded) > 0
	case expr.And, expr.Or, expr.Not, expr.In, expr.IsNull, expr.IsNotNull, expr.IsDistinct:
		return all(e.Args, b.passes)
	case expr.Like:
		return len(e.Args) == 2 && b.passes(e.Args[0]) && e.Args[1].Op == expr.Const
	}
	return isComparison(e.Op) && all(e.Args, b.passes)
}
