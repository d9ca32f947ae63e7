package aggregates

import (
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

const (
	// fewGroups is the number of groups up to which one masked vector pass for each
	// beats updating the states row by row.
	fewGroups = 8
	// nearGroups is how many neighbouring groups have room in the banks, and rowsPerNear how
	// many rows each must have, on average, to pay for emptying them.
	nearGroups  = 256
	rowsPerNear = 16
	// banks take the rows in turn, so that a row need not wait for the sum of the one
	// before it, as it would where one group has most of them.
	banks = 4
)

// Rows says to which group each row of a batch belongs.
type Rows struct {
	ids     []int64
	weights []int64 // how many rows each stands for; nil if one
	before  int
	groups  int

	// The rows are in span groups from first on. If span is not 0, totals can add them up.
	first, span int
	masks       [fewGroups]vector.Bitmap
	masked      bool
	banks       *[banks][nearGroups]int64 // zeros between uses
	sums        []int64
	counts      []int64 // empty until they are asked for
	ones        []int64
}

// Set describes the next batch. It takes the number of groups from before to groups, and
// each new one has a row in it, unless the values come with flags for NULL.
func (r *Rows) Set(ids, weights []int64, before, groups int) {
	r.ids, r.weights, r.before, r.groups, r.counts = ids, weights, before, groups, r.counts[:0]
	r.first, r.span = 0, groups
	if groups > fewGroups && len(ids) > 0 {
		lo, hi := kernel.MinMax(ids)
		r.first, r.span = int(lo), int(hi-lo)+1
	}
	r.masked = false
	if weights != nil || r.span > fewGroups && r.span > min(nearGroups, len(ids)/rowsPerNear) {
		r.span = 0
	}
}

// byGroup returns the rows of each of a few groups.
func (r *Rows) byGroup() []vector.Bitmap {
	for g := 0; g < r.span && !r.masked; g++ {
		r.masks[g] = r.masks[g].Full(len(r.ids))
		if r.span > 1 {
			kernel.KeepRange(r.masks[g], r.ids, int64(r.first+g), int64(r.first+g))
		}
	}
	r.masked = true
	return r.masks[:r.span]
}

// areNear reports whether totals and sizes apply, given that v needs no care row by row.
func (r *Rows) areNear(v *vector.Vector) bool {
	return r.span > 0 && !v.HasNulls() && !v.IsWide()
}

// totals returns the sums of values, which cannot overflow, in the groups from first on.
func (r *Rows) totals(values []int64) []int64 {
	r.sums = vector.Sized(r.sums, r.span)
	switch {
	case r.span == 1:
		r.sums[0] = kernel.Sum(values)
	case r.span <= fewGroups:
		for g, mask := range r.byGroup() {
			r.sums[g] = kernel.SumMasked(values, mask)
		}
	default:
		r.totalInBanks(values)
	}
	return r.sums
}

// totalInBanks finds a group's place by its lowest byte, which differs among neighbours.
func (r *Rows) totalInBanks(values []int64) {
	if r.banks == nil {
		r.banks = new([banks][nearGroups]int64)
	}
	b, ids := r.banks, r.ids
	whole := len(ids) &^ (banks - 1)
	for i := 0; i < whole; i += banks {
		g, v := ids[i:i+banks:i+banks], values[i:i+banks:i+banks]
		b[0][uint8(g[0])] += v[0]
		b[1][uint8(g[1])] += v[1]
		b[2][uint8(g[2])] += v[2]
		b[3][uint8(g[3])] += v[3]
	}
	for i := whole; i < len(ids); i++ {
		b[0][uint8(ids[i])] += values[i]
	}
	for i := range r.sums {
		g := uint8(r.first + i)
		r.sums[i] = b[0][g] + b[1][g] + b[2][g] + b[3][g]
		b[0][g], b[1][g], b[2][g], b[3][g] = 0, 0, 0, 0
	}
}

// sizes returns the number of rows in the groups from first on.
func (r *Rows) sizes() []int64 {
	switch {
	case len(r.counts) > 0:
	case r.span <= fewGroups:
		for _, mask := range r.byGroup() {
			r.counts = append(r.counts, int64(mask.Count()))
		}
	default:
		for len(r.ones) < len(r.ids) {
			r.ones = append(r.ones, 1)
		}
		r.counts = append(r.counts, r.totals(r.ones)...)
	}
	return r.counts
}

func (r *Rows) weight(i int) int64 {
	if r.weights == nil {
		return 1
	}
	return r.weights[i]
}
