package engine

import (
	"context"
	"fmt"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

func (x *execution) write(ctx context.Context, statement plan.Statement) error {
	switch s := statement.(type) {
	case *plan.Access:
		return x.changeAccess(ctx, s)
	case plan.Definition:
		return x.define(ctx, s)
	case *plan.Insert:
		return x.withTable(ctx, s.Table, func(t *catalog.Table) error { return x.insert(ctx, t, false, s) })
	case *plan.AlterStorage:
		return x.withTable(ctx, s.Table, func(t *catalog.Table) error { return x.redesign(ctx, t, s) })
	case *plan.SetTTL:
		return x.withTable(ctx, s.Table, func(t *catalog.Table) error { return x.setTTL(ctx, t, s.TTL) })
	case plan.SummaryStatement:
		return x.changeSummary(ctx, s)
	case *plan.CreateProjection:
		return ignoreIf(x.withTable(ctx, s.Table, func(t *catalog.Table) error { return x.project(ctx, t, s) }), catalog.ErrHasProjection, s.IfNotExists)
	case *plan.DropProjection:
		return ignoreIf(x.withTable(ctx, s.Table, func(t *catalog.Table) error { return x.dropProjection(ctx, t, s.Name) }), catalog.ErrNoProjection, s.IfExists)
	default:
		return fmt.Errorf("cannot run a %T", statement)
	}
}

func (x *execution) withTable(ctx context.Context, name string, do func(*catalog.Table) error) error {
	t, err := x.table(ctx, name)
	if err != nil {
		return err
	}
	return do(t)
}

func (x *execution) insert(ctx context.Context, t *catalog.Table, mustCreate bool, s *plan.Insert) (err error) {
	var added Added
	if s.Rows != nil {
		added, err = x.appendBatch(ctx, t, mustCreate, &catalog.IdempotencyKey{}, s.Rows)
	} else {
		added, err = x.append(ctx, t, mustCreate, &catalog.IdempotencyKey{}, producer{isQuery: true, run: func(w *extentwriter.Writer) error {
			return x.stream(ctx, s.Query, nil, w.AddBatch)
		}})
	}
	x.stats.Rows = added.Rows
	return err
}
