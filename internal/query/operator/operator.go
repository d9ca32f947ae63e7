// Package operator filters and projects batches after a scan, on a node or on the frontend.
package operator

import (
	"context"
	"slices"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// Emit takes rows, on one goroutine at a time.
type Emit func(*vector.Batch) error

// Sink takes rows from all workers at once. Calls with one worker's number never overlap.
// Where the order of rows matters, they all come from worker 0.
type Sink func(worker int, batch *vector.Batch) error

// Blocking is an operator that must see all its input before it gives a row: it sorts,
// groups or computes windows. It reserves its memory from the pool, and spills.
type Blocking interface {
	// Add is a Sink. It is called in a turn of the scheduler.
	Add(worker int, batch *vector.Batch) error
	// Finish follows the last Add, and hands out the result. It is called once, outside any
	// turn, and takes turns for its work and for the calls of next.
	Finish(ctx context.Context, next Sink) error
	// Spilled returns the bytes written to disk, also after Close.
	Spilled() int64
	// Close frees the memory and the files. It can be called more than once.
	Close()
}

// Filter passes on the rows for which a condition is true.
func Filter(ctx context.Context, condition *expr.Expr, inputs []types.Type, next Emit) (Emit, error) {
	program, err := expr.Compile(ctx, []*expr.Expr{condition}, inputs)
	kept, mask := vector.NewBatch(inputs), vector.Bitmap(nil)
	return func(batch *vector.Batch) error {
		mask = mask.Full(batch.Rows)
		if err := program.Keep(batch, mask); err != nil {
			return err
		}
		kept.Rows = mask.Count()
		switch kept.Rows {
		case 0:
			return nil
		case batch.Rows:
			return next(batch)
		}
		for i, v := range kept.Columns {
			v.Compress(batch.Columns[i], mask, kept.Rows)
		}
		return next(kept)
	}, err
}

// Project passes on new columns, in pieces if their text is long. It also returns their types.
func Project(ctx context.Context, outputs []*expr.Expr, inputs []types.Type, next Emit) (Emit, []types.Type, error) {
	program, err := expr.Compile(ctx, outputs, inputs)
	if err != nil {
		return nil, nil, err
	}
	return func(batch *vector.Batch) error {
		return program.Each(batch, func(computed *vector.Batch, _ int) error { return next(computed) })
	}, fragment.TypesOf(outputs), nil
}

// NumberSet passes on finished groups with the number of their grouping set as a last column.
func NumberSet(set int, next Emit) Emit {
	var number vector.Vector
	return func(groups *vector.Batch) error {
		number.Resize(types.Of(types.BigInt), groups.Rows)
		kernel.Fill(number.Ints, int64(set))
		return next(&vector.Batch{Rows: groups.Rows, Columns: append(slices.Clip(groups.Columns), &number)})
	}
}
