package aggregates

import (
	"context"
	"errors"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/sys/hugepage"
	"github.com/scand-db/scand/internal/sys/sched"
)

const (
	// chunkValues is the size of a full chunk, which leaves as one batch.
	chunkValues = 4 * vector.Size
	// taskValues is about the least that is worth a worker's turn.
	taskValues = 1 << 16
	// ListedBytes is the footprint of a value that counts once.
	ListedBytes = 12
)

// ErrCounts is for values that occur less than once, or more often than can be counted.
var ErrCounts = errors.New("the partial state of a quantile is malformed")

// CanList reports whether f is a quantile of values that 64-bit integers can stand for, in their order.
func CanList(f fragment.Function, t types.Type) bool {
	return f.IsQuantile() && !t.IsBytes() && !t.IsWide()
}

// ValueList is the values of all groups' quantiles, as they came. A value that counts once,
// as nearly all do, is kept without its count.
type ValueList struct {
	once  chunks[int64]
	often chunks[counted]

	shelved      []shelvedChunk // of values that count once
	shelvedCount int
}

// Shelf keeps values and their groups outside memory.
type Shelf interface {
	Put(groups, values []int64) (Shelved, error)
}

// Shelved reads back what a Shelf was given, into slices that are valid while visit runs.
// Several goroutines may call it at once.
type Shelved func(visit func(groups, values []int64) error) error

type shelvedChunk struct {
	read Shelved
	// renumbered has, for each list that has absorbed the chunk in turn, its groups by the earlier ones.
	renumbered [][]int32
}

// counted is a value and how often it occurs.
type counted struct{ value, count int64 }

// chunks is a list that is never copied as it grows.
type chunks[T any] struct {
	list []chunk[T]
	size int
}

type chunk[T any] struct {
	groups []int32
	values []T
}

// last returns a chunk that has room.
func (c *chunks[T]) last() *chunk[T] {
	if len(c.list) == 0 {
		c.list = append(c.list, chunk[T]{})
	} else if len(c.list[len(c.list)-1].values) == chunkValues {
		c.list = append(c.list, chunk[T]{hugepage.Make[int32](chunkValues)[:0], hugepage.Make[T](chunkValues)[:0]})
	}
	return &c.list[len(c.list)-1]
}

func (c *chunks[T]) add(groups []int64, values []T) {
	c.size += len(values)
	for len(values) > 0 {
		last := c.last()
		at := len(last.values)
		n := min(len(values), chunkValues-at)
		last.groups, last.values = slices.Grow(last.groups, n)[:at+n], append(last.values, values[:n]...)
		for i, dst := 0, last.groups[at:]; i < len(dst); i++ {
			dst[i] = int32(groups[i])
		}
		groups, values = groups[n:], values[n:]
	}
}

func (c *chunks[T]) absorb(other chunks[T], groups []int32) {
	for _, k := range other.list {
		for i := 0; groups != nil && i < len(k.groups); i++ {
			k.groups[i] = groups[k.groups[i]]
		}
	}
	c.list, c.size = append(c.list, other.list...), c.size+other.size
}

// Add takes in values with their groups. nulls and counts may be empty.
func (l *ValueList) Add(groups, values []int64, nulls []bool, counts []int64) {
	from := 0
	for i := 0; len(nulls)+len(counts) > 0 && i < len(groups); i++ {
		isNull := len(nulls) > 0 && nulls[i]
		if !isNull && (len(counts) == 0 || counts[i] == 1) {
			continue
		}
		l.once.add(groups[from:i], values[from:i])
		from = i + 1
		if !isNull {
			l.often.add(groups[i:from], []counted{{values[i], counts[i]}})
		}
	}
	l.once.add(groups[from:], values[from:len(groups)])
}

// Absorb moves the values of other to l, where its groups have the given numbers. Those may be
// nil if they are the same, and other has no shelf.
func (l *ValueList) Absorb(other *ValueList, groups []int32) {
	l.once.absorb(other.once, groups)
	l.often.absorb(other.often, groups)
	for _, k := range other.shelved {
		l.shelved = append(l.shelved, shelvedChunk{k.read, append(k.renumbered, groups)})
	}
	l.shelvedCount += other.shelvedCount
	*other = ValueList{}
}

// Shelvable returns the bytes that Shelve would free.
func (l *ValueList) Shelvable() int { return ListedBytes * l.once.size }

// IsShelved reports whether some values are on a shelf. ByGroup then needs Narrow first.
func (l *ValueList) IsShelved() bool { return len(l.shelved) > 0 }

// Shelve moves the values that count once to a shelf.
func (l *ValueList) Shelve(shelf Shelf) error {
	var groups []int64
	for _, k := range l.once.list {
		groups = widened(groups, k.groups)
		read, err := shelf.Put(groups, k.values)
		if err != nil {
			return err
		}
		l.shelved = append(l.shelved, shelvedChunk{read: read})
	}
	l.shelvedCount += l.once.size
	l.once = chunks[int64]{}
	return nil
}

// visitor takes some values, with their groups and how often each occurs.
type visitor = func(groups, values, counts []int64) error

// Each hands out the values, some at a time.
func (l *ValueList) Each(visit visitor) error {
	var r chunkReader
	for i := range l.chunkCount() {
		if err := r.read(l, i, visit); err != nil {
			return err
		}
	}
	return nil
}

func (l *ValueList) chunkCount() int { return len(l.shelved) + len(l.once.list) + len(l.often.list) }

// chunkReader is one goroutine's scratch for reading chunks of all three kinds.
type chunkReader struct{ groups, values, counts, ones []int64 }

func (r *chunkReader) read(l *ValueList, i int, visit visitor) error {
	if i < len(l.shelved) {
		return r.readShelved(l.shelved[i], visit)
	}
	i -= len(l.shelved)
	if i < len(l.once.list) {
		k := l.once.list[i]
		r.groups = widened(r.groups, k.groups)
		return r.visitOnce(k.values, visit)
	}
	k := l.often.list[i-len(l.once.list)]
	r.groups, r.values, r.counts = widened(r.groups, k.groups), r.values[:0], r.counts[:0]
	for _, c := range k.values {
		r.values, r.counts = append(r.values, c.value), append(r.counts, c.count)
	}
	return visit(r.groups, r.values, r.counts)
}

func (r *chunkReader) readShelved(k shelvedChunk, visit visitor) error {
	return k.read(func(groups, values []int64) error {
		r.groups = append(r.groups[:0], groups...)
		for _, numbers := range k.renumbered {
			for i, g := range r.groups {
				r.groups[i] = int64(numbers[g])
			}
		}
		return r.visitOnce(values, visit)
	})
}

func (r *chunkReader) visitOnce(values []int64, visit visitor) error {
	for len(r.ones) < len(values) {
		r.ones = append(r.ones, 1)
	}
	return visit(r.groups, values, r.ones[:len(values)])
}

func widened(dst []int64, src []int32) []int64 {
	dst = vector.Sized(dst, len(src))
	for i, n := range src {
		dst[i] = int64(n)
	}
	return dst
}

// Len returns the number of rows that Each gives.
func (l *ValueList) Len() int { return l.once.size + l.often.size + l.shelvedCount }

// Footprint returns the bytes in use. ByGroup takes up to as many again.
func (l *ValueList) Footprint() int { return ListedBytes*l.once.size + (ListedBytes+8)*l.often.size }

// ByGroup hands out the values of each of n groups, in turns of the workers.
func (l *ValueList) ByGroup(ctx context.Context, workers *sched.Workers, n int, visit func(group int, values Values) error) error {
	once, onceStarts, err := l.once.byGroup(ctx, workers, n)
	if err != nil {
		return err
	}
	often, oftenStarts, err := l.often.byGroup(ctx, workers, n)
	if err != nil {
		return err
	}
	firsts, taken := []int{0}, 0 // the first group of each task
	for g := 1; g <= n; g++ {
		if before := onceStarts[g] + oftenStarts[g]; before-taken >= taskValues || g == n {
			firsts, taken = append(firsts, g), before
		}
	}
	return workers.Run(ctx, len(firsts)-1, func(_, task int) error {
		for g := firsts[task]; g < firsts[task+1]; g++ {
			values := Values{once[onceStarts[g]:onceStarts[g+1]], often[oftenStarts[g]:oftenStarts[g+1]]}
			if err := visit(g, values); err != nil {
				return err
			}
		}
		return nil
	})
}

// byGroup is a counting sort, in which each worker counts and then places a share of the
// chunks. It also returns where each group starts, and where the last ends.
func (c *chunks[T]) byGroup(ctx context.Context, workers *sched.Workers, n int) (sorted []T, starts []int, _ error) {
	shares := max(1, min(workers.Count(), c.size/max(taskValues, n)))
	share := func(i int) []chunk[T] { return c.list[i*len(c.list)/shares : (i+1)*len(c.list)/shares] }
	places := make([][]int, shares) // by share and group
	err := workers.Run(ctx, shares, func(_, i int) error {
		places[i] = countGroups(share(i), n)
		return nil
	})
	if err != nil {
		return nil, nil, err
	}
	if sorted, err = hugepage.MakeOn[T](ctx, workers, c.size); err != nil {
		return nil, nil, err
	}
	starts = hugepage.Make[int](n + 1)
	for g := range n {
		at := starts[g]
		for _, place := range places {
			place[g], at = at, at+place[g]
		}
		starts[g+1] = at
	}
	return sorted, starts, workers.Run(ctx, shares, func(_, i int) error {
		placeValues(sorted, share(i), places[i])
		return nil
	})
}

func countGroups[T any](list []chunk[T], n int) []int {
	// The spare capacity keeps two workers' counters off one cache line.
	counts := hugepage.Make[int](n + 16)[:n]
	for _, k := range list {
		if n == 1 {
			counts[0] += len(k.groups)
			continue
		}
		for _, g := range k.groups {
			counts[g]++
		}
	}
	return counts
}

func placeValues[T any](sorted []T, list []chunk[T], places []int) {
	for _, k := range list {
		if len(places) == 1 {
			places[0] += copy(sorted[places[0]:], k.values)
			continue
		}
		for i, g := range k.groups {
			sorted[places[g]] = k.values[i]
			places[g]++
		}
	}
}
