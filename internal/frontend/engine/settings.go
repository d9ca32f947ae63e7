package engine

import (
	"context"
	"errors"
	"fmt"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/sys/warning"
)

func (x *execution) setting(ctx context.Context, statement plan.Setting, out Output) error {
	switch s := statement.(type) {
	case *plan.Set:
		return x.set(ctx, s, out)
	case *plan.Discard:
		return x.discard(ctx, s)
	case *plan.Kill:
		if x.session.options.Host == nil {
			return errors.New("this session knows of no other statements")
		}
		return x.session.options.Host.Kill(ctx, s.ID)
	case *plan.SetDefaultReplicas:
		return x.withMaintenance(ctx, func() error { return x.setDefaultReplicas(ctx, s.Replicas) })
	case *plan.SetGlobal:
		return x.withMaintenance(ctx, func() error { return x.catalog.SetGlobal(ctx, s.Name, s.Value) })
	default:
		return x.showGlobal(ctx, statement.(*plan.ShowGlobal), out)
	}
}

func (x *execution) set(ctx context.Context, s *plan.Set, out Output) error {
	var values []types.Value
	for _, change := range s.Changes {
		value, lasts := x.session.settings.apply(change)
		if !lasts {
			warning.Of(ctx).Add("there is no transaction, so the new value of " + change.Name + " has ended with the statement")
		}
		values = append(values, types.TextValue(value))
	}
	if len(s.Columns) == 0 {
		return nil
	}
	return x.answerRow(out, s.Columns, values...)
}

func (x *execution) discard(ctx context.Context, s *plan.Discard) error {
	if s.Temporary && x.session.TransactionStatus() != Idle {
		return catalog.ErrInTransaction
	}
	if s.Settings {
		x.session.settings.resetAll()
	}
	if s.Temporary {
		x.session.dropTemporary(ctx)
	}
	return nil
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

func (x *execution) showGlobal(ctx context.Context, s *plan.ShowGlobal, out Output) error {
	if s.Name != sql.DefaultReplicas {
		texts, err := x.catalog.Globals(ctx)
		if err != nil {
			return err
		}
		return x.answerRow(out, s.Result(), types.TextValue(texts.Of(s.Name)))
	}
	n, err := x.catalog.DefaultReplicas(ctx)
	if err != nil {
		return err
	}
	return x.answerRow(out, s.Result(), types.IntValue(n))
}

func (x *execution) answerRow(out Output, columns []types.Column, values ...types.Value) error {
	emit, err := out(columns)
	if err != nil {
		return err
	}
	rows := vector.NewBatch(types.OfColumns(columns))
	rows.AppendValues(values...)
	x.stats.Rows = 1
	return emit(rows)
}
