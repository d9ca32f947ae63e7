package window

import (
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/keyhash"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/memory"
)

// This file has the aggregates with DISTINCT. Their memory grows with a partition, and
// cannot spill.

const (
	// seenBytes is what a distinct value takes beside itself: its row, and its place in a map that grows.
	seenBytes = 64
	// treeBytes is what a row takes in a tree of states.
	treeBytes = 2 * 24
	// minDistinctBytes is what DISTINCT may take whatever the pool has left.
	minDistinctBytes = 4 << 20
)

// required is memory that an evaluator cannot do without.
type required struct {
	store       *store
	reservation *memory.Reservation
}

func (e *evaluator) requireForDistinct() required { return e.require("DISTINCT in a window function") }

func (e *evaluator) require(consumer string) required {
	r := required{&e.store, e.config.Pool.Reserve(consumer)}
	e.required = append(e.required, r.reservation)
	return r
}

// resize makes room, if it must, by spilling the rows that wait.
func (r required) resize(bytes int) error {
	if bytes <= minDistinctBytes {
		r.reservation.Force(int64(bytes))
		return nil
	}
	if r.reservation.Resize(int64(bytes)) == nil {
		return nil
	}
	if err := r.store.writeOut(allPages); err != nil {
		return err
	}
	return r.reservation.Resize(int64(bytes))
}

// seenValues is the distinct values of the open partition, after those of a few that have ended.
type seenValues struct {
	required
	values  vector.Vector
	latest  []int          // for each value, the last row that has it
	byHash  map[uint64]int // a value whose hash is taken has the next that is free
	hashes  []uint64
	start   int           // of the open partition
	earlier vector.Vector // for each row of the last batch, the nearest of its partition with its value, or none
}

// add takes the values of the rows from first on, and sets earlier.
func (s *seenValues) add(v *vector.Vector, first int, beginsPartition []bool) error {
	s.hashes = keyhash.Rows(s.hashes, []*vector.Vector{v}, v.Len(), 0)
	s.earlier.Resize(bigint, v.Len())
	for i, hash := range s.hashes {
		if beginsPartition[i] {
			s.start = first + i
		}
		if s.byHash == nil || beginsPartition[i] && len(s.latest) > blockRows {
			s.values, s.latest, s.byHash = vector.Vector{Type: v.Type}, nil, map[uint64]int{}
		}
		at, found := s.byHash[hash]
		for found && vector.IsDistinct(&s.values, at, v, i) {
			hash++
			at, found = s.byHash[hash]
		}
		if !found {
			at, s.latest = len(s.latest), append(s.latest, none)
			s.byHash[hash] = at
			s.values.AppendRow(v, i)
		}
		s.earlier.Ints[i] = none
		if s.latest[at] >= s.start {
			s.earlier.Ints[i] = int64(s.latest[at])
		}
		s.latest[at] = first + i
	}
	return s.resize(2*s.values.Size() + seenBytes*len(s.latest))
}

// withoutRepeats returns a view of the values that were last added, in which all but the first of each are NULL.
func (s *seenValues) withoutRepeats(v *vector.Vector) *vector.Vector {
	firsts := v.Slice(0, v.Len())
	firsts.Nulls = make([]bool, v.Len())
	for i, earlier := range s.earlier.Ints {
		firsts.Nulls[i] = earlier != none || v.IsNull(i)
	}
	return &firsts
}

// firstValues returns a column like an input, with NULL in place of each value that its partition has had before.
func (e *evaluator) firstValues(input int) *column {
	seen, firsts := &seenValues{required: e.requireForDistinct()}, e.derive(e.inputs[input].t)
	e.intakes = append(e.intakes, func(b *vector.Batch) error {
		err := seen.add(b.Columns[input], e.rows, e.begins)
		firsts.borrow(seen.withoutRepeats(b.Columns[input]))
		return err
	})
	return firsts
}

// tree is a segment tree over the rows of some whole partitions that have entered a frame. Of
// equal values only the latest counts: a frame has a value just if it has that row.
type tree[S any] struct {
	aggregator[S]
	required
	frames          *framer
	values, earlier *column

	from, entered, to int
	nodes             []S
}

func newTree[S any](a aggregator[S], e *evaluator, input int, frames *framer) *tree[S] {
	t := &tree[S]{aggregator: a, required: e.requireForDistinct(), frames: frames, values: e.revisit(input), earlier: e.derive(bigint)}
	seen := &seenValues{required: e.requireForDistinct()}
	e.needsEnd, e.intakes = true, append(e.intakes, func(b *vector.Batch) error {
		err := seen.add(b.Columns[input], e.rows, e.begins)
		t.earlier.borrow(&seen.earlier)
		return err
	})
	return t
}

func (t *tree[S]) reset(from, to int) {
	if rows := to - from; cap(t.nodes) < 2*rows || cap(t.nodes) > 2*max(rows, blockRows) {
		t.nodes = nil
		check(t.resize(rows * treeBytes))
		t.nodes = make([]S, 2*rows)
	}
	t.from, t.entered, t.to, t.nodes = from, from, to, t.nodes[:2*(to-from)]
	kernel.Fill(t.nodes, t.empty)
}

func (t *tree[S]) fold(b *block, out *vector.Vector) {
	values, earlier := t.values.cursor(), t.earlier.cursor()
	for _, s := range b.spans {
		if s.start >= t.to {
			t.reset(s.start, b.spans[len(b.spans)-1].end)
		}
		t.entered = max(t.entered, s.start)
		for i := s.from - b.from; i < s.to-b.from; i++ {
			for ; t.entered < t.frames.ends[i]; t.entered++ {
				t.update(earlier.integer(t.entered), nil)
				t.update(t.entered, &values)
			}
			for ; t.entered > t.frames.ends[i]; t.entered-- {
				t.update(t.entered-1, nil)
				t.update(earlier.integer(t.entered-1), &values)
			}
			t.set(out, i, t.query(t.frames.starts[i], t.entered))
		}
	}
}

func (t *tree[S]) leafOf(row int) int { return len(t.nodes)/2 + row - t.from }

// update makes a row count with its value, or not at all if values is nil.
func (t *tree[S]) update(row int, values *cursor) {
	if row == none {
		return
	}
	leaf := t.leafOf(row)
	t.nodes[leaf] = t.empty
	if values != nil {
		t.nodes[leaf] = t.addRows(t.empty, values, row, row+1)
	}
	for i := leaf / 2; i > 0; i /= 2 {
		t.nodes[i] = t.merge(t.nodes[2*i], t.nodes[2*i+1])
	}
}

func (t *tree[S]) query(from, to int) S {
	s := t.empty
	for from, to = t.leafOf(from), t.leafOf(to); from < to; from, to = (from+1)/2, to/2 {
		if from%2 == 1 {
			s = t.merge(s, t.nodes[from])
		}
		if to%2 == 1 {
			s = t.merge(s, t.nodes[to-1])
		}
	}
	return s
}
