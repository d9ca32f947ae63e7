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
	"github.com/scand-db/scand/internal/write/arrange"
	"github.com/scand-db/scand/layout"
)

const (
	// SetRows is the size of a block set, which a small grant of memory lowers.
	SetRows = 1 << 16
	// StagedRows is the size under which a load is staged: so few rows are not worth
	// a choice of codecs, as compaction will soon encode them again.
	StagedRows = 1 << 13
	// ContainerRows bounds a block set of clustered rows. The smaller they are, the less a slice reads.
	ContainerRows = 1 << 14

	// A block set may pass its bytes by about one of so many steps. A vector would be too
	// large a step, since its rows may all share one long text.
	stepsPerSet = 32
)

// Config describes the extents to make.
type Config struct {
	Columns []types.Column
	// Threads is the most that encode at once.
	Threads int
	// FromQuery says that a query or a scan in this process makes the rows. The writer
	// then leaves it most of the pool, and never waits for memory that it may hold.
	FromQuery bool
	// MayStage allows a staged extent, if all the rows are fewer than StagedRows.
	MayStage bool
	// Compatible keeps to the codecs that earlier releases read.
	Compatible bool
	// Spread is the number of disks, and Table what they hold of the table so far.
	// Together they set the size of extents.
	Spread int
	Table  Size
	// SetRows, unless zero, makes block sets of so few rows, for tests to meet many boundaries.
	SetRows int
	// Layout arranges all the rows of the writer. They are then stored only as it finishes.
	Layout types.Layout
	// Partitioning, unless nil, gives each extent rows of only one partition.
	Partitioning *arrange.Partitioning
	// StartPartition, with a Partitioning, is told the key of the extents that Store takes from then on.
	StartPartition func(key types.Value)
	// Space has the place for temporary files, and the pool that the writer reserves from.
	// Without a pool, memory is taken to be ample.
	Space spill.Config
	// Store takes each extent, in order and one at a time. An extent that is not all
	// held in memory can be written only until Store returns.
	Store func(extent *layout.Builder, staged bool) error
}

// Chunk is up to SetRows rows that can be produced on any goroutine, of about [Writer.ChunkBytes].
// One that may be far larger should have a method Size() int that says so.
type Chunk interface{ Fill(dst *vector.Batch) error }

// Writer takes rows from one goroutine, either as chunks or as batches.
type Writer struct {
	config  Config
	ctx     context.Context
	cancel  context.CancelCauseFunc
	grant   *grant
	threads *threads
	queue   chan chan encoded
	done    chan struct{}
	pending *vector.Batch
	series  layout.Series
	raw     bool      // rows are handed on as they are, to be arranged
	spare   sync.Pool // of empty batches
}

// encoded is a block set, or rows that are too few to be one or have yet to be arranged.
type encoded struct {
	set *layout.BlockSet
	few *vector.Batch
	err error

	bytes      int // that count as in flight until it is collected
	endsExtent bool
	// partition, unless nil, takes the place of rows.
	partition *partition
}

// partition is the start of one.
type partition struct {
	key types.Value
	few bool // its rows are worth only staging
}

// arranges reports whether rows pass through an arranger.
func (c *Config) arranges() bool { return !c.Layout.IsZero() || c.Partitioning != nil }

func (c *Config) newEncoder() layout.Encoder {
	return layout.Encoder{Columns: c.Columns, Extended: !c.Compatible}
}

// Start returns a writer, on which the caller must call Finish. It may wait for memory. If the
// layout is not one that arrange.Check accepts, the writer fails.
func Start(ctx context.Context, c Config) *Writer {
	g, err := newGrant(ctx, &c)
	w := newWriter(ctx, c, g)
	if err != nil {
		w.cancel(err)
	}
	if !c.arranges() {
		go w.collect(newCollector(w))
		return w
	}
	w.raw = true
	go w.collect(newArranging(w))
	return w
}

func newWriter(ctx context.Context, c Config, g *grant) *Writer {
	w := &Writer{config: c, grant: g, threads: newThreads(g), queue: make(chan chan encoded, 2*c.Threads), done: make(chan struct{})}
	w.ctx, w.cancel = context.WithCancelCause(ctx)
	w.pending = w.newBatch()
	return w
}

func (w *Writer) newBatch() *vector.Batch {
	if b, ok := w.spare.Get().(*vector.Batch); ok {
		return b
	}
	return vector.NewBatch(types.OfColumns(w.config.Columns))
}

func (w *Writer) recycle(b *vector.Batch) {
	b.Reset()
	w.spare.Put(b)
}

// ChunkBytes takes more memory if the pool has it, and returns how large the next chunk may be.
func (w *Writer) ChunkBytes() int {
	w.grant.grow()
	return w.grant.setBytes()
}

// Shrink waits for the rows in flight, and gives back all but the least memory.
func (w *Writer) Shrink() {
	w.grant.shrink()
	w.threads.drain()
}

// AddChunk adds the rows of a chunk.
func (w *Writer) AddChunk(c Chunk) error {
	bytes := w.ChunkBytes()
	if sized, ok := c.(interface{ Size() int }); ok {
		bytes = sized.Size()
	}
	return w.submit(w.takeThread(bytes), bytes, func(t *thread) encoded {
		if err := c.Fill(t.batch); err != nil {
			return encoded{err: err}
		}
		return w.encode(t)
	})
}

// AddBatch adds a copy of some rows. A writer of few rows keeps to the least memory.
func (w *Writer) AddBatch(b *vector.Batch) error {
	return w.fill(&w.pending, b, func() error {
		w.grant.grow()
		if !w.isFull(w.pending) {
			return nil
		}
		return w.submitPending()
	})
}

func (w *Writer) setRows() int { return cmp.Or(w.config.SetRows, SetRows) }

func (w *Writer) isFull(set *vector.Batch) bool {
	return set.Rows >= w.setRows() || set.Size() >= w.grant.setBytes()
}

// fill copies rows into *set, calling full, which makes room in it, whenever it is a block set.
func (w *Writer) fill(set **vector.Batch, rows *vector.Batch, full func() error) error {
	stepBytes := w.grant.setBytes() / stepsPerSet
	step := min(vector.Size, max(1, rows.Rows/(1+rows.Size()/stepBytes)))
	for from := 0; from < rows.Rows; {
		to := min(rows.Rows, from+w.setRows()-(*set).Rows, from+step)
		(*set).AppendRange(rows, from, to)
		from = to
		if !w.isFull(*set) {
			continue
		}
		if err := full(); err != nil {
			return err
		}
	}
	return nil
}

func (w *Writer) submitPending() error {
	bytes := w.pending.Size()
	t := w.takeThread(bytes)
	t.batch, w.pending = w.pending, t.batch
	return w.submit(t, bytes, w.encode)
}

func (w *Writer) takeThread(bytes int) *thread {
	if t := w.threads.take(bytes); t != nil {
		return t
	}
	return &thread{encoder: w.config.newEncoder(), batch: w.newBatch()}
}

// submit has a thread, which was taken for so many bytes, do some work. The result takes its turn in the queue.
func (w *Writer) submit(t *thread, bytes int, work func(*thread) encoded) error {
	result := make(chan encoded, 1)
	w.queue <- result
	t.encoder.Place = w.series.Next(len(w.config.Columns))
	go func() {
		var e encoded
		e.err = safely.Run(func() error {
			defer t.encoder.Place.Close()
			e = work(t)
			return e.err
		})
		switch {
		case e.set != nil:
			e.bytes = int(e.set.Size()) + w.config.setBlocks()*blockBytes
		case e.few != nil:
			e.bytes = e.few.Size()
		}
		t.batch.Reset()
		w.threads.count(e.bytes - bytes)
		w.threads.give(t)
		result <- e
	}()
	return context.Cause(w.ctx)
}

// encode takes the rows that a thread's batch has.
func (w *Writer) encode(t *thread) (e encoded) {
	if invariant.Enabled && !w.raw && w.config.Layout.Kind == types.Sorted {
		invariant.Check(rowsort.IsSorted(t.batch, w.config.Layout.Keys), "a block set of a sorted extent is out of order")
	}
	if w.raw || t.batch.Rows < StagedRows && t.batch.Size() < w.grant.setBytes()/8 || w.config.SetRows > 0 {
		e.few, t.batch = t.batch, w.newBatch()
	} else {
		e.set = t.encoder.Encode(t.batch)
	}
	return e
}

// Finish stores the rest, unless the caller has met an error, and waits until
// nothing is under way. It returns the error that comes first in the rows.
func (w *Writer) Finish(cause error) error {
	defer w.grant.release()
	return w.finish(cause)
}

func (w *Writer) finish(cause error) error {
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
