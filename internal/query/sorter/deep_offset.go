package sorter

import (
	"context"
	"math"
	"sync"
	"sync/atomic"

	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/query/rowsort"
)

// A few rows at a deep offset need no runs. Chunks that do not fit in memory go to disk as
// they are, a sample brackets the wanted rows, and only the rows in the bracket are sorted.
const (
	// An offset is deep if it is so many times the rows that are wanted.
	deepOffset = 8
	// maxSampled rows bracket about a twentieth of all.
	maxSampled = 4096
	// deviations is the margin of the bracket, which then misses once in some thousand sorts.
	deviations = 3.5
)

func (s *Sorter) isDeep() bool {
	return len(s.keys) > 0 && s.skip > 0 && s.skip/deepOffset >= s.limit-s.skip
}

// sample is every so many rows of all that it is shown.
type sample struct {
	mu           sync.Mutex
	rows         *vector.Batch
	stride, next int
	seen         int64
}

func (s *Sorter) addToSample(chunk *vector.Batch) {
	t := &s.sample
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.rows == nil {
		t.rows, t.stride = vector.NewBatch(s.columns), 1
	}
	t.rows.AppendRows(chunk, every(t.stride, t.next, chunk.Rows))
	t.next = ((t.next-chunk.Rows)%t.stride + t.stride) % t.stride
	t.seen += int64(chunk.Rows)
	for t.rows.Rows > maxSampled || t.rows.Rows > 1 && t.rows.Size() > s.bucketBytes {
		half := vector.NewBatch(s.columns)
		half.AppendRows(t.rows, every(2, 0, t.rows.Rows))
		t.rows = half
		t.stride *= 2
	}
}

func every(stride, from, to int) (rows []int32) {
	for row := from; row < to; row += stride {
		rows = append(rows, int32(row))
	}
	return rows
}

// shelveSome writes an input's oldest chunks to disk, unsorted.
func (s *Sorter) shelveSome(in *input) error {
	chunks, _ := in.takeOldest(s.minRunBytes)
	for _, chunk := range chunks {
		s.addToSample(chunk)
		stored, err := s.firstFile().Write(0, chunk)
		if err != nil {
			return err
		}
		in.shelved = append(in.shelved, stored)
	}
	return nil
}

// finishDeep hands out the wanted rows of the shelved chunks and of those in memory.
func (s *Sorter) finishDeep(ctx context.Context, next operator.Sink) error {
	for i := range s.inputs {
		for _, chunk := range s.inputs[i].chunks {
			s.addToSample(chunk)
		}
	}
	found, err := s.sortWithin(ctx, s.bracket(), next)
	if err == nil && !found {
		_, err = s.sortWithin(ctx, rowsort.Bracket{Keys: s.keys}, next)
	}
	return err
}

// bracket returns one that is very likely to hold the wanted rows.
func (s *Sorter) bracket() rowsort.Bracket {
	t := &s.sample
	order := rowsort.Sort(t.rows, s.keys)
	n := float64(len(order))
	rowAt := func(rank int64, margin float64) *vector.Batch {
		at := math.Round(min(1, float64(rank)/float64(t.seen))*n + margin*(1+math.Sqrt(n)/2))
		if at < 0 || at >= n {
			return nil
		}
		row := int(order[int(at)])
		return t.rows.Slice(row, row+1).Clone()
	}
	return rowsort.Bracket{Keys: s.keys, Low: rowAt(s.skip, -deviations), High: rowAt(s.limit, deviations)}
}

// sortWithin hands out the wanted rows if they all lie in a bracket, and reports whether they do.
func (s *Sorter) sortWithin(ctx context.Context, bracket rowsort.Bracket, next operator.Sink) (found bool, _ error) {
	inner, err := New(s.config, s.columns, s.keys, fragment.NoLimit)
	if err != nil {
		return false, err
	}
	defer func() {
		s.innerSpilled += inner.Spilled()
		inner.Close()
	}()
	var before, within atomic.Int64
	err = s.config.Workers.Run(ctx, len(s.inputs), func(_, i int) error {
		own, kept := bracket, vector.NewBatch(s.columns)
		return s.eachChunk(ctx, &s.inputs[i], func(chunk *vector.Batch) error {
			earlier, rows := own.Divide(chunk)
			before.Add(int64(earlier))
			within.Add(int64(len(rows)))
			kept.Gather(chunk, rows)
			return inner.Add(i, kept)
		})
	})
	passed := before.Load()
	if err != nil || passed > s.skip || passed+within.Load() < min(s.limit, s.sample.seen) {
		return false, err
	}
	for i := range s.inputs {
		in := &s.inputs[i]
		in.takeOldest(math.MaxInt64)
		s.account(in)
	}
	inner.skip, inner.limit = s.skip-passed, s.limit-passed
	return true, inner.Finish(ctx, next)
}

// eachChunk hands out an input's rows in the order in which they came.
func (s *Sorter) eachChunk(ctx context.Context, in *input, visit func(*vector.Batch) error) error {
	yielding := func(chunk *vector.Batch) error {
		if err := s.config.Workers.Yield(ctx); err != nil {
			return err
		}
		return visit(chunk)
	}
	for _, stored := range in.shelved {
		if err := s.firstFile().Each(stored, yielding); err != nil {
			return err
		}
	}
	for _, chunk := range in.chunks {
		if err := yielding(chunk); err != nil {
			return err
		}
	}
	return nil
}
