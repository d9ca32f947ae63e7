package pushdown

import (
	"context"
	"fmt"

	"github.com/scand-db/scand/decompress"
	"github.com/scand-db/scand/internal/data/keyhash"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/internal/sys/invariant"
	"github.com/scand-db/scand/internal/sys/memory"
)

// worker is the scratch space of one thread.
type worker struct {
	ctx         context.Context
	scan        *Scan
	sink        Sink
	number      int          // of the sink
	sortedLimit *sortedLimit // of the stripe being emitted; may be nil
	file        string       // the extent being worked on, for errors

	columns  []column
	batch    *vector.Batch // decoded inputs
	kept     *vector.Batch // those of them that passed, or made-up rows
	programs map[*expr.Expr]*expr.Program
	outputs  map[*projection]*expr.Program
	parts    []*part
	json     []jsonScratch // by input

	decoding  memory.Holding // for the text of the columns
	borrowing chan struct{}  // the scheduler's

	projected fragment.Step // kept apart from the scan's meter, which threads would contend for

	spareMasks []vector.Bitmap // of block sets that are done

	masks     [2]vector.Bitmap
	rows      []int32
	positions []int32
	weights   []int64
	codes     [2][]int64
	search    searchScratch
	hasher    keyhash.Partitioner
}

// column is a reader of one input's blocks.
type column struct {
	block  decompress.Block
	of     *blockSet // whose block is open
	held   int       // bytes of the worker's decoding
	absent absentBlock
}

func newWorker(sc *scheduler, number int, sink Sink) *worker {
	s := sc.scan
	return &worker{
		ctx: sc.ctx, scan: s, number: number, sink: sink,
		decoding:  sc.scratch.NewHolding(),
		borrowing: sc.borrowing,
		columns:   make([]column, len(s.inputs)),
		batch:     vector.NewBatch(s.inputs),
		kept:      vector.NewBatch(s.inputs),
		programs:  map[*expr.Expr]*expr.Program{},
		outputs:   map[*projection]*expr.Program{},
		json:      make([]jsonScratch, len(s.json)),
	}
}

// prepare takes a stripe as far towards emitting as it can go without a read, and
// returns the read that it needs next, if any.
func (w *worker) prepare(st *stripe) (*request, error) {
	w.file = st.extent.file.Name()
	if st.phase == fresh {
		st.phase = probing
		w.scan.applyCutoff(st)
	}
	if st.phase == probing {
		if r, err := w.scan.probeFilters(st); r != nil || err != nil {
			return r, w.unreadable(err)
		}
		st.phase, st.early = filtering, w.choosesEarly(st)
	}
	if !st.early && w.scan.expectsSurvivors() {
		st.phase = readingAll
	}
	if st.phase == readingAll {
		// Rows in order are emitted by one thread at a time, so they are filtered beforehand.
		if r := w.scan.allBlocks(st); r != nil || !w.scan.fragment.KeepsOrder() {
			return r, nil
		}
	}
	if !st.early {
		w.scan.applyCutoff(st)
		if r, err := w.filter(st); r != nil || err != nil {
			return r, err
		}
	}
	r := &request{meter: &w.scan.meters.project}
	for _, set := range st.sets {
		if len(set.pending) > 0 {
			r.meter = &w.scan.meters.early
			r.addBlocks(set, w.scan.all)
		} else if !w.scan.summarises(set) {
			r.addBlocks(set, set.outputs.inputs)
		}
	}
	return r.orNil(), nil
}

// finish emits one of the sets of a stripe that has been prepared.
func (w *worker) finish(st *stripe, set *blockSet) error {
	if st.phase == readingAll {
		if err := w.filterAlone(set); err != nil || set.count == 0 {
			return err
		}
	}
	st.sortedLimit.trim(set)
	return w.emitLocalGroups(set)
}

// readerOf takes the position of an input or of a part.
func (w *worker) readerOf(set *blockSet, position int) (*column, types.Type) {
	if inputs := len(w.columns); position >= inputs {
		return &w.part(position).column, set.partTypes[position-inputs]
	}
	return &w.columns[position], w.scan.inputs[position]
}

// open returns the reader of one of a set's blocks, which has been read.
func (w *worker) open(set *blockSet, input int) (*decompress.Block, error) {
	c, t := w.readerOf(set, input)
	if c.of == set {
		return &c.block, nil
	}
	c.of = nil
	bytes, err := set.checked(input)
	if err != nil {
		return nil, w.unreadable(err)
	}
	if set.Blocks[input].Range.Length == 0 {
		bytes = c.absent.bytes(set.Blocks[input], t, set.Rows)
	}
	reference, err := set.checked(set.referenceOf(input))
	if err != nil {
		return nil, w.unreadable(err)
	}
	if err := c.block.OpenAgainst(bytes, reference, t, set.Rows); err != nil {
		return nil, w.unreadable(err)
	}
	if size := c.block.TextFootprint(); size > c.held {
		if err := w.holdText(int64(size - c.held)); err != nil {
			return nil, err
		}
		c.held = size
	}
	c.of = set
	return &c.block, nil
}

// holdText reserves more memory for decoding. Where the pool is short, the threads take
// turns to borrow it.
func (w *worker) holdText(bytes int64) error {
	if w.decoding.TryKeep(bytes) {
		return nil
	}
	return w.scan.options.Workers.Blocking(func() error {
		if w.decoding.HasBorrowed() {
			return w.decoding.Borrow(w.ctx, bytes)
		}
		w.borrowing <- struct{}{}
		err := w.decoding.Borrow(w.ctx, bytes)
		if err != nil {
			<-w.borrowing
		}
		return err
	})
}

// release frees the decoded text, and all that may refer to it.
func (w *worker) release() {
	clear(w.columns)
	clear(w.json)
	w.parts = nil
	for i, t := range w.scan.inputs {
		*w.batch.Columns[i], *w.kept.Columns[i] = vector.Vector{Type: t}, vector.Vector{Type: t}
	}
	for _, program := range w.programs {
		program.Release()
	}
	for _, program := range w.outputs {
		program.Release()
	}
	if w.decoding.HasBorrowed() {
		<-w.borrowing
	}
	w.decoding.Release()
}

func (w *worker) unreadable(err error) error {
	if err == nil {
		return nil
	}
	return errkind.InFile(w.file, fmt.Errorf("%s: %w", w.file, err))
}

// decode fills the given inputs of w.batch with the selected rows.
func (w *worker) decode(set *blockSet, inputs []int, sel vector.Selection) error {
	if invariant.Enabled {
		invariant.Check(sel.From%64 == 0 && sel.From < sel.To && sel.To <= set.Rows, "a selection lies outside its block set")
		invariant.Check(sel.Mask == nil || sel.Mask.Count() == sel.Count, "a selection's count differs from its mask")
	}
	if err := w.scan.options.Workers.Yield(w.ctx); err != nil {
		return err
	}
	w.batch.Rows = sel.Count
	for _, i := range inputs {
		if w.scan.isPosition(i) {
			w.decodePosition(w.batch.Columns[i], set.Blocks[i], sel)
			continue
		}
		if set.isComputed(i) {
			if err := w.decodeJSON(set, i, sel); err != nil {
				return err
			}
			continue
		}
		block, err := w.open(set, i)
		if err != nil {
			return err
		}
		if err := block.Decode(w.batch.Columns[i], sel); err != nil {
			return w.unreadable(err)
		}
	}
	return nil
}

// lendMask spares a set that has no mask yet the allocation of one.
func (w *worker) lendMask(set *blockSet) {
	if last := len(w.spareMasks) - 1; last >= 0 && set.mask == nil {
		set.spare = w.spareMasks[last]
		w.spareMasks = w.spareMasks[:last]
	}
}

// reclaimMask takes the mask of a set whose rows are of no more interest.
func (w *worker) reclaimMask(set *blockSet) {
	const maxSpareMasks = 64
	if set.mask != nil && len(w.spareMasks) < maxSpareMasks {
		w.spareMasks = append(w.spareMasks, set.mask)
		set.mask, set.spare = nil, nil
	}
}

// test clears from mask the rows of batch that fail p.
func (w *worker) test(p *predicate, batch *vector.Batch, mask vector.Bitmap) error {
	if p.keys == nil {
		return w.keep(p.condition, batch, mask)
	}
	p.keys.Keep(batch.Columns[p.columns[0]], mask, &w.hasher)
	return nil
}

// keep clears from mask the rows of batch for which condition is not true.
func (w *worker) keep(condition *expr.Expr, batch *vector.Batch, mask vector.Bitmap) error {
	program := w.programs[condition]
	if program == nil {
		var err error
		if program, err = expr.Compile(w.ctx, []*expr.Expr{condition}, w.scan.inputs); err != nil {
			return err
		}
		w.programs[condition] = program
	}
	return program.Keep(batch, mask)
}
