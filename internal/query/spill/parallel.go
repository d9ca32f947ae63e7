package spill

import (
	"cmp"
	"context"
	"sync"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/rowsort"
	"github.com/scand-db/scand/internal/sys/safely"
)

// maxParallelRunBytes keeps threads busy under a large budget. It still leaves 16 GiB
// of rows to one merge.
const maxParallelRunBytes = 64 << 20

// ParallelSorter sorts all its rows, making runs on several threads while its caller
// adds more. Equal rows keep their order.
type ParallelSorter struct {
	ctx      context.Context
	cancel   context.CancelCauseFunc
	threads  sync.WaitGroup
	runBytes int
	runs     int
	filling  *Sorter
	free     chan *Sorter // a nil one has yet to be made

	mu     sync.Mutex
	merged *Sorter // has the file and the runs
}

// NewParallelSorter returns a sorter for rows of the given types, which stops when ctx ends.
func NewParallelSorter(ctx context.Context, c Config, columns []types.Type, keys []fragment.SortKey, threads int) (*ParallelSorter, error) {
	merged, err := NewSorter(c, columns, keys, fragment.NoLimit)
	if err != nil {
		return nil, err
	}
	s := &ParallelSorter{merged: merged, free: make(chan *Sorter, threads+1)}
	s.ctx, s.cancel = context.WithCancelCause(ctx)
	s.runBytes = int(min(max(c.Memory/growth/int64(threads+1), minRecordBytes), maxParallelRunBytes))
	for range threads {
		s.free <- nil
	}
	s.filling, err = s.newRunSorter()
	return s, err
}

// newRunSorter returns a Sorter that only ever holds one run, in memory.
func (s *ParallelSorter) newRunSorter() (*Sorter, error) {
	return NewSorter(s.merged.config, s.merged.columns, s.merged.keys, fragment.NoLimit)
}

// Add takes in rows.
func (s *ParallelSorter) Add(batch *vector.Batch) error {
	step := rowsIn(s.runBytes/4, batch.Rows, batch.Size())
	for from := 0; from < batch.Rows; from += step {
		rows := s.filling.unsorted
		rows.AppendRange(batch, from, min(from+step, batch.Rows))
		if rows.Size()+rows.Rows*rowsort.BytesPerRow < s.runBytes {
			continue
		}
		if err := s.startRun(); err != nil {
			return err
		}
	}
	return context.Cause(s.ctx)
}

func (s *ParallelSorter) startRun() (err error) {
	sorter, place := s.filling, s.runs
	s.runs++
	s.mu.Lock()
	s.merged.runs = append(s.merged.runs, nil)
	s.mu.Unlock()
	s.threads.Go(func() {
		if err := safely.Run(func() error { return s.writeRun(sorter, place) }); err != nil {
			s.cancel(err)
		}
		s.free <- sorter
	})
	s.filling = <-s.free
	if s.filling == nil {
		s.filling, err = s.newRunSorter()
	}
	return cmp.Or(err, context.Cause(s.ctx))
}

func (s *ParallelSorter) writeRun(sorter *Sorter, place int) error {
	return sorter.drain(s.untilDone(func(batch *vector.Batch) error {
		s.mu.Lock()
		defer s.mu.Unlock()
		return s.merged.writeRecords(&s.merged.runs[place], batch)
	}))
}

// Finish hands out the rows in order. It can be called once.
func (s *ParallelSorter) Finish(emit func(*vector.Batch) error) error {
	if s.runs == 0 {
		return s.filling.drain(s.untilDone(emit))
	}
	if s.filling.unsorted.Rows > 0 {
		if err := s.startRun(); err != nil {
			return err
		}
	}
	s.threads.Wait()
	s.filling, s.free = nil, nil
	if s.ctx.Err() != nil {
		return context.Cause(s.ctx)
	}
	return s.merged.Finish(s.untilDone(emit))
}

func (s *ParallelSorter) untilDone(emit func(*vector.Batch) error) func(*vector.Batch) error {
	return func(batch *vector.Batch) error {
		if err := context.Cause(s.ctx); err != nil {
			return err
		}
		return emit(batch)
	}
}

// Close waits for the threads, and frees the memory and the disk space.
func (s *ParallelSorter) Close() {
	s.cancel(nil)
	s.threads.Wait()
	s.merged.Close()
	s.filling, s.free = nil, nil
}
