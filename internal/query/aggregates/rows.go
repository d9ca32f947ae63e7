package aggregates

import (
	"math/bits"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

const (
	// A batch's rows are added up by group before they meet the states, if its groups are few, or
	// are neighbours with rowsPerNear rows each on average, or are runs of rowsPerRun.
	fewGroups   = 8
	rowsPerNear = 16
	rowsPerRun  = 2
)

// Rows says to which group each row of a batch belongs.
type Rows struct {
	ids     []int64
	weights []int64 // how many rows each stands for; nil if one
	before  int
	groups  int

	// The rows are in span groups from first on. If span is not 0, totals can add them up.
	first, span int
	inRuns      bool
	sums        []int64
	counts      []int64 // empty until they are known

	present vector.Bitmap // scratch
	values  []int64
}

// Set describes the next batch. It takes the number of groups from before to groups, and
// each new one has a row in it, unless the values come with flags for NULL.
func (r *Rows) Set(ids, weights []int64, before, groups int) {
	r.ids, r.weights, r.before, r.groups, r.counts = ids, weights, before, groups, r.counts[:0]
	r.first, r.span, r.inRuns = 0, groups, false
	if groups > fewGroups && len(ids) > 0 && !areFarApart(ids) {
		lo, hi := kernel.MinMax(ids)
		r.first, r.span = int(lo), int(hi-lo)+1
	}
	if weights != nil || r.span > fewGroups && r.span > min(kernel.MaxKeys, len(ids)/rowsPerNear) {
		r.span = 0
	}
}

// areFarApart spares most batches with many groups the search for their range.
func areFarApart(ids []int64) bool {
	a, b, c := ids[0], ids[len(ids)/2], ids[len(ids)-1]
	return max(a, b, c)-min(a, b, c) >= kernel.MaxKeys
}

// SetRuns is Set for a batch in which each row is in the group of the one before, or in the next.
func (r *Rows) SetRuns(ids, weights []int64, before, groups int) {
	if len(ids) == 0 || weights != nil {
		r.Set(ids, weights, before, groups)
		return
	}
	r.ids, r.weights, r.before, r.groups, r.counts = ids, nil, before, groups, r.counts[:0]
	r.first, r.span = int(ids[0]), int(ids[len(ids)-1]-ids[0])+1
	r.inRuns = r.span > fewGroups
	if r.inRuns && r.span > len(ids)/rowsPerRun {
		r.span = 0
	}
}

// withoutNulls returns the integers of v, with zeros for its NULLs.
func (r *Rows) withoutNulls(v *vector.Vector) []int64 {
	if !v.HasNulls() {
		return v.Ints
	}
	r.present = r.present.Full(len(v.Ints))
	r.present.ClearFlagged(v.Nulls)
	r.values = vector.Zeroed(r.values, len(v.Ints))
	kernel.Blend(r.values, v.Ints, r.present)
	return r.values
}

// eachNull visits the rows of v that are NULL.
func (r *Rows) eachNull(v *vector.Vector, visit func(row int)) {
	r.present = r.present.Full(len(v.Nulls))
	r.present.ClearFlagged(v.Nulls)
	for w, word := range r.present {
		for nulls := ^word; nulls != 0; nulls &= nulls - 1 {
			if row := w*64 + bits.TrailingZeros64(nulls); row < len(v.Nulls) {
				visit(row)
			}
		}
	}
}

// totals returns the sums of values in the groups from first on. No sum has over sumBits bits
// besides its sign, which are at most 63.
func (r *Rows) totals(values []int64, sumBits int) []int64 {
	r.sums = vector.Sized(r.sums, r.span)
	switch shift := 63 - bits.Len(uint(len(values))); {
	case r.span == 1:
		r.sums[0] = kernel.Sum(values)
	case r.inRuns:
		r.totalRuns(values)
	case len(r.counts) == 0 && sumBits < shift:
		r.totalAndCount(values, shift)
	default:
		kernel.SumByKey(r.sums, r.ids, values, int64(r.first), 0)
	}
	return r.sums
}

// totalAndCount counts the rows in the upper bits of their sums, from bit shift on.
func (r *Rows) totalAndCount(values []int64, shift int) {
	one := int64(1) << shift
	kernel.SumByKey(r.sums, r.ids, values, int64(r.first), one)
	for i, both := range r.sums {
		count := (both + one/2) >> shift
		r.sums[i] = both - count*one
		r.counts = append(r.counts, count)
	}
}

// totalRuns notes the running total at the end of each run, so that no row waits for a store.
func (r *Rows) totalRuns(values []int64) {
	sums, first, total := r.sums, int64(r.first), int64(0)
	for i, g := range r.ids[:len(values)] {
		total += values[i]
		sums[g-first] = total
	}
	toDifferences(sums)
}

func toDifferences(running []int64) {
	before := int64(0)
	for i, total := range running {
		running[i] = total - before
		before = total
	}
}

// sizes returns the number of rows in the groups from first on.
func (r *Rows) sizes() []int64 {
	if len(r.counts) > 0 {
		return r.counts
	}
	r.counts = vector.Sized(r.counts, r.span)
	switch counts, first := r.counts, int64(r.first); {
	case r.span == 1:
		counts[0] = int64(len(r.ids))
	case r.inRuns:
		for i, g := range r.ids {
			counts[g-first] = int64(i) + 1
		}
		toDifferences(counts)
	default:
		// Each row adds the place of its group, counting from 1.
		kernel.SumByKey(counts, r.ids, r.ids, first, 1-first)
		for i := range counts {
			counts[i] /= int64(i) + 1
		}
	}
	return r.counts
}

// addTo adds what totals or sizes gave to the values of the groups, which cannot overflow.
func (r *Rows) addTo(byGroup, totals []int64) {
	some := byGroup[r.first : r.first+r.span]
	kernel.AddScaled(some, some, totals, 1)
}

func (r *Rows) weight(i int) int64 {
	if r.weights == nil {
		return 1
	}
	return r.weights[i]
}
