package server

import (
	"context"
	"sync"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/exec"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/query/spill"
)

// mergeGroups passes the rows that read gives on to emit. If they are those of t, a summary, it leaves one for each group.
func mergeGroups(ctx context.Context, t *catalog.Table, space spill.Config, read func(operator.Emit) error, emit operator.Emit) error {
	if t == nil || t.Summary() == nil {
		return read(emit)
	}
	d := t.Summary()
	if err := d.CheckFormat(); err != nil {
		return err
	}
	var emitting sync.Mutex
	steps, err := exec.New(ctx, exec.Config{
		Inputs: types.OfColumns(d.Columns), Operations: d.Merging(), Space: space,
		Out: func(_ int, groups *vector.Batch) error {
			return space.Workers.Blocking(func() error {
				emitting.Lock()
				defer emitting.Unlock()
				return emit(groups)
			})
		},
	})
	if err != nil {
		return err
	}
	defer steps.Close()
	err = read(func(rows *vector.Batch) error {
		return space.Workers.Turn(ctx, func() error { return steps.Add(0, rows, nil) })
	})
	if err != nil {
		return err
	}
	return steps.Finish()
}
