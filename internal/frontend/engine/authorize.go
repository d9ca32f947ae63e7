package engine

import (
	"context"
	"errors"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// authorization is what is known of a statement's rights while it is planned.
type authorization struct{}

func (e *Engine) limited() *Engine { return e }

func (p *planCatalog) build(statement sql.Statement) (plan.Statement, error) {
	return p.session.settings.Build(p.ctx, statement, p)
}

func (*planCatalog) readCheck(*catalog.Table) plan.ReadCheck { return nil }

func (*execution) changeAccess(context.Context, *plan.Access) error {
	return errors.New("users are not supported")
}
