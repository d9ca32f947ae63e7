package spill

import (
	"cmp"
	"context"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/hugepage"
	"github.com/scand-db/scand/internal/sys/sched"
)

// Flatten returns all the rows as one batch, whose memory the caller has reserved.
func (r *Rows) Flatten(ctx context.Context, workers *sched.Workers) (*vector.Batch, error) {
	if err := r.flush(); err != nil {
		return nil, err
	}
	flat := vector.NewBatch(r.store.columns)
	var held []*vector.Batch
	for i := 0; i < r.chunkCount() && r.chunk(i).batch != nil; i++ {
		held = append(held, r.chunk(i).batch)
	}
	if len(held) == r.chunkCount() && r.Len() > batchRows {
		return flat, concat(ctx, workers, flat, held)
	}
	flat.Reserve(int(r.Len()))
	return flat, workers.Turn(ctx, func() error {
		return r.Each(func(b *vector.Batch) error {
			flat.AppendRange(b, 0, b.Rows)
			return workers.Yield(ctx)
		})
	})
}

// concat fills an empty batch with some flat ones that own their text, on all workers.
func concat(ctx context.Context, workers *sched.Workers, flat *vector.Batch, chunks []*vector.Batch) error {
	firsts := make([]int, len(chunks))
	for i, c := range chunks {
		firsts[i] = flat.Rows
		flat.Rows += c.Rows
	}
	offsets := make([][]int, len(flat.Columns)) // of each chunk's text, by column
	for column, v := range flat.Columns {
		var all fields
		for _, c := range chunks {
			offsets[column] = append(offsets[column], all.textBytes)
			all.include(c.Columns[column])
		}
		if err := all.allocate(ctx, workers, v, flat.Rows); err != nil {
			return err
		}
	}
	return workers.Run(ctx, len(chunks), func(_, i int) error {
		for column, v := range flat.Columns {
			place(v, chunks[i].Columns[column], firsts[i], offsets[column][i])
		}
		return nil
	})
}

// fields is what a vector needs to hold the rows of some others.
type fields struct {
	hasNulls, isWide bool
	textBytes        int
}

func (f *fields) include(v *vector.Vector) {
	f.hasNulls = f.hasNulls || v.HasNulls()
	f.isWide = f.isWide || v.IsWide()
	f.textBytes += len(v.Data)
}

func (f *fields) allocate(ctx context.Context, workers *sched.Workers, v *vector.Vector, rows int) error {
	var errs [3]error
	switch v.Type.Physical() {
	case types.Bytes:
		v.Spans, errs[0] = hugepage.MakeOn[vector.Span](ctx, workers, rows)
		v.Data, errs[1] = hugepage.MakeOn[byte](ctx, workers, f.textBytes)
	case types.Floats:
		v.Floats, errs[0] = hugepage.MakeOn[float64](ctx, workers, rows)
	default:
		v.Ints, errs[0] = hugepage.MakeOn[int64](ctx, workers, rows)
	}
	if f.isWide {
		v.High, errs[1] = hugepage.MakeOn[int64](ctx, workers, rows)
	}
	if f.hasNulls {
		v.Nulls, errs[2] = hugepage.MakeOn[bool](ctx, workers, rows)
	}
	return cmp.Or(errs[:]...)
}

// place copies src into dst from a row on, and its text from an offset on.
func place(dst, src *vector.Vector, row, offset int) {
	if src.HasNulls() {
		copy(dst.Nulls[row:], src.Nulls)
	}
	switch dst.Type.Physical() {
	case types.Bytes:
		spans, moved := dst.Spans[row:], vector.MakeSpan(offset, 0)
		for i, span := range src.Spans {
			spans[i] = span + moved
		}
		copy(dst.Data[offset:], src.Data)
	case types.Floats:
		copy(dst.Floats[row:], src.Floats)
	default:
		copy(dst.Ints[row:], src.Ints)
	}
	for i := 0; dst.IsWide() && i < len(src.Ints); i++ {
		dst.High[row+i] = src.Int128(i).Hi
	}
}
