package engine

import (
	"context"
	"errors"
	"fmt"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
)

// GiveUp takes extents that are lost out of a table, and builds anew the projections and
// summaries that this spoils. If that fails, isDone still says that the extents are gone.
func (e *Engine) GiveUp(ctx context.Context, t *catalog.Table, lost []catalog.Extent) (isDone bool, _ error) {
	dropped, err := e.catalog.GiveUp(ctx, t, lost)
	if err != nil {
		return false, err
	}
	e.cluster.Sweep(ctx, t.Folder, t.Nodes())
	var failures error
	for _, p := range dropped {
		p.FullySorted = false
		if err := replica.RetryIfStale(func() error { return e.rebuild(ctx, t, p) }); err != nil {
			failures = errors.Join(failures, fmt.Errorf("%s of table %q could not be built anew; create or refresh it again: %w", p, t.Name, err))
		}
	}
	return true, failures
}

// rebuild takes a projection of t, whose columns are those of that version.
func (e *Engine) rebuild(ctx context.Context, t *catalog.Table, p catalog.Projection) error {
	x := e.newExecution()
	defer x.close()
	return x.buildProjection(ctx, t, p)
}
