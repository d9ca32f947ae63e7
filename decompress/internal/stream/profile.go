package stream

import (
	"math"
	"math/bits"
	"slices"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

// sampleSize finds a share of the values to within a few percent.
const sampleSize = 512

// profile is what one pass and one sample tell of some values, of which there is
// at least one. Every layout estimates its score from it.
type profile struct {
	values []int64
	n      int
	frame  frame
	runs   int
	ends   vector.Bitmap // the rows whose next has another value
	sorted bool
	sample []int64 // in ascending order
	diffs  []int64 // a sample of the differences between neighbours, in ascending order
	spare  [sampleSize]int64
}

func (p *profile) measure(values []int64) {
	p.values, p.n, p.frame = values, len(values), frameOf(values)
	p.ends = p.ends.Full(p.n - 1)
	kernel.KeepRelated(p.ends, values[:p.n-1], values[1:], kernel.Less|kernel.Greater)
	p.runs, p.sorted = p.ends.Count()+1, slices.IsSorted(values)
	p.takeSample()
}

func (p *profile) takeSample() {
	size := min(p.n, sampleSize, minChoice+p.n/16)
	p.sample, p.diffs = vector.Sized(p.sample, size), vector.Sized(p.diffs, size)
	for i := range size {
		row := SampleRow(i, size, p.n)
		p.sample[i] = p.values[row]
		p.diffs[i] = p.values[min(max(row, 1), p.n-1)] - p.values[max(row, 1)-1]
	}
	p.sort(p.sample)
	p.sort(p.diffs)
}

// sort is a radix sort, unless the values are too few or too far apart for that to pay.
func (p *profile) sort(values []int64) {
	const minValues, maxPasses = 128, 4
	lo, hi := kernel.MinMax(values)
	passes := (bits.Len64(uint64(hi-lo)) + 7) / 8
	if len(values) < minValues || passes > maxPasses {
		slices.Sort(values)
		return
	}
	from, to := values, p.spare[:len(values)]
	for pass := range passes {
		var places [256]uint16
		shift := 8 * pass & 63
		for _, v := range from {
			places[byte((v-lo)>>shift)]++
		}
		next := uint16(0)
		for digit, count := range places {
			places[digit] = next
			next += count
		}
		for _, v := range from {
			place := &places[byte((v-lo)>>shift)]
			to[*place] = v
			*place++
		}
		from, to = to, from
	}
	copy(values, from)
}

// SampleRow returns the i-th of size rows spread over n. Each is scattered within
// its stretch, so that no period in the data can line up with the sample.
func SampleRow(i, size, n int) int {
	from, to := i*n/size, (i+1)*n/size
	scatter := uint64(i+1) * 0x9E3779B97F4A7C15
	scatter = (scatter ^ scatter>>29) * 0xBF58476D1CE4E5B9
	return from + int(scatter>>32*uint64(to-from)>>32)
}

// commonest returns the value that the sample has most often, and an estimate of
// the number of rows that have another.
func (p *profile) commonest() (value int64, others int) {
	from, count := densest(p.sample, 0)
	return p.sample[from], p.n - p.n*count/len(p.sample)
}

// densest finds the longest stretch of ascending values that spans at most span.
func densest(sorted []int64, span uint64) (from, count int) {
	// Only a longer stretch is of interest, which makes the test predictable.
	for first := 0; first+count < len(sorted); {
		if uint64(sorted[first+count]-sorted[first]) <= span {
			from = first
			count++
		} else {
			first++
		}
	}
	return from, count
}

// bytesOf returns the size of n fields of a mean number of bits.
func bytesOf(n int, bits float64) float64 { return float64(n) * bits / 8 }

// positionBytes estimates the size of a set of k out of n rows.
func positionBytes(k, n int) float64 {
	if k == 0 {
		return 0
	}
	return min(bytesOf(n, 1), bytesOf(k, math.Log2(float64(n)/float64(k))+1))
}
