// Package extentwriter turns a stream of rows into extents, encoding on several threads and
// keeping the rows in order, or in that of a layout. It does not know where the extents go.
package extentwriter

import (
	"cmp"
	"context"
	"sync"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/rowsort"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/invariant"
	"github.com/scand-db/scand/internal/sys/safely"
	"github.com/scand-db/scand/layout"
)

// The sizes of block sets and extents. An extent is built in memory.
const (
	SetRows     = 1 << 16
	ExtentRows  = 1 << 20
	ExtentBytes = 64 << 20
	// StagedRows is the size under which a load is staged: so few rows are not worth
	// a choice of codecs, as compaction will soon encode them again.
	StagedRows = 1 << 13
	// ContainerRows bounds a block set of clustered rows. The smaller they are, the less a slice reads.
	ContainerRows = 1 << 14

	setBytes = 32 << 20 // before encoding
	maxSets  = 256      // in an extent, however well they compress
	// stepBytes is about how far a block set may pass setBytes. A vector would be too
	// large a step, since its rows may all share one long text.
	stepBytes = 1 << 20
)

// Config describes the extents to make.
type Config struct {
	Columns []types.Column
	Threads int
	// MayStage allows a staged extent, if all the rows are fewer than StagedRows.
	MayStage bool
	// Spread is the number of disks. If there are several, the first extents are
	// small, so that a modest table too lies on all of them.
	Spread int
	// SetRows, unless zero, makes block sets of so few rows, for tests to meet many boundaries.
	SetRows int
	// Layout arranges all the rows of the writer, within the memory and the folder of Space.
	// They are then stored only as the writer finishes.
	Layout types.Layout
	Space  spill.Config
	// Store takes each extent, in order, on one goroutine.
	Store func(extent *layout.Builder, staged bool) error
}

// Chunk is up to SetRows rows that can be produced on any goroutine.
type Chunk interface{ Fill(dst *vector.Batch) error }

// Writer takes rows from one goroutine, either as chunks or as batches.
type Writer struct {
	config  Config
	ctx     context.Context
	cancel  context.CancelCauseFunc
	threads chan *thread // those that are free
	queue   chan chan encoded
	done    chan struct{}
	pending *vector.Batch
	raw     bool      // rows are handed on as they are, to be arranged
	spare   sync.Pool // of empty batches
}

type thread struct {
	encoder layout.Encoder
	batch   *vector.Batch
}

// encoded is a block set, or rows that are too few to be one or have yet to be arranged.
type encoded struct {
	set *layout.BlockSet
	few *vector.Batch
	err error

	endsExtent bool
}

// Start returns a writer, on which the caller must call Finish. If the layout is not
// one that arrange.Check accepts, the writer fails.
func Start(ctx context.Context, c Config) *Writer {
	if c.Layout.IsZero() {
		return startEncoding(ctx, c)
	}
	w := newWriter(ctx, c)
	w.raw = true
	go w.collect(newArranging(w))
	return w
}

// startEncoding returns a writer of rows that are in their final order.
func startEncoding(ctx context.Context, c Config) *Writer {
	w := newWriter(ctx, c)
	go w.collect(newCollector(w))
	return w
}

func newWriter(ctx context.Context, c Config) *Writer {
	w := &Writer{config: c, threads: make(chan *thread, c.Threads), queue: make(chan chan encoded, 2*c.Threads), done: make(chan struct{})}
	w.ctx, w.cancel = context.WithCancelCause(ctx)
	for range c.Threads {
		w.threads <- &thread{encoder: layout.Encoder{Columns: c.Columns}, batch: w.newBatch()}
	}
	w.pending = w.newBatch()
	return w
}

func (w *Writer) newBatch() *vector.Batch {
	if b, ok := w.spare.Get().(*vector.Batch); ok {
		return b
	}
	return vector.NewBatch(types.OfColumns(w.config.Columns))
}

// AddChunk adds the rows of a chunk.
func (w *Writer) AddChunk(c Chunk) error {
	return w.submit(<-w.threads, func(t *thread) encoded {
		if err := c.Fill(t.batch); err != nil {
			return encoded{err: err}
		}
		return w.encode(t)
	})
}

// AddBatch adds a copy of some rows.
func (w *Writer) AddBatch(b *vector.Batch) error {
	return w.config.fill(&w.pending, b, w.submitPending)
}

// fill copies rows into *set, calling full, which empties it, whenever it is a block set.
func (c *Config) fill(set **vector.Batch, rows *vector.Batch, full func() error) error {
	setRows := cmp.Or(c.SetRows, SetRows)
	step := min(vector.Size, max(1, rows.Rows/(1+rows.Size()/stepBytes)))
	for from := 0; from < rows.Rows; {
		to := min(rows.Rows, from+setRows-(*set).Rows, from+step)
		(*set).AppendRange(rows, from, to)
		from = to
		if (*set).Rows < setRows && (*set).Size() < setBytes {
			continue
		}
		if err := full(); err != nil {
			return err
		}
	}
	return nil
}

func (w *Writer) submitPending() error {
	t := <-w.threads
	t.batch, w.pending = w.pending, t.batch
	return w.submit(t, w.encode)
}

// submit has a thread do some work, whose result takes its turn in the queue.
func (w *Writer) submit(t *thread, work func(*thread) encoded) error {
	result := make(chan encoded, 1)
	w.queue <- result
	go func() {
		var e encoded
		e.err = safely.Run(func() error {
			e = work(t)
			return e.err
		})
		result <- e
		t.batch.Reset()
		w.threads <- t
	}()
	return context.Cause(w.ctx)
}

// encode takes the rows that a thread's batch has.
func (w *Writer) encode(t *thread) (e encoded) {
	if invariant.Enabled && !w.raw && w.config.Layout.Kind == types.Sorted {
		invariant.Check(rowsort.IsSorted(t.batch, w.config.Layout.Keys), "a block set of a sorted extent is out of order")
	}
	if w.raw || t.batch.Rows < StagedRows && t.batch.Size() < setBytes/8 || w.config.SetRows > 0 {
		e.few, t.batch = t.batch, w.newBatch()
	} else {
		e.set = t.encoder.Encode(t.batch)
	}
	return e
}

// Finish stores the rest, unless the caller has met an error, and waits until
// nothing is under way. It returns the error that comes first in the rows.
func (w *Writer) Finish(cause error) error {
	if cause == nil && w.pending.Rows > 0 {
		cause = w.submitPending()
	}
	if cause != nil {
		result := make(chan encoded, 1)
		result <- encoded{err: cause}
		w.queue <- result
	}
	close(w.queue)
	<-w.done
	defer w.cancel(nil)
	return context.Cause(w.ctx)
}
