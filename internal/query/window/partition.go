package window

import (
	"iter"

	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
)

// buffer is some whole partitions, with what has been worked out about their rows.
type buffer struct {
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

func (buf *buffer) reset() {
	buf.Reset()
	buf.partitions, buf.groups, buf.frame = buf.partitions[:1], buf.groups[:0], nil
}

// eachPartition gives the first row and the end of each.
func (buf *buffer) eachPartition() iter.Seq2[int32, int32] {
	return func(yield func(from, to int32) bool) {
		for i, to := range buf.partitions[1:] {
			if !yield(buf.partitions[i], to) {
				return
			}
		}
	}
}

func (buf *buffer) findPeers() {
	if len(buf.groups) != 0 {
		return
	}
	buf.begins, buf.groupOf = vector.Zeroed(buf.begins, buf.Rows), vector.Sized(buf.groupOf, buf.Rows)
	for from := range buf.eachPartition() {
		buf.begins[from] = true
	}
	for _, key := range buf.order {
		markChanges(buf.begins, buf.Columns[key.Column])
	}
	for row, begins := range buf.begins {
		if begins {
			buf.groups = append(buf.groups, int32(row))
		}
		buf.groupOf[row] = int32(len(buf.groups) - 1)
	}
	buf.groups = append(buf.groups, int32(buf.Rows))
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
		marks[row] = marks[row] || vector.IsDistinct(v, row-1, v, row)
	}
}
