package window

import (
	"iter"

	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
)

// held is some whole partitions, with what has been worked out about their rows.
type held struct {
	*vector.Batch
	order      []fragment.SortKey
	partitions []int32 // the first row of each, and then the end

	// Peers are the rows of a partition that are equal in the order.
	groups  []int32 // the first row of each group of peers, and then the end; empty until needed
	groupOf []int32 // for each row
	begins  []bool

	// Each row sees the rows from its start up to its end. Neither ever decreases from
	// one row to the next, and no end is before its start.
	frame        *Frame // the one that they are for, if any
	starts, ends []int32
}

func (h *held) reset() {
	h.Reset()
	h.partitions, h.groups, h.frame = h.partitions[:1], h.groups[:0], nil
}

// eachPartition gives the first row and the end of each.
func (h *held) eachPartition() iter.Seq2[int32, int32] {
	return func(yield func(from, to int32) bool) {
		for i, to := range h.partitions[1:] {
			if !yield(h.partitions[i], to) {
				return
			}
		}
	}
}

func (h *held) findPeers() {
	if len(h.groups) != 0 {
		return
	}
	h.begins, h.groupOf = vector.Sized(h.begins, h.Rows), vector.Sized(h.groupOf, h.Rows)
	clear(h.begins)
	for from := range h.eachPartition() {
		h.begins[from] = true
	}
	for _, key := range h.order {
		markChanges(h.begins, h.Columns[key.Column])
	}
	for row, begins := range h.begins {
		if begins {
			h.groups = append(h.groups, int32(row))
		}
		h.groupOf[row] = int32(len(h.groups) - 1)
	}
	h.groups = append(h.groups, int32(h.Rows))
}

// markChanges marks the rows of v that differ from the row before.
func markChanges(marks []bool, v *vector.Vector) {
	if v.Type.IsIntegral() && !v.HasNulls() && !v.IsWide() {
		for row := 1; row < len(marks); row++ {
			marks[row] = marks[row] || v.Ints[row] != v.Ints[row-1]
		}
		return
	}
	for row := 1; row < len(marks); row++ {
		marks[row] = marks[row] || differ(v, row-1, v, row)
	}
}

func differ(a *vector.Vector, i int, b *vector.Vector, j int) bool {
	if a.IsNull(i) || b.IsNull(j) {
		return a.IsNull(i) != b.IsNull(j)
	}
	return vector.Compare(a, i, b, j) != 0
}
