package plan

import (
	"github.com/scand-db/scand/internal/frontend/sql"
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
	guarded   idSet // the columns of views that have a barrier
}

func (p *planner) readable(name string) (*Relation, error) { return p.catalog.Relation(name) }

func (p *planner) guardedView(name sql.Ident, view *Relation) (result, error) {
	return p.view(name, view)
}
