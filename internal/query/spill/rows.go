package spill

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// Rows is a list of rows. All workers may add to it at once, and when they are done, any
// number of goroutines may read it. The rows of each worker keep their order.
type Rows struct {
	store *store
	tails []tail // by worker
	// send, unless nil, takes the chunks in place of the store.
	send       func(*vector.Batch) error
	rows, size atomic.Int64
	flushing   sync.Mutex

	// Guarded by store.mu.
	chunks []chunk
	closed bool
}

// tail is a worker's last rows, until they fill a chunk.
type tail struct {
	*vector.Batch      // nil until rows come
	size          int  // of the rows
	isBusy        bool // the worker has filled a chunk of the list before
}

// NewRows returns an empty list of rows of the given types, of which there may be none.
// The caller must close it.
func NewRows(c Config, consumer string, columns []types.Type) *Rows {
	return newStore(c, consumer, columns, 1, 0).lists[0]
}

// Add copies rows onto the end of the list.
func (r *Rows) Add(worker int, batch *vector.Batch) error {
	size := batch.Size()
	if !r.store.isPartitions {
		r.count(batch.Rows, size)
	}
	t, step := &r.tails[worker], rowsIn(r.store.chunkBytes, batch.Rows, size)
	for from := 0; from < batch.Rows; from += step {
		to := min(from+step, batch.Rows)
		if err := r.makeRoom(t, to-from, size/batch.Rows); err != nil {
			return err
		}
		t.AppendRange(batch, from, to)
		if err := r.measure(t); err != nil {
			return err
		}
	}
	return nil
}

// addRows copies some rows of a batch, whose rows take about so many bytes each.
func (r *Rows) addRows(worker int, batch *vector.Batch, rows []int32, rowBytes int) error {
	t := &r.tails[worker]
	if err := r.makeRoom(t, len(rows), rowBytes); err != nil {
		return err
	}
	t.AppendRows(batch, rows)
	return r.measure(t)
}

func (r *Rows) count(rows, size int) {
	r.rows.Add(int64(rows))
	r.size.Add(int64(size))
}

// makeRoom readies a tail for so many more rows of about so many bytes.
func (r *Rows) makeRoom(t *tail, rows, rowBytes int) error {
	s := r.store
	if t.Batch != nil && t.Rows > 0 && (t.Rows+rows > batchRows || t.size+rows*rowBytes > s.chunkBytes) {
		s.buffers.Force(int64(s.chunkBytes * len(r.tails) * len(s.lists)))
		t.isBusy = true
		if err := r.cut(t); err != nil {
			return err
		}
	}
	if t.Batch == nil {
		t.Batch = vector.NewBatch(s.columns)
	}
	// A buffer that is likely to fill takes its whole size at once. Doubling would overshoot that.
	isFilling := t.isBusy || t.size+rows*rowBytes >= s.chunkBytes/startShare
	if s.isPartitions && isFilling && t.size < s.chunkBytes/startShare {
		t.Reserve(rowsIn(s.chunkBytes, 1, rowBytes) - t.Rows)
	}
	return nil
}

// measure follows new rows, and cuts a tail at once that long ones have made large.
func (r *Rows) measure(t *tail) error {
	t.size = t.Size()
	if t.size <= r.store.chunkBytes || t.Footprint() <= swollenChunks*r.store.chunkBytes {
		return nil
	}
	return r.cut(t)
}

// cut makes a chunk of a tail's rows, and empties it. It frees a buffer that long rows have made
// large, since each partition would otherwise keep one.
func (r *Rows) cut(t *tail) error {
	s, batch, size := r.store, t.Batch, t.size
	t.size = 0
	if s.isPartitions {
		r.count(batch.Rows, size)
	}
	footprint := batch.Footprint()
	if footprint > swollenChunks*s.chunkBytes {
		t.Batch = nil
	}
	switch {
	case r.send != nil:
		defer batch.Reset()
		return r.send(batch)
	case s.isPacked:
		defer batch.Reset()
		return encode(0, batch, func(lent *rpc.Result) error { return s.keepCopy(r, lent) })
	case !s.hasRoom(int64(size)):
		defer batch.Reset()
		return s.spill(r, chunk{batch: batch, memory: int64(size)})
	case footprint <= size+size/slackShare:
		t.Batch = nil // the chunk takes a buffer that is nearly full
		return s.keep(r, flatChunk(batch))
	default:
		defer batch.Reset()
		return s.keep(r, flatChunk(batch.Clone()))
	}
}

// flush makes chunks of all buffers, and frees them.
func (r *Rows) flush() error {
	r.flushing.Lock()
	defer r.flushing.Unlock()
	if r.isClosed() {
		return errors.New("internal error: rows are read after they were freed")
	}
	for worker, t := range r.tails {
		r.tails[worker] = tail{}
		if t.Batch == nil || t.Rows == 0 {
			continue
		}
		if err := r.cut(&t); err != nil {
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
