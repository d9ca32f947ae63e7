package spill

import (
	"math"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/rowsort"
	"github.com/scand-db/scand/preagg"
)

const (
	// maxRunRows keeps row numbers well within 32 bits.
	maxRunRows = 1 << 28
	// maxFanIn is the most runs that are merged at once.
	maxFanIn = 256
	// minMergeBytes is what a merge takes whatever the budget, to need few passes.
	minMergeBytes = 512 << 10
)

// Sorter sorts rows and keeps the first so many. Equal rows keep their order.
type Sorter struct {
	config  Config
	columns []types.Type
	keys    []fragment.SortKey
	limit   int64

	top      *preagg.Top // takes the rows while there is a limit, and it fits
	unsorted *vector.Batch
	order    rowsort.Sorter
	out      *vector.Batch

	file    *file
	runs    [][]record // each in order, and holding later rows of the input than the last
	largest int        // the bytes of the largest record, decoded
	spilled int64      // to files that have been closed
}

// NewSorter returns a Sorter for rows of the given types. limit may be fragment.NoLimit.
func NewSorter(c Config, columns []types.Type, keys []fragment.SortKey, limit int64) (*Sorter, error) {
	top, err := preagg.NewTop(columns, keys, limit)
	if err != nil {
		return nil, err
	}
	if limit < 0 {
		limit = math.MaxInt64
	}
	if limit > maxRunRows {
		top = nil
	}
	return &Sorter{
		config: c, columns: columns, keys: keys, limit: limit, top: top,
		unsorted: vector.NewBatch(columns), out: vector.NewBatch(columns), file: newFile(c),
	}, nil
}

// Add takes in rows.
func (s *Sorter) Add(batch *vector.Batch) error {
	if s.top != nil {
		// A Top has two batches that grow.
		if err := s.top.Add(batch); err != nil || int64(s.top.Footprint()) <= s.config.Memory/(2*growth) {
			return err
		}
		return s.writeRun(s.drain)
	}
	s.unsorted.AppendRange(batch, 0, batch.Rows)
	size := s.unsorted.Size() + s.unsorted.Rows*rowsort.BytesPerRow
	if int64(size) <= max(s.config.Memory/growth, minRecordBytes) && s.unsorted.Rows < maxRunRows {
		return nil
	}
	return s.writeRun(s.drain)
}

func (s *Sorter) recordBytes() int { return s.config.recordBytes(2 * maxFanIn) }

// drain hands out the rows that are in memory, in order, and forgets them.
func (s *Sorter) drain(emit func(*vector.Batch) error) error {
	if top := s.top; top != nil {
		s.top = nil
		return top.Flush(emit)
	}
	rows := s.order.Sort(s.unsorted, s.keys)
	step := rowsIn(s.recordBytes(), len(rows), s.unsorted.Size())
	for some := range slices.Chunk(rows[:min(int64(len(rows)), s.limit)], step) {
		s.out.Reset()
		s.out.AppendRows(s.unsorted, some)
		if err := emit(s.out); err != nil {
			return err
		}
	}
	// Buffers are kept unless rows of changing shapes have made each large in turn.
	s.unsorted.Reset()
	if int64(s.unsorted.Footprint()+len(rows)*rowsort.BytesPerRow) > max(s.config.Memory/4*3, minMergeBytes) {
		s.unsorted, s.order = vector.NewBatch(s.columns), rowsort.Sorter{}
	}
	return nil
}

// writeRun makes a run of the rows that source hands out.
func (s *Sorter) writeRun(source func(emit func(*vector.Batch) error) error) error {
	var run []record
	err := source(func(batch *vector.Batch) error { return s.writeRecords(&run, batch) })
	if len(run) > 0 {
		s.runs = append(s.runs, run)
	}
	return err
}

// writeRecords halves a batch that is too large, since a merge holds a record of each run.
func (s *Sorter) writeRecords(run *[]record, batch *vector.Batch) error {
	size := batch.Size()
	if half := batch.Rows / 2; half > 0 && size > s.recordBytes()*3/2 {
		if err := s.writeRecords(run, batch.Slice(0, half)); err != nil {
			return err
		}
		return s.writeRecords(run, batch.Slice(half, batch.Rows))
	}
	s.largest = max(s.largest, size+batch.Rows*prefixBytes)
	return s.file.write(run, 0, batch)
}

// Finish hands out the rows in order. It can be called once.
func (s *Sorter) Finish(emit func(*vector.Batch) error) error {
	if len(s.runs) == 0 {
		return s.drain(emit)
	}
	if err := s.writeRun(s.drain); err != nil {
		return err
	}
	s.unsorted, s.order = nil, rowsort.Sorter{}
	m := newMerger(s.columns, s.keys, s.limit, s.recordBytes())
	for len(s.runs) > s.fanIn() {
		if err := s.mergePass(m); err != nil {
			return err
		}
	}
	return m.merge(s.file, s.runs, emit)
}

// fanIn returns how many runs can be merged at once. Each has a record in memory, both
// encoded and decoded, in buffers with some capacity to spare.
func (s *Sorter) fanIn() int {
	each := int64(growth * (s.largest + vectorBytes*(1+len(s.columns))))
	return int(min(max(max(s.config.Memory, minMergeBytes)/each, 2), maxFanIn))
}

// mergePass merges neighbouring runs into a new file.
func (s *Sorter) mergePass(m *merger) error {
	from, runs := s.file, s.runs
	defer from.close()
	s.file, s.runs, s.spilled = newFile(s.config), nil, s.spilled+from.size
	for some := range slices.Chunk(runs, s.fanIn()) {
		if err := s.writeRun(func(emit func(*vector.Batch) error) error { return m.merge(from, some, emit) }); err != nil {
			return err
		}
	}
	return nil
}

// Spilled returns the bytes written to disk.
func (s *Sorter) Spilled() int64 { return s.spilled + s.file.size }

// Close frees the memory and the disk space. It can be called more than once.
func (s *Sorter) Close() {
	s.file.close()
	*s = Sorter{file: s.file, spilled: s.spilled}
}
