package engine

import (
	"context"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/frontend/plan"
)

func (x *execution) redesign(ctx context.Context, t *catalog.Table, s *plan.AlterStorage) error {
	if s.Layout != nil {
		return x.catalog.SetLayout(ctx, t, *s.Layout)
	}
	return x.catalog.SetReplicas(ctx, t, s.Replicas)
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
