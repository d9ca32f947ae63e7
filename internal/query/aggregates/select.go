package aggregates

import (
	"math"
	"math/rand/v2"
	"slices"
)

// sortedValues is as many as are quicker sorted than partitioned.
const sortedValues = 8

// Values is those of one group, in no order.
type Values struct {
	once  []int64
	often []counted
}

// Count returns the number of values, or -1 if that overflows.
func (v Values) Count() int64 {
	total := int64(len(v.once))
	for _, c := range v.often {
		total += c.count
		if total < 0 {
			return -1
		}
	}
	return total
}

// Select returns the value that has a rank, from zero, and the one after it if there is
// one. It is a quickselect, and reorders the values.
func (v Values) Select(rank int64) (value, next int64) {
	next = math.MaxInt64 // the least of the greater values that have been left behind
	for len(v.often) > 0 || len(v.once) > sortedValues {
		pivot := v.pivot()
		less, rest := v.partition(pivot)
		count := less.Count()
		if rank < count {
			v, next = less, pivot
			continue
		}
		if count == 0 { // the pivot is the least value, and its repeats must go for there to be progress
			if pivot == math.MaxInt64 {
				return pivot, pivot
			}
			less, rest = v.partition(pivot + 1)
			count = less.Count()
		}
		switch {
		case rank+1 < count:
			return pivot, pivot
		case rank < count:
			return pivot, rest.least(next)
		}
		v, rank = rest, rank-count
	}
	slices.Sort(v.once)
	return v.once[rank], Values{once: v.once[rank+1:]}.least(next)
}

// pivot returns the median of three values. They are random, so that no order of rows is slow.
func (v Values) pivot() int64 {
	pick := func() int64 {
		i := rand.IntN(len(v.once) + len(v.often))
		if i < len(v.once) {
			return v.once[i]
		}
		return v.often[i-len(v.once)].value
	}
	a, b, c := pick(), pick(), pick()
	return max(min(a, b), min(max(a, b), c))
}

// partition swaps every value, since a branch on its side would be mispredicted half the time.
func (v Values) partition(pivot int64) (less, rest Values) {
	once, often := v.once, v.often
	var n, m int
	for i, x := range once {
		once[i], once[n] = once[n], x
		n += oneIf(x < pivot)
	}
	for i, x := range often {
		often[i], often[m] = often[m], x
		m += oneIf(x.value < pivot)
	}
	return Values{once[:n], often[:m]}, Values{once[n:], often[m:]}
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

func (v Values) least(bound int64) int64 {
	for _, x := range v.once {
		bound = min(bound, x)
	}
	for _, x := range v.often {
		bound = min(bound, x.value)
	}
	return bound
}
