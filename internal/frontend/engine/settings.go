package engine

import (
	"context"
	"fmt"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/frontend/sql"
)

func (x *execution) setting(ctx context.Context, statement plan.Setting, out Output) error {
	switch s := statement.(type) {
	case *plan.SetTimeZone:
		x.session.setTimeZone(s)
		return nil
	case *plan.SetDefaultReplicas:
		return x.withMaintenance(ctx, func() error { return x.setDefaultReplicas(ctx, s.Replicas) })
	default:
		return x.showDefaultReplicas(ctx, out)
	}
}

// setDefaultReplicas refuses a number with which no new table could take a row.
func (x *execution) setDefaultReplicas(ctx context.Context, n int64) error {
	members, err := x.catalog.Nodes(ctx)
	if err != nil {
		return err
	}
	if n > 1 && n > int64(len(members)) {
		return fmt.Errorf("%d replicas need as many nodes, and the cluster has %d; start the others first", n, len(members))
	}
	return x.catalog.SetDefaultReplicas(ctx, n)
}

func (x *execution) showDefaultReplicas(ctx context.Context, out Output) error {
	n, err := x.catalog.DefaultReplicas(ctx)
	if err != nil {
		return err
	}
	columns := []types.Column{types.Named(sql.DefaultReplicas, types.BigInt)}
	emit, err := out(columns)
	if err != nil {
		return err
	}
	rows := vector.NewBatch(types.OfColumns(columns))
	rows.AppendValues(types.IntValue(n))
	x.stats.Rows = 1
	return emit(rows)
}
