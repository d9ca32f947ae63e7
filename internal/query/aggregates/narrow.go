package aggregates

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/rowsort"
	"github.com/scand-db/scand/internal/sys/sched"
)

const (
	// A sample has about minSample values, or samplePerGroup for each group if that is more.
	minSample      = 1 << 17
	samplePerGroup = 128
	// A list in memory is narrowed if it is so many times a sample. All workers then share the
	// work on each group, and the values need no second copy.
	worthNarrowing = 8
	// Margin is how far a bracket reaches to either side, in standard errors of the sample's median.
	Margin = 4
)

// bracket has two bounds on a group's quantile, and counts the values by where they lie.
type bracket struct {
	low, high                           int64
	below, atLow, inside, atHigh, above int64
	outerLow, outerHigh                 int64 // bounds that are known to hold
}

// Narrow makes a list short that is long or partly on a shelf. In each of n groups, it moves
// the values that are far from the quantile onto two bounds, which leaves the quantile as it is.
// Each pass over the list samples the values between the bounds, and the sample gives closer ones.
func (l *ValueList) Narrow(ctx context.Context, workers *sched.Workers, a fragment.Aggregate, n int) error {
	size := int64(max(minSample, samplePerGroup*n))
	if !l.IsShelved() && int64(l.Len()) < worthNarrowing*size {
		return nil
	}
	brackets := make([]bracket, n)
	for g := range brackets {
		brackets[g].low, brackets[g].high = math.MinInt64, math.MaxInt64
	}
	for step := 1 + int64(l.Len())/size; ; {
		sample, err := l.sift(ctx, workers, brackets, step)
		if err != nil {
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
			*l = *sample
			l.addBounds(brackets)
			return nil
		default:
			left := make([]int64, n) // of the sample, by group
			err := sample.ByGroup(ctx, workers, n, func(g int, values Values) error {
				left[g] = brackets[g].tighten(a, values)
				return nil
			})
			if err != nil {
				return err
			}
			step = 1 + step*sum(left)/size
		}
	}
}

func sum(list []int64) (total int64) {
	for _, n := range list {
		total += n
	}
	return total
}

// sift counts all values, and returns about one in step of those inside the brackets.
func (l *ValueList) sift(ctx context.Context, workers *sched.Workers, brackets []bracket, step int64) (*ValueList, error) {
	for g, b := range brackets {
		brackets[g] = bracket{low: b.low, high: b.high, outerLow: b.outerLow, outerHigh: b.outerHigh}
	}
	sieves := make([]*sieve, workers.Count())
	err := workers.Run(ctx, l.chunkCount(), func(worker, i int) error {
		if sieves[worker] == nil {
			sieves[worker] = &sieve{brackets: slices.Clone(brackets), step: step}
		}
		return sieves[worker].reader.read(l, i, sieves[worker].sift)
	})
	sample := new(ValueList)
	for _, s := range sieves {
		if s == nil {
			continue
		}
		sample.Absorb(&s.sample, nil)
		for g := range brackets {
			brackets[g].addCounts(&s.brackets[g])
		}
	}
	return sample, err
}

// sieve is one worker's share of sifting.
type sieve struct {
	brackets  []bracket
	step, due int64
	sample    ValueList

	reader                 chunkReader
	groups, values, counts []int64 // that are kept of a chunk
}

func (s *sieve) sift(groups, values, counts []int64) error {
	s.groups, s.values, s.counts = s.groups[:0], s.values[:0], s.counts[:0]
	brackets, due := s.brackets, s.due
	for i, value := range values {
		count := counts[i]
		if !brackets[groups[i]].count(value, count) {
			continue
		}
		due -= count
		if due >= 0 {
			continue
		}
		s.groups, s.values, s.counts = append(s.groups, groups[i]), append(s.values, value), append(s.counts, 1+(-due-1)/s.step)
		due = rand.Int64N(2*s.step - 1) // so that no period in the rows hides a group
	}
	s.due = due
	s.sample.Add(s.groups, s.values, nil, s.counts)
	return nil
}

func (b *bracket) addCounts(other *bracket) {
	b.below += other.below
	b.atLow += other.atLow
	b.inside += other.inside
	b.atHigh += other.atHigh
	b.above += other.above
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
