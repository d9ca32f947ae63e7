package spill

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// Rows is a list of rows. All workers may add to it at once, and when they are done, any
// number of goroutines may read it. The rows of each worker keep their order.
type Rows struct {
	store *store
	tails []*vector.Batch // by worker: its last rows, until they fill a chunk
	// send, unless nil, takes the chunks in place of the store.
	send       func(*vector.Batch) error
	rows, size atomic.Int64
	flushing   sync.Mutex

	// Guarded by store.mu.
	chunks []chunk
	closed bool
}

// NewRows returns an empty list of rows of the given types, of which there may be none.
// The caller must close it.
func NewRows(c Config, consumer string, columns []types.Type) *Rows {
	return newStore(c, consumer, columns, 1, 0).lists[0]
}

// Add copies rows onto the end of the list.
func (r *Rows) Add(worker int, batch *vector.Batch) error {
	size := batch.Size()
	r.count(batch.Rows, size)
	step := rowsIn(r.store.chunkBytes, batch.Rows, size)
	for from := 0; from < batch.Rows; from += step {
		to := min(from+step, batch.Rows)
		tail, err := r.tail(worker, to-from, size/batch.Rows)
		if err != nil {
			return err
		}
		tail.AppendRange(batch, from, to)
		if err := r.dropIfSwollen(worker); err != nil {
			return err
		}
	}
	return nil
}

func (r *Rows) count(rows, size int) {
	r.rows.Add(int64(rows))
	r.size.Add(int64(size))
}

// tail returns a worker's buffer, with room for so many more rows of about so many bytes.
func (r *Rows) tail(worker, rows, rowBytes int) (*vector.Batch, error) {
	tail := r.tails[worker]
	if tail == nil {
		r.tails[worker] = vector.NewBatch(r.store.columns)
		return r.tails[worker], nil
	}
	if tail.Rows == 0 || tail.Rows+rows <= batchRows && tail.Size()+rows*rowBytes <= r.store.chunkBytes {
		return tail, nil
	}
	r.store.buffers.Force(int64(r.store.chunkBytes * len(r.tails) * len(r.store.lists)))
	return tail, r.cut(tail)
}

// dropIfSwollen cuts and frees a worker's buffer that long rows have made large. Each
// partition would otherwise keep one.
func (r *Rows) dropIfSwollen(worker int) error {
	tail := r.tails[worker]
	if tail.Footprint() <= swollenChunks*r.store.chunkBytes {
		return nil
	}
	r.tails[worker] = nil
	return r.cut(tail)
}

// cut makes a chunk of a buffer's rows, and empties it.
func (r *Rows) cut(tail *vector.Batch) error {
	defer tail.Reset()
	if r.send != nil {
		return r.send(tail)
	}
	size := int64(tail.Size())
	if !r.store.hasRoom(size) {
		return r.store.spill(r, chunk{batch: tail, memory: size})
	}
	kept := tail.Clone()
	return r.store.keep(r, chunk{batch: kept, memory: int64(kept.Footprint() + vectorBytes*(1+len(kept.Columns)))})
}

// flush makes chunks of all buffers, and frees them.
func (r *Rows) flush() error {
	r.flushing.Lock()
	defer r.flushing.Unlock()
	if r.isClosed() {
		return errors.New("internal error: rows are read after they were freed")
	}
	for worker, tail := range r.tails {
		r.tails[worker] = nil
		if tail == nil || tail.Rows == 0 {
			continue
		}
		if err := r.cut(tail); err != nil {
			return err
		}
	}
	r.store.buffers.Release()
	return nil
}

func (r *Rows) isClosed() bool {
	r.store.mu.Lock()
	defer r.store.mu.Unlock()
	return r.closed
}

func (r *Rows) chunkCount() int {
	r.store.mu.Lock()
	defer r.store.mu.Unlock()
	return len(r.chunks)
}

func (r *Rows) chunk(i int) chunk {
	r.store.mu.Lock()
	defer r.store.mu.Unlock()
	return r.chunks[i]
}

// Each hands out the rows in order. It can be called again, and rows can be added between calls.
func (r *Rows) Each(emit func(*vector.Batch) error) error {
	if err := r.flush(); err != nil {
		return err
	}
	for i := range r.chunkCount() {
		if err := r.store.read(r.chunk(i), emit); err != nil {
			return err
		}
	}
	return nil
}

// Scan hands out the rows on all workers, in no order. It is not for use inside a task.
func (r *Rows) Scan(ctx context.Context, sink func(worker int, batch *vector.Batch) error) error {
	return r.scan(ctx, sink, func(int) {})
}

// ScanOnce is Scan for the last time. It frees the rows as it goes.
func (r *Rows) ScanOnce(ctx context.Context, sink func(worker int, batch *vector.Batch) error) error {
	defer r.Close()
	return r.scan(ctx, sink, func(i int) { r.removeChunk(i) })
}

func (r *Rows) scan(ctx context.Context, sink func(worker int, batch *vector.Batch) error, done func(chunk int)) error {
	if err := r.flush(); err != nil {
		return err
	}
	return r.store.Workers.Run(ctx, r.chunkCount(), func(worker, i int) error {
		defer done(i)
		return r.store.read(r.chunk(i), func(batch *vector.Batch) error { return sink(worker, batch) })
	})
}

// Held returns the memory that the rows take now, with those of the other partitions.
func (r *Rows) Held() int64 { return r.store.reservation.Size() }

// Len returns the number of rows.
func (r *Rows) Len() int64 { return r.rows.Load() }

// Size returns about the bytes that the rows would take if they were all flat and in
// memory. It is exact unless they are a partition.
func (r *Rows) Size() int64 { return r.size.Load() }

// Spilled returns the bytes written to disk.
func (r *Rows) Spilled() int64 { return r.store.files.written() }

// Close frees the memory and the disk space. It can be called more than once.
func (r *Rows) Close() { r.store.free(r) }
