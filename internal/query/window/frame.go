package window

import (
	"cmp"
	"math"
	"sort"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
)

// edge says which end of a frame a bound is. An end lies one row or group past its bound.
type edge int

const (
	startEdge edge = 0
	endEdge   edge = 1
)

// framer finds the frames of a block, for all the functions that share them.
type framer struct {
	frame      Frame
	start, end locator
	// Each row of the block sees the rows from its start up to its end, and no end is before its
	// start. Neither decreases from one row to the next, except where months are added.
	starts, ends []int

	first    int     // the first row of the block
	excluded *framer // finds the rows that the frame leaves out; nil if there are none
	parts    [3]stretch
}

// locator finds one bound of the frames.
type locator interface {
	locate(b *block, out []int)
	// firstWaiting returns the first row of a block's last, open partition whose bound may
	// yet move, or the end of the block.
	firstWaiting(b *block) int
}

// framerOf returns the framer that will have located a frame whenever a function is called.
func (e *evaluator) framerOf(frame Frame) *framer {
	if len(e.spec.Order) == 0 && frame.Unit != Rows {
		frame = amongPeers(frame)
	}
	for _, f := range e.frames {
		if f.frame == frame {
			return f
		}
	}
	f := &framer{frame: frame, start: e.locatorOf(frame.Unit, frame.Start, startEdge), end: e.locatorOf(frame.Unit, frame.End, endEdge)}
	if frame.Exclude != ExcludeNoOthers {
		around := Frame{Unit: Groups, Start: Bound{Kind: CurrentRow}, End: Bound{Kind: CurrentRow}}
		if frame.Exclude == ExcludeCurrentRow {
			around.Unit = Rows
		}
		f.excluded = e.framerOf(around)
	}
	e.frames, e.limits = append(e.frames, f), append(e.limits, f.end.firstWaiting)
	e.needsEnd = e.needsEnd || frame.End.Kind == UnboundedFollowing || frame.End.Months != 0
	return f
}

// amongPeers returns a simpler frame that is the same where all rows are peers.
func amongPeers(f Frame) Frame {
	if f.Start.Kind == CurrentRow {
		f.Start = Bound{Kind: UnboundedPreceding}
	}
	if f.End.Kind == CurrentRow {
		f.End = Bound{Kind: UnboundedFollowing}
	}
	return f
}

func (e *evaluator) locatorOf(unit Unit, b Bound, at edge) locator {
	switch step := stepsOf(b) + int(at); {
	case unit == Rows || b.Kind == UnboundedPreceding || b.Kind == UnboundedFollowing:
		return rowsBound(step)
	case unit == Groups || b.Kind == CurrentRow:
		e.needGroups().revisited = true
		return &groupsBound{groups: e.groups, step: step}
	}
	key := e.spec.Order[0]
	return &rangeBound{Bound: b, key: key, keys: e.revisit(key.Column), edge: at, subtract: (b.Kind == Preceding) != key.Descending}
}

func (f *framer) locate(b *block) {
	f.starts, f.ends = vector.Sized(f.starts, b.to-b.from), vector.Sized(f.ends, b.to-b.from)
	f.first = b.from
	f.start.locate(b, f.starts)
	f.end.locate(b, f.ends)
	for i, start := range f.starts {
		f.ends[i] = max(f.ends[i], start)
	}
}

// stretch is the rows from from up to to.
type stretch struct{ from, to int }

// stretches returns what is left of a row's frame after EXCLUDE, in order. None is empty, and
// they are valid until the next call.
func (f *framer) stretches(i int) []stretch {
	parts, start, end := f.parts[:0], f.starts[i], f.ends[i]
	add := func(from, to int) {
		if s := (stretch{max(from, start), min(to, end)}); s.from < s.to {
			parts = append(parts, s)
		}
	}
	if f.excluded == nil {
		add(start, end)
		return parts
	}
	add(start, f.excluded.starts[i])
	if f.frame.Exclude == ExcludeTies {
		add(f.first+i, f.first+i+1)
	}
	add(f.excluded.ends[i], end)
	return parts
}

// farthest is more rows than any partition has, and still safe to add to a row.
const farthest = math.MaxInt / 4

// stepsOf returns how many rows or groups ahead b lies.
func stepsOf(b Bound) int {
	n := int64(farthest)
	if b.Kind != UnboundedPreceding && b.Kind != UnboundedFollowing && b.Offset.Int.IsInt64() {
		n = min(n, b.Offset.Int.Lo)
	}
	return int(n) * cmp.Compare(b.Kind, CurrentRow)
}

// rowsBound lies so many rows ahead.
type rowsBound int

func (step rowsBound) locate(b *block, out []int) {
	for _, s := range b.spans {
		for row := s.from; row < s.to; row++ {
			out[row-b.from] = min(max(row+int(step), s.start), s.end)
		}
	}
}

func (step rowsBound) firstWaiting(b *block) int {
	s := b.spans[len(b.spans)-1]
	return min(max(s.end-int(step)+1, s.from), s.to)
}

// groupsBound lies at the first row that is at least so many groups of peers ahead.
type groupsBound struct {
	groups   *column
	step, at int
}

func (g *groupsBound) locate(b *block, out []int) {
	groups, at := g.groups.cursor(), g.at
	for _, s := range b.spans {
		at = max(at, s.start)
		for i := s.from - b.from; i < s.to-b.from; i++ {
			for wanted := int(b.groups[i]) + g.step; at < s.end && groups.integer(at) < wanted; {
				at++
			}
			out[i] = at
		}
	}
	g.at = at
}

func (g *groupsBound) firstWaiting(b *block) int {
	s, groups := b.spans[len(b.spans)-1], g.groups.cursor()
	last := groups.integer(s.end - 1)
	return s.from + sort.Search(s.to-s.from, func(i int) bool { return int(b.groups[s.from-b.from+i])+g.step > last })
}

// rangeBound lies at a distance from the current key. NULLs lie at no distance from each
// other, and beyond the reach of any other key.
type rangeBound struct {
	Bound
	key      fragment.SortKey
	keys     *column
	subtract bool
	edge     edge
	at       int
}

// limit is the key at which a row's bound lies.
type limit struct {
	key  int128.Int // of a double, its types.FloatKey
	null bool
	// beyond is -1 or 1 if the limit is less or greater than any key, and otherwise 0.
	beyond int
}

func (r *rangeBound) locate(b *block, out []int) {
	keys, at := r.keys.cursor(), r.at
	for _, s := range b.spans {
		at = max(at, s.start)
		for i := s.from - b.from; i < s.to-b.from; i++ {
			l := r.limitOf(&b.columns[r.key.Column], i)
			for at < s.end && r.side(&keys, at, &l) < int(r.edge) {
				at++
			}
			// A month before March 31 at 01:00 is earlier than a month before March 30 at 23:00.
			for r.Months != 0 && at > s.start && r.side(&keys, at-1, &l) >= int(r.edge) {
				at--
			}
			out[i] = at
		}
	}
	r.at = at
}

func (r *rangeBound) firstWaiting(b *block) int {
	s, keys := b.spans[len(b.spans)-1], r.keys.cursor()
	return s.from + sort.Search(s.to-s.from, func(i int) bool {
		l := r.limitOf(&b.columns[r.key.Column], s.from-b.from+i)
		return r.side(&keys, s.end-1, &l) < int(r.edge)
	})
}

func (r *rangeBound) limitOf(keys *vector.Vector, i int) limit {
	if keys.IsNull(i) {
		return limit{null: true}
	}
	if keys.Type.IsFloat() {
		key, offset := keys.Floats[i], r.Offset.Float
		if r.subtract {
			offset = -offset
		}
		sum := key + offset
		if keys.Type.Kind == types.Real {
			sum = float64(float32(sum))
		}
		if math.IsNaN(sum) && !math.IsNaN(key) {
			sum = offset // an infinite offset reaches from one infinity to the other
		}
		return limit{key: int128.From(types.FloatKey(sum))}
	}
	key, months, offset, beyond := keys.Int128(i), r.Months, r.Offset.Int, 1
	if r.subtract {
		months, offset, beyond = -months, offset.Neg(), -1
	}
	if months != 0 {
		key = calendar.AddMonths(key.Lo, months)
	}
	if sum, ok := key.Add(offset); ok {
		return limit{key: sum}
	}
	return limit{beyond: beyond}
}

// side returns -1, 0 or 1 as a row lies before, on or after a limit.
func (r *rangeBound) side(keys *cursor, row int, l *limit) (side int) {
	v, i := keys.seek(row)
	switch null := v.IsNull(i); {
	case null && l.null:
		return 0
	case null != l.null && null == r.key.NullsFirst:
		return -1
	case null != l.null:
		return 1
	case l.beyond != 0:
		side = -l.beyond
	case v.Type.IsFloat():
		side = cmp.Compare(types.FloatKey(v.Floats[i]), l.key.Lo)
	default:
		side = v.Int128(i).Cmp(l.key)
	}
	if r.key.Descending {
		return -side
	}
	return side
}
