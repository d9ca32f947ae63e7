package aggregates

import (
	"iter"
	"math"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// Sorted is the values of one group that are not NULL, in ascending order.
type Sorted interface {
	// Len returns the number of values, with repeats.
	Len() int64
	// At returns the run that has a rank, from 0. Its vector stays valid.
	At(rank int64) Run
}

// Run is a value and all its repeats.
type Run struct {
	Values *vector.Vector
	Row    int
	End    int64 // the rank after its last
}

func (r Run) value() types.Value { return r.Values.Value(r.Row) }

func (r Run) text() []byte { return r.Values.Text(r.Row) }

// EachRun visits the runs with their lengths.
func EachRun(values Sorted) iter.Seq2[Run, int64] {
	return func(yield func(Run, int64) bool) {
		for rank, n := int64(0), values.Len(); rank < n; {
			run := values.At(rank)
			if !yield(run, run.End-rank) {
				return
			}
			rank = run.End
		}
	}
}

// Runs is a Sorted of some rows of a vector.
type Runs struct {
	Values *vector.Vector
	rows   []int32
	ends   []int64
}

// Reset forgets the rows.
func (r *Runs) Reset() { r.rows, r.ends = r.rows[:0], r.ends[:0] }

// Add takes a row that is greater than those before it, or NULL.
func (r *Runs) Add(row int, count int64) error {
	if count > math.MaxInt64-r.Len() {
		return ErrCounts
	}
	if !r.Values.IsNull(row) {
		r.rows, r.ends = append(r.rows, int32(row)), append(r.ends, r.Len()+count)
	}
	return nil
}

// Len is that of Sorted.
func (r *Runs) Len() int64 {
	if len(r.ends) == 0 {
		return 0
	}
	return r.ends[len(r.ends)-1]
}

// At is that of Sorted.
func (r *Runs) At(rank int64) Run {
	i := int(rank)
	if int64(len(r.ends)) != r.Len() {
		i, _ = slices.BinarySearch(r.ends, rank+1)
	}
	return Run{r.Values, int(r.rows[i]), r.ends[i]}
}
