package aggregates

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/rowsort"
	"github.com/scand-db/scand/internal/sys/sched"
)

const (
	// A sample has about minSample values, or samplePerGroup for each group if that is more.
	minSample      = 1 << 17
	samplePerGroup = 128
	// Margin is how far a bracket reaches to either side, in standard errors of the sample's median.
	Margin = 4
)

// bracket has two bounds on a group's quantile, and counts the values by where they lie.
type bracket struct {
	low, high                           int64
	below, atLow, inside, atHigh, above int64
	outerLow, outerHigh                 int64 // bounds that are known to hold
}

// Narrow brings a list that is partly on a shelf back into memory. In each of n groups, it moves
// the values that are far from the quantile onto two bounds, which leaves the quantile as it is.
// Each pass over the shelf samples the values between the bounds, and the sample gives closer ones.
func (l *ValueList) Narrow(ctx context.Context, workers *sched.Workers, a fragment.Aggregate, n int) error {
	brackets, size := make([]bracket, n), int64(max(minSample, samplePerGroup*n))
	for g := range brackets {
		brackets[g].low, brackets[g].high = math.MinInt64, math.MaxInt64
	}
	for step := 1 + int64(l.Len())/size; len(l.shelved) > 0; {
		var sample ValueList
		if err := workers.Turn(ctx, func() error { return l.sift(ctx, workers, brackets, step, &sample) }); err != nil {
			return err
		}
		missed := false
		for g := range brackets {
			b := &brackets[g]
			if b.total() < 0 {
				return ErrCounts
			}
			missed = b.mend(a) || missed
		}
		switch {
		case missed:
			step = 1 + int64(l.Len())/size
		case step == 1:
			*l = sample
			l.addBounds(brackets)
		default:
			left := make([]int64, n) // of the sample, by group
			err := sample.ByGroup(ctx, workers, n, func(_, g int, values Values) error {
				left[g] = brackets[g].tighten(a, values)
				return nil
			})
			if err != nil {
				return err
			}
			step = 1 + step*sum(left)/size
		}
	}
	return nil
}

func sum(list []int64) (total int64) {
	for _, n := range list {
		total += n
	}
	return total
}

// sift counts all values, and adds to sample about one in step of those inside the brackets.
func (l *ValueList) sift(ctx context.Context, workers *sched.Workers, brackets []bracket, step int64, sample *ValueList) error {
	for g, b := range brackets {
		brackets[g] = bracket{low: b.low, high: b.high, outerLow: b.outerLow, outerHigh: b.outerHigh}
	}
	var due int64
	var keptGroups, keptValues, keptCounts []int64
	return l.Each(func(groups, values, counts []int64) error {
		keptGroups, keptValues, keptCounts = keptGroups[:0], keptValues[:0], keptCounts[:0]
		for i, value := range values {
			count := counts[i]
			if !brackets[groups[i]].count(value, count) {
				continue
			}
			due -= count
			if due >= 0 {
				continue
			}
			keptGroups, keptValues, keptCounts = append(keptGroups, groups[i]), append(keptValues, value), append(keptCounts, 1+(-due-1)/step)
			due = rand.Int64N(2*step - 1) // so that no period in the rows hides a group
		}
		sample.Add(keptGroups, keptValues, nil, keptCounts)
		return workers.Yield(ctx)
	})
}

// count reports whether the value is inside.
func (b *bracket) count(value, n int64) bool {
	if value == b.low {
		b.atLow += n
		return false
	}
	if value == b.high {
		b.atHigh += n
		return false
	}
	// The side of a value is as good as random, so there is no branch on it.
	below, above := int64(oneIf(value < b.low)), int64(oneIf(value > b.high))
	b.below += below * n
	b.above += above * n
	b.inside += (1 - below - above) * n
	return below+above == 0
}

func (b *bracket) total() int64 { return b.below + b.atLow + b.inside + b.atHigh + b.above }

// mend reports whether the quantile lies outside the bracket, which it then moves to that side.
func (b *bracket) mend(a fragment.Aggregate) bool {
	q := rowsort.NewQuantile(a, b.total())
	switch first, last := q.Ranks(); {
	case b.total() == 0:
		return false
	case first < b.below:
		b.low, b.high = b.outerLow, b.low
	case last >= b.total()-b.above:
		b.low, b.high = b.high, b.outerHigh
	default:
		return false
	}
	return true
}

// tighten takes new bounds from a sample of the values inside, and returns how many of those stay inside.
func (b *bracket) tighten(a fragment.Aggregate, sample Values) int64 {
	b.outerLow, b.outerHigh = b.low, b.high
	size := sample.Count()
	if size <= 0 {
		return 0
	}
	q := rowsort.NewQuantile(a, b.total())
	rank, _ := q.Ranks()
	middle := min(max(float64(rank-b.below-b.atLow)/float64(b.inside), 0), 1) * float64(size-1)
	reach := Margin * math.Sqrt(float64(size)) / 2
	first, last := max(int64(math.Floor(middle-reach)), -1), min(int64(middle+reach), size)
	if first >= 0 {
		b.low, _ = sample.Select(first)
	}
	if last < size {
		b.high, _ = sample.Select(last)
	}
	return last - first - 1
}

// addBounds adds the values that are not inside the brackets, as repeats of the nearest bound.
func (l *ValueList) addBounds(brackets []bracket) {
	for g, b := range brackets {
		for _, c := range [...]counted{{b.low, b.below + b.atLow}, {b.high, b.atHigh + b.above}} {
			if c.count > 0 {
				l.often.add([]int64{int64(g)}, []counted{c})
			}
		}
	}
}
