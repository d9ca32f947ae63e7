package window

import (
	"context"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/spill"
)

const (
	// maxRows lets rows be numbered in 32 bits, with room for the rest of a batch.
	maxRows = math.MaxInt32 / 2
	// The bytes that a buffered row needs beside its values: for its result in each
	// function, and once for peers, frames and partial aggregates. DISTINCT adds a
	// tree and a table of values.
	resultBytes, scratchBytes, distinctBytes = 9, 48, 112
)

// Operator adds the results of a Spec to rows that come sorted by partition and then
// by order. It holds the partition that is still open, and computes all those that
// end within a batch together.
type Operator struct {
	spec     Spec
	outputs  []types.Type
	memory   int64
	rowBytes int64
	emit     func(*vector.Batch) error

	buffer  buffer
	call    call
	results []*vector.Vector
	begins  []bool // scratch: the rows of a batch that begin a partition
}

// New returns an operator that hands its rows to emit, in the order in which they
// came. It fails on a partition that needs more than memory bytes.
func New(spec Spec, inputs []types.Type, memory int64, emit func(*vector.Batch) error) (*Operator, error) {
	results, err := spec.resultTypes(inputs)
	if err != nil {
		return nil, err
	}
	o := &Operator{spec: spec, outputs: slices.Concat(inputs, results), memory: memory, emit: emit}
	o.buffer = buffer{Batch: vector.NewBatch(inputs), order: spec.Order, partitions: []int32{0}}
	o.call.buffer, o.results = &o.buffer, vector.NewBatch(results).Columns
	o.rowBytes = int64(scratchBytes + resultBytes*len(results))
	if slices.ContainsFunc(spec.Functions, func(f Function) bool { return f.Distinct }) {
		o.rowBytes += distinctBytes
	}
	return o, nil
}

func newOperator(_ context.Context, c spill.Config, spec Spec, outputs []types.Type, emit func(*vector.Batch) error) *Operator {
	o, _ := New(spec, outputs[:len(outputs)-len(spec.Functions)], max(4<<20, c.Pool.Limit()/2), emit) // the spec has been checked
	return o
}

// Spilled returns the bytes written to disk.
func (o *Operator) Spilled() int64 { return 0 }

// Close frees the memory.
func (o *Operator) Close() { o.buffer = buffer{} }

// OutputTypes lists the types of the inputs, and then one for each function.
func (o *Operator) OutputTypes() []types.Type { return o.outputs }

// Add takes the next rows.
func (o *Operator) Add(b *vector.Batch) error {
	if b.Rows == 0 {
		return nil
	}
	o.markPartitions(b)
	first := slices.Index(o.begins, true)
	if first < 0 {
		return o.extend(b, 0, b.Rows)
	}
	if err := o.extend(b, 0, first); err != nil {
		return err
	}
	last := first
	for row := first + 1; row < b.Rows; row++ {
		if o.begins[row] {
			o.buffer.partitions, last = append(o.buffer.partitions, int32(o.buffer.Rows+last-first)), row
		}
	}
	o.buffer.AppendRange(b, first, last)
	if err := o.Finish(); err != nil {
		return err
	}
	return o.extend(b, last, b.Rows)
}

// markPartitions never marks the first row of the input, so no partition is empty.
func (o *Operator) markPartitions(b *vector.Batch) {
	o.begins = vector.Zeroed(o.begins, b.Rows)
	for _, c := range o.spec.Partition {
		markChanges(o.begins, b.Columns[c])
		if o.buffer.Rows != 0 && vector.IsDistinct(o.buffer.Columns[c], o.buffer.Rows-1, b.Columns[c], 0) {
			o.begins[0] = true
		}
	}
}

// extend adds rows to the open partition.
func (o *Operator) extend(b *vector.Batch, from, to int) error {
	o.buffer.AppendRange(b, from, to)
	switch rows := o.buffer.Rows; {
	case rows > maxRows:
		return fmt.Errorf("a window partition has more than %d rows; PARTITION BY can make it smaller", maxRows)
	case int64(o.buffer.Size())+int64(rows)*o.rowBytes > o.memory:
		return fmt.Errorf("a window partition of %d rows or more does not fit its %d bytes of memory; "+
			"raise --memory, or make it smaller with PARTITION BY", rows, o.memory)
	}
	return nil
}

// Finish ends the open partition and emits what is buffered.
func (o *Operator) Finish() error {
	buf := &o.buffer
	if buf.Rows == 0 {
		return nil
	}
	buf.partitions = append(buf.partitions, int32(buf.Rows))
	for i, f := range o.spec.Functions {
		o.results[i].Resize(o.results[i].Type, buf.Rows)
		if err := o.call.run(f, o.results[i]); err != nil {
			return err
		}
	}
	all := vector.Batch{Rows: buf.Rows, Columns: slices.Concat(buf.Columns, o.results)}
	for from := 0; from < buf.Rows; from += vector.Size {
		if err := o.emit(all.Slice(from, min(from+vector.Size, buf.Rows))); err != nil {
			return err
		}
	}
	buf.reset()
	return nil
}

// call is one function over the buffered rows, with scratch space that all share.
type call struct {
	*buffer
	Function
	sources []int32 // for each row, the row whose value it takes, or none
	counted []int32 // the rows that IGNORE NULLS leaves
	before  []int32 // for each row and the end, how many of counted lie before it
}

// none stands for no row.
const none = -1

func (c *call) run(f Function, out *vector.Vector) error {
	c.Function = f
	d := definitions[f.Name]
	if d.framed {
		c.locate(f.Frame)
	}
	return d.compute(c, out)
}

func (c *call) arg(i int) *vector.Vector { return c.Columns[c.Args[i]] }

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
