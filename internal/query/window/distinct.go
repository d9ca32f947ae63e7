package window

import (
	"math"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/keyhash"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/internal/sys/memory"
)

const (
	// linkBytes is what a row takes beside its value: its link, and its place in a map that grows.
	linkBytes = 4 + 44
	// treeBytes is what it takes in a tree of states.
	treeBytes = 2 * 24
	// minDistinctBytes is what DISTINCT may take whatever the pool has left.
	minDistinctBytes = 4 << 20
	maxDistinctRows  = math.MaxInt32
)

// distinctValues is the argument of an aggregate with DISTINCT, in some whole partitions. It is
// the one thing that a window must hold in memory.
type distinctValues struct {
	source      *column
	reservation *memory.Reservation
	rowBytes    int

	from, to int
	values   vector.Vector
	// earlier has, for each row from from, the nearest earlier one with the same value, or none.
	earlier []int32
	latest  map[uint64]int32 // by hash
	hashes  []uint64
}

// load replaces the values by those from from up to to.
func (d *distinctValues) load(from, to int) {
	if to-from > maxDistinctRows {
		check(errkind.Query.Errorf("DISTINCT in a window function takes at most %d rows in a partition", maxDistinctRows))
	}
	if d.reservation.Size() > minDistinctBytes {
		d.values, d.earlier, d.latest = vector.Vector{}, nil, map[uint64]int32{}
	}
	d.from, d.to, d.earlier = from, to, d.earlier[:0]
	d.values.Reset(d.source.t)
	clear(d.latest)
	for source := d.source.cursor(); from < to; {
		v, i := source.seek(from)
		some := v.Slice(i, min(source.rows, i+to-from))
		d.reserve(int64(2*(d.values.Size()+some.Size()) + (d.to-d.from)*d.rowBytes))
		d.link(&some)
		from += some.Len()
	}
}

// reserve makes room, if it must, by spilling the rows that wait.
func (d *distinctValues) reserve(bytes int64) {
	if bytes <= minDistinctBytes {
		d.reservation.Force(bytes)
	} else if d.reservation.Resize(bytes) != nil {
		check(d.source.store.writeOut(allPages))
		check(d.reservation.Resize(bytes))
	}
}

func (d *distinctValues) link(some *vector.Vector) {
	d.values.AppendRange(some, 0, some.Len())
	d.hashes = keyhash.Rows(d.hashes, []*vector.Vector{some}, some.Len(), 0)
	for i, hash := range d.hashes {
		earlier, found := d.latest[hash]
		for found && vector.IsDistinct(&d.values, int(earlier), some, i) {
			hash++
			earlier, found = d.latest[hash]
		}
		if !found {
			earlier = none
		}
		d.latest[hash], d.earlier = int32(len(d.earlier)), append(d.earlier, earlier)
	}
}

// withoutRepeats returns the values as a column, with NULL for all but the first of each in a partition.
func (d *distinctValues) withoutRepeats(partitions []span) *column {
	for _, s := range partitions {
		for i := s.start - d.from; i < s.end-d.from; i++ {
			if int(d.earlier[i]) >= s.start-d.from {
				d.values.SetNull(i)
			}
		}
	}
	return &column{store: d.source.store, pages: []*page{{first: d.from, end: d.to, values: &d.values}}}
}

func (a aggregator[S]) startDistinct(e *evaluator, f Function, frames *framer) func(b *block, out *vector.Vector) {
	d := &distinctValues{
		source: e.revisit(f.Args[0]), reservation: e.config.Pool.Reserve("DISTINCT in a window function"),
		rowBytes: linkBytes, latest: map[uint64]int32{},
	}
	e.needsEnd, e.distinct = true, append(e.distinct, d)
	// No row ever leaves a frame that starts with its partition.
	growing := frames.frame.Start.Kind == UnboundedPreceding
	if !growing {
		d.rowBytes += treeBytes
	}
	folder, tree := &folder[S]{aggregator: a}, &tree[S]{aggregator: a, distinctValues: d}
	var firsts *column
	return func(b *block, out *vector.Vector) {
		for i, s := range b.spans {
			if s.start >= d.to {
				d.load(s.start, b.spans[len(b.spans)-1].end)
				if growing {
					firsts = d.withoutRepeats(b.spans[i:])
				} else {
					tree.reset()
				}
			}
			if growing {
				folder.fold(firsts, frames, s.from-b.from, s.to-b.from, out)
			} else {
				tree.fold(frames, s.from-b.from, s.to-b.from, out)
			}
		}
	}
}

// tree is a segment tree over the rows that have entered a frame. Of equal values only the
// latest counts: a frame has a value just if it has that row.
type tree[S any] struct {
	aggregator[S]
	*distinctValues
	nodes   []S
	entered int // rows, from from
}

func (t *tree[S]) reset() {
	if rows := t.to - t.from; cap(t.nodes) < 2*rows || cap(t.nodes) > 2*max(rows, blockRows) {
		t.nodes = make([]S, 2*rows)
	}
	t.nodes, t.entered = t.nodes[:2*(t.to-t.from)], 0
	kernel.Fill(t.nodes, t.empty)
}

// fold sets the rows of a block from from up to to.
func (t *tree[S]) fold(frames *framer, from, to int, out *vector.Vector) {
	for i := from; i < to; i++ {
		start, end := frames.starts[i]-t.from, frames.ends[i]-t.from
		for ; t.entered < end; t.entered++ {
			t.update(int(t.earlier[t.entered]), false)
			t.update(t.entered, true)
		}
		for ; t.entered > end; t.entered-- {
			t.update(t.entered-1, false)
			t.update(int(t.earlier[t.entered-1]), true)
		}
		t.set(out, i, t.query(start, end))
	}
}

func (t *tree[S]) update(row int, counts bool) {
	if row == none {
		return
	}
	if s := t.source.store; row%blockRows == 0 {
		check(s.config.Workers.Yield(s.ctx))
	}
	leaf := len(t.nodes)/2 + row
	t.nodes[leaf] = t.empty
	if counts {
		t.nodes[leaf] = t.add(t.empty, &t.values, row, row+1, t.from+row)
	}
	for i := leaf / 2; i > 0; i /= 2 {
		t.nodes[i] = t.merge(t.nodes[2*i], t.nodes[2*i+1])
	}
}

func (t *tree[S]) query(from, to int) S {
	s := t.empty
	for from, to = from+len(t.nodes)/2, to+len(t.nodes)/2; from < to; from, to = (from+1)/2, to/2 {
		if from%2 == 1 {
			s = t.merge(s, t.nodes[from])
		}
		if to%2 == 1 {
			s = t.merge(s, t.nodes[to-1])
		}
	}
	return s
}
