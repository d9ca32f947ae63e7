// Package sorter is the sort operator, of queries and of writes. It knows nothing of plans.
//
// Rows are kept as they came, in chunks. To sort some chunks, their rows are divided into
// buckets by ranges of keys, and the workers each gather and sort one bucket at a time, in the
// cache. Buckets outside the offset and the limit are left alone. When the pool is short, a
// worker's oldest chunks are sorted in that way into a run on disk. Runs are merged in rounds:
// each takes the rows up to some key from all runs, and sorts them in that way once more.
package sorter

import (
	"context"
	"fmt"
	"math"
	"sync"
	"sync/atomic"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/query/rowsort"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/sys/sched"
)

// Sorter is an [operator.Blocking] that sorts rows and keeps the first so many. Equal rows
// from one worker keep their order. All rows leave from worker 0.
type Sorter struct {
	config spill.Config
	sizes
	columns     []types.Type
	keys        []fragment.SortKey
	skip, limit int64

	inputs  []input      // by worker
	feeders atomic.Int64 // workers that have added rows
	missed  atomic.Int64 // the memory of the chunks that have become runs on disk
	// cutoff, unless nil, is a row that as many rows as the limit are not after.
	cutoff atomic.Pointer[vector.Batch]

	mu          sync.Mutex
	held        int64
	reservation *memory.Reservation
	files       []*spill.Pages

	sample       sample // of the chunks, at a deep offset
	innerSpilled int64
}

// input is the rows of one worker, in the order in which they came.
type input struct {
	runs    []*run
	shelved []spill.Page // in place of runs, at a deep offset
	chunks  []*vector.Batch
	tail    *vector.Batch // the last rows, until they fill a chunk

	rows, bytes int64 // of the chunks
	reserved    int64 // for the chunks and the tail
	hasRows     bool
	filter      rowsort.Filter
	contenders  *vector.Batch
}

// New returns a sorter for rows of the given types. limit may be fragment.NoLimit.
func New(c spill.Config, columns []types.Type, keys []fragment.SortKey, limit int64) (*Sorter, error) {
	for _, key := range keys {
		if key.Column < 0 || key.Column >= len(columns) {
			return nil, fmt.Errorf("cannot sort %d columns by column %d", len(columns), key.Column)
		}
	}
	if limit < 0 {
		limit = math.MaxInt64
	}
	return &Sorter{
		config: c, sizes: sizesFor(c), columns: columns, keys: keys, limit: limit,
		inputs: make([]input, c.Workers.Count()), reservation: c.Pool.Reserve("a sort"),
	}, nil
}

// Skip leaves out the first n rows of the result, which count towards the limit. It is
// called before Add.
func (s *Sorter) Skip(n int64) { s.skip = n }

// Add takes in rows.
func (s *Sorter) Add(worker int, batch *vector.Batch) error {
	if s.limit == 0 || batch.Rows == 0 {
		return nil
	}
	in := s.inputOf(worker)
	if cutoff := s.cutoff.Load(); cutoff != nil {
		batch = in.before(s, batch, cutoff)
	}
	return batch.Pieces(s.chunkBytes, func(piece *vector.Batch, size int) error {
		if in.tail == nil {
			in.tail = vector.NewBatch(s.columns)
		}
		if in.tail.Size()+size > s.chunkBytes || in.tail.Rows >= maxChunkRows {
			in.cutTail()
		}
		in.tail.AppendRange(piece, 0, piece.Rows)
		return s.settle(in)
	})
}

// Keep is Add for a flat batch that the caller gives away.
func (s *Sorter) Keep(worker int, batch *vector.Batch) error {
	if batch.Rows == 0 {
		return nil
	}
	in := s.inputOf(worker)
	in.cutTail()
	in.keep(batch)
	return s.settle(in)
}

func (s *Sorter) inputOf(worker int) *input {
	in := &s.inputs[worker]
	if !in.hasRows {
		in.hasRows = true
		s.feeders.Add(1)
	}
	return in
}

// before returns a view of the rows that come before the cutoff.
func (in *input) before(s *Sorter, batch, cutoff *vector.Batch) *vector.Batch {
	rows := in.filter.Before(s.keys, batch, cutoff, 0)
	if len(rows) == batch.Rows {
		return batch
	}
	if in.contenders == nil {
		in.contenders = vector.NewBatch(s.columns)
	}
	in.contenders.Gather(batch, rows)
	return in.contenders
}

func (in *input) keep(chunk *vector.Batch) {
	in.chunks, in.rows, in.bytes = append(in.chunks, chunk), in.rows+int64(chunk.Rows), in.bytes+memoryOf(chunk)
}

func (in *input) cutTail() {
	if in.tail != nil && in.tail.Rows > 0 {
		in.keep(in.tail.Clone())
		in.tail.Reset()
	}
}

// takeOldest removes chunks of about so many bytes. They stay reserved.
func (in *input) takeOldest(bytes int64) (chunks []*vector.Batch, taken int64) {
	for len(in.chunks) > 0 && taken < bytes {
		chunk := in.chunks[0]
		in.chunks[0], in.chunks = nil, in.chunks[1:]
		chunks, taken, in.rows = append(chunks, chunk), taken+memoryOf(chunk), in.rows-int64(chunk.Rows)
	}
	in.bytes -= taken
	return chunks, taken
}

// settle follows an addition. It drops rows beyond the limit, and spills if the pool is short.
func (s *Sorter) settle(in *input) error {
	if s.isWorthPruning(in) {
		if err := s.prune(in); err != nil {
			return err
		}
	}
	fits := s.account(in)
	isRunDue := s.isOutgrown() && in.bytes >= s.runBytes
	if fits && !isRunDue || in.bytes < s.minRunBytes {
		return nil
	}
	defer s.account(in)
	if s.isDeep() {
		return s.shelveSome(in)
	}
	chunks, bytes := in.takeOldest(s.runBytes)
	s.missed.Add(bytes)
	spillOn := func(workers *sched.Workers) error {
		// A run is small enough not to need a context.
		r, err := s.newRun(context.Background(), workers, chunks, s.firstFile())
		in.runs = append(in.runs, r)
		return err
	}
	workers := s.config.Workers
	if s.feeders.Load() == 1 {
		return workers.Blocking(func() error { return spillOn(workers) })
	}
	return spillOn(sched.Serial())
}

// isOutgrown reports whether so much has been spilled that it gains little to hold more than a run.
func (s *Sorter) isOutgrown() bool { return s.missed.Load() > s.config.Pool.Limit()/2 }

// account brings the reservation up to date with an input, and returns false if it should spill.
func (s *Sorter) account(in *input) bool {
	bytes := in.bytes
	if in.tail != nil {
		bytes += int64(in.tail.Footprint())
	}
	more := bytes - in.reserved
	in.reserved = bytes
	return more == 0 || s.reserve(more)
}

// reserve takes more bytes, or gives some back. It returns false if the pool has no room for
// what is then held, with a quarter left to the operators that will take the rows.
func (s *Sorter) reserve(more int64) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.held += more
	wanted := s.held + min(s.held, s.scratchBytes)
	if wanted <= s.reservation.Room()/4*3 && s.reservation.TryResize(wanted) {
		return true
	}
	s.reservation.Force(wanted)
	return false
}

// Finish hands out the rows in order, and closes s.
func (s *Sorter) Finish(ctx context.Context, next operator.Sink) error {
	defer s.Close()
	emit := func(batch *vector.Batch) error { return next(0, batch) }
	var chunks []*vector.Batch
	for i := range s.inputs {
		in := &s.inputs[i]
		if in.tail != nil && in.tail.Rows > 0 {
			in.keep(in.tail)
		}
		in.tail = nil
		s.account(in)
		chunks = append(chunks, in.chunks...)
	}
	if s.sample.seen > 0 {
		return s.finishDeep(ctx, next)
	}
	if len(s.files) > 0 {
		return s.finishRuns(ctx, emit)
	}
	d, err := s.divide(ctx, s.config.Workers, chunks, false, s.skip, s.limit)
	if err != nil {
		return err
	}
	return d.emitInOrder(ctx, emit)
}

// Spilled returns the bytes written to disk.
func (s *Sorter) Spilled() (bytes int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, f := range s.files {
		bytes += f.Spilled()
	}
	return bytes + s.innerSpilled
}

// Close frees the memory and the disk space. It can be called more than once.
func (s *Sorter) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, f := range s.files {
		f.Close()
	}
	clear(s.inputs)
	s.held = 0
	s.reservation.Release()
}
