package summary

import (
	"context"
	"sync"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/exec"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/query/spill"
)

// Merge takes rows of the summary from read, and gives emit one for each of their groups. Both see one batch at a time.
func (d *Definition) Merge(ctx context.Context, space spill.Config, read func(operator.Emit) error, emit operator.Emit) error {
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
