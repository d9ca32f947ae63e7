package window

import (
	"context"
	"slices"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/memory"
)

const (
	// A block has at most so many rows, and so many bytes of text that functions have picked,
	// unless it has one row.
	blockRows  = 4 * vector.Size
	blockBytes = 1 << 20
)

// evaluator adds the results of a Spec to rows that come by partition, and in order within each.
//
// Rows leave in blocks, as soon as every function has seen as far ahead as it must. Until then
// they wait in columns that spill. Functions carry their state from block to block, and read
// other rows through cursors, so no partition need fit in memory. Columns that no cursor reads
// are forgotten as their rows leave, and the others when their partition ends.
type evaluator struct {
	store
	spec   Spec
	inputs []*column
	// aligned is the inputs, and the columns that have a value for each of their rows.
	aligned []*column
	emit    func(*vector.Batch) error

	rows, done int // that have come, and that have left
	// starts has the first row of each partition that has rows to leave. The last is open.
	starts []int
	last   *vector.Batch // the keys of the last row, if its partition is open
	begins []bool        // scratch: the rows of a batch that begin a partition or a group

	// groups, unless nil, numbers the groups of peers: the rows of a partition that are equal in the order.
	groups       *column
	groupNumbers vector.Vector
	groupCount   int64

	// Each of intakes sees the rows as they come, while begins marks those that begin a partition.
	intakes  []func(*vector.Batch) error
	calls    []compute // by function; nil for one that is among generals
	generals []*general
	frames   []*framer
	counts   []*valueCounts
	pickers  []*picker
	// Each of limits returns the first row of a block's last, open partition that must wait for
	// more rows. With needsEnd, they all must.
	limits   []func(*block) int
	needsEnd bool
	required []*memory.Reservation

	block block
	out   *vector.Batch
}

// compute fills out, which has a slot for each row of a block. It sees each block once, in order.
type compute func(b *block, out *vector.Vector) error

// block is the rows from from up to to.
type block struct {
	from, to int
	columns  []vector.Vector
	groups   []int64
	spans    []span
}

// span is the rows of a block, from from up to to, that lie in the partition from start up to
// end. An open partition ends with the rows that have come.
type span struct{ from, to, start, end int }

// none stands for no row.
const none = -1

// newEvaluator takes a spec that has been checked, and the types of the inputs and then of the results.
// The caller must close it.
func newEvaluator(ctx context.Context, c spill.Config, spec Spec, outputs []types.Type, emit func(*vector.Batch) error) *evaluator {
	inputs := outputs[:len(outputs)-len(spec.Functions)]
	e := &evaluator{spec: spec, emit: emit, starts: []int{0}, last: vector.NewBatch(inputs), out: vector.NewBatch(outputs)}
	e.store = store{ctx: ctx, config: c, reservation: c.Pool.Reserve(consumer)}
	e.block.columns = make([]vector.Vector, len(inputs))
	for i, t := range inputs {
		e.inputs, e.out.Columns[i] = append(e.inputs, e.newColumn(t)), &e.block.columns[i]
	}
	e.aligned = slices.Clone(e.inputs)
	e.calls = make([]compute, len(spec.Functions))
	for i, f := range spec.Functions {
		if d := definitionOf(f.Name); d.start == nil || d.aggregate && len(f.Args) > 0 && f.Frame.Exclude != ExcludeNoOthers {
			e.generals = append(e.generals, e.newGeneral(f, len(inputs)+i))
		} else {
			e.calls[i] = d.start(e, f)
		}
	}
	return e
}

// revisit returns an input for cursors to read.
func (e *evaluator) revisit(input int) *column {
	e.inputs[input].revisited = true
	return e.inputs[input]
}

// derive returns a column for cursors to read, which an intake must fill.
func (e *evaluator) derive(t types.Type) *column {
	c := e.newColumn(t)
	c.revisited, e.aligned = true, append(e.aligned, c)
	return c
}

// needGroups gives blocks the numbers of their groups of peers.
func (e *evaluator) needGroups() *column {
	if e.groups == nil {
		e.groups = e.newColumn(bigint)
		e.aligned = append(e.aligned, e.groups)
	}
	return e.groups
}

// add takes the next rows, of a few megabytes at most.
func (e *evaluator) add(b *vector.Batch) error {
	if b.Rows == 0 {
		return nil
	}
	e.findPartitions(b)
	e.begins[0] = e.begins[0] || e.last.Rows == 0
	for _, intake := range e.intakes {
		if err := intake(b); err != nil {
			return err
		}
	}
	if e.groups != nil {
		e.numberGroups(b)
	}
	e.last.Rows = 1
	for i, c := range e.inputs {
		c.borrow(b.Columns[i])
	}
	e.rows += b.Rows
	return e.advance()
}

// finish ends the open partition. Other partitions may follow.
func (e *evaluator) finish() error {
	if e.last.Rows > 0 {
		e.last.Rows, e.starts = 0, append(e.starts, e.rows)
	}
	return e.advance()
}

func (e *evaluator) findPartitions(b *vector.Batch) {
	e.begins = vector.Zeroed(e.begins, b.Rows)
	if len(e.spec.Partition) == 0 {
		return
	}
	for _, column := range e.spec.Partition {
		e.markChanges(b, column)
	}
	for row, begins := range e.begins {
		if begins {
			e.starts = append(e.starts, e.rows+row)
		}
	}
	for _, column := range e.spec.Partition {
		e.remember(b, column)
	}
}

func (e *evaluator) numberGroups(b *vector.Batch) {
	// A key of the partition has been remembered already, and cannot tell peers apart.
	for _, key := range e.spec.Order {
		if !slices.Contains(e.spec.Partition, key.Column) {
			e.markChanges(b, key.Column)
		}
	}
	for _, key := range e.spec.Order {
		e.remember(b, key.Column)
	}
	e.groupNumbers.Resize(bigint, b.Rows)
	count := e.groupCount
	for row, begins := range e.begins {
		count += int64(kernel.Bit(begins))
		e.groupNumbers.Ints[row] = count
	}
	e.groupCount = count
	e.groups.borrow(&e.groupNumbers)
}

// markChanges marks the rows in which a column differs from the row before.
func (e *evaluator) markChanges(b *vector.Batch, column int) {
	v, marks := b.Columns[column], e.begins
	marks[0] = marks[0] || e.last.Rows > 0 && vector.IsDistinct(e.last.Columns[column], 0, v, 0)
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

func (e *evaluator) remember(b *vector.Batch, column int) {
	last := e.last.Columns[column]
	last.Reset(last.Type)
	last.AppendRow(b.Columns[column], b.Rows-1)
}

// advance hands out the rows that can be computed, and keeps what is still needed.
func (e *evaluator) advance() (err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case failure:
			err = cause.error
		default:
			panic(cause)
		}
	}()
	for e.nextBlock() {
		if err := e.computeBlock(); err != nil {
			return err
		}
		e.forget()
	}
	return e.settle()
}

// nextBlock returns false if no row can leave yet.
func (e *evaluator) nextBlock() bool {
	open, to := e.starts[len(e.starts)-1], min(e.rows, e.done+e.mostRows())
	if e.needsEnd {
		to = min(to, open)
	}
	if to <= e.done {
		return false
	}
	b := e.cutBlock(to)
	ready := b.to
	for _, limit := range e.limits {
		if b.to > open {
			ready = min(ready, limit(b))
		}
	}
	if e.done < ready && ready < b.to {
		e.cutBlock(ready)
	}
	return e.done < ready
}

func (e *evaluator) mostRows() int {
	longest := 1
	for _, p := range e.pickers {
		longest += p.longest
	}
	return min(max(blockBytes/longest, 1), blockRows)
}

// cutBlock ends the block at a row, or where its page does. The pages of all columns end together.
func (e *evaluator) cutBlock(to int) *block {
	b := &e.block
	view := func(c *column) vector.Vector {
		at := c.cursor()
		values, from := at.seek(e.done)
		to = min(to, at.first+at.rows)
		return values.Slice(from, to-at.first)
	}
	for i, c := range e.inputs {
		b.columns[i] = view(c)
	}
	if e.groups != nil {
		b.groups = view(e.groups).Ints
	}
	b.from, b.to, b.spans = e.done, to, b.spans[:0]
	for i, start := range e.starts {
		if start >= to {
			break
		}
		end := e.rows
		if i+1 < len(e.starts) {
			end = e.starts[i+1]
		}
		b.spans = append(b.spans, span{max(start, b.from), min(end, to), start, end})
	}
	return b
}

func (e *evaluator) computeBlock() error {
	b := &e.block
	for _, f := range e.frames {
		f.locate(b)
	}
	e.out.Rows = b.to - b.from
	for i, out := range e.out.Columns[len(e.inputs):] {
		out.Resize(out.Type, e.out.Rows)
		if e.calls[i] == nil {
			continue
		}
		if err := e.calls[i](b, out); err != nil {
			return err
		}
	}
	e.done = b.to
	if err := e.config.Workers.Yield(e.ctx); err != nil {
		return err
	}
	if len(e.generals) > 0 {
		return e.emitWithGenerals(b)
	}
	return e.emit(e.out)
}

// forget drops what the rows that have left were kept for.
func (e *evaluator) forget() {
	ended := 0
	for ended+1 < len(e.starts) && e.starts[ended+1] <= e.done {
		ended++
	}
	e.starts = slices.Delete(e.starts, 0, ended)
	for _, c := range e.counts {
		c.forget(e.starts[0])
	}
	for _, c := range e.aligned {
		if c.revisited {
			c.forget(e.starts[0])
		} else {
			c.forget(e.done)
		}
	}
	e.account()
}

// close frees the memory and the file, and returns the bytes that were written to disk.
func (e *evaluator) close() (spilled int64) {
	e.closeFile()
	e.reservation.Release()
	for _, r := range e.required {
		r.Release()
	}
	return e.spilled
}
