package engine

import (
	"context"
	"fmt"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/sql"
)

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

// withReplicas returns a table that is about to be created, with its number of replicas.
// Unless it asks for one, that is the cluster's default, or the most that any table has
// which the statement reads, if that is more.
func (x *execution) withReplicas(ctx context.Context, t *catalog.Table) (*catalog.Table, error) {
	if t.Replicas != 0 {
		return t, nil
	}
	n, err := x.catalog.DefaultReplicas(ctx)
	if err != nil {
		return nil, err
	}
	for _, source := range x.tables {
		if source != nil {
			n = max(n, source.Replicas)
		}
	}
	if n == 1 {
		return t, nil // left at zero, the record keeps the first format
	}
	replicated := *t
	replicated.Replicas = n
	return &replicated, nil
}
