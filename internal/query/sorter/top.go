package sorter

import (
	"context"
	"math"

	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/rowsort"
	"github.com/scand-db/scand/internal/sys/sched"
)

// maxPrunedBytes keeps pruning, which cannot be cancelled, under a second. It takes less time
// than a run of its size, since it sorts only the rows that stay.
const maxPrunedBytes = 2 * maxRunBytes

// isWorthPruning reports whether enough of an input's rows lie beyond the limit.
func (s *Sorter) isWorthPruning(in *input) bool {
	rows := in.rows
	if in.tail != nil {
		rows += int64(in.tail.Rows)
	}
	if rows/2 < s.limit || in.bytes > maxPrunedBytes {
		return false
	}
	return rows >= max(4*s.limit, vector.Size) || in.bytes >= s.runBytes/2
}

// prune keeps only as many of an input's rows in memory as the limit.
func (s *Sorter) prune(in *input) error {
	in.cutTail()
	chunks, _ := in.takeOldest(math.MaxInt64)
	r, err := s.newRun(context.Background(), sched.Serial(), chunks, nil)
	for _, p := range r.pages {
		in.keep(p.batch)
	}
	return err
}

// tighten makes the last row of a batch the cutoff of all workers, unless they have an earlier one.
func (s *Sorter) tighten(batch *vector.Batch) {
	row := batch.Slice(batch.Rows-1, batch.Rows).Clone()
	s.mu.Lock()
	defer s.mu.Unlock()
	if cutoff := s.cutoff.Load(); cutoff == nil || rowsort.Compare(s.keys, row, 0, cutoff, 0) < 0 {
		s.cutoff.Store(row)
	}
}
