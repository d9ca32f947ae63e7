package pushdown

import (
	"cmp"
	"slices"

	"github.com/scand-db/scand/decompress"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/layout"
)

// relationOf returns the outcomes for which e holds, if it compares two integral columns, and otherwise 0.
func relationOf(e *expr.Expr) kernel.Relation {
	for _, arg := range e.Args {
		if arg.Op != expr.Column || !arg.Type.IsIntegral() {
			return 0
		}
	}
	return e.Op.Relation()
}

// keepByFrames compares two columns on their packed fields, and reports whether it could.
func (w *worker) keepByFrames(set *blockSet, p *predicate) (bool, error) {
	if a, b, ok := set.differences(p); ok {
		p.onFrames.Store(true)
		kernel.KeepFramesRelated(set.mask, a, b, p.relation)
		return true, nil
	}
	var blocks [2]*decompress.Block
	for i, arg := range p.condition.Args {
		var err error
		if blocks[i], err = w.open(set, arg.Column); err != nil {
			return false, err
		}
	}
	a, isFrameA := blocks[0].Frame()
	b, isFrameB := blocks[1].Frame()
	if !isFrameA || !isFrameB || !kernel.Compares(a, b, p.relation) {
		return false, nil
	}
	p.onFrames.Store(true)
	kernel.KeepFramesRelated(set.mask, a, b, p.relation)
	for _, block := range blocks {
		if err := block.KeepNulls(set.mask, false); err != nil {
			return false, w.unreadable(err)
		}
	}
	return true, nil
}

// relatedSides returns the inputs that p compares and that have a reference, if both sides have the
// same one, or one side is the other's. Then their differences from it may decide p.
func (b *blockSet) relatedSides(p *predicate) (inputs []int) {
	const safe = 1 << 61 // differences of such values do not wrap
	if p.relation == 0 {
		return nil
	}
	var bases [2]*layout.Block
	for i, arg := range p.condition.Args {
		block := b.Blocks[arg.Column]
		if b.isComputed(arg.Column) || block.Nulls > 0 || !isNarrow(block) || block.Min.Int.Lo <= -safe || block.Max.Int.Lo >= safe {
			return nil
		}
		bases[i] = cmp.Or(block.Reference, block)
		if block.Reference != nil {
			inputs = append(inputs, arg.Column)
		}
	}
	if bases[0] != bases[1] {
		return nil
	}
	return inputs
}

// differences returns frames that compare as p's sides do, if its related sides, which have been
// read, are stored as such. A damaged block is left for its reader to report.
func (b *blockSet) differences(p *predicate) (left, right kernel.Frame, ok bool) {
	related := b.relatedSides(p)
	if related == nil {
		return left, right, false
	}
	frames := [2]kernel.Frame{{Step: 1}, {Step: 1}} // the reference differs from itself by zero
	for i, arg := range p.condition.Args {
		if !slices.Contains(related, arg.Column) {
			continue
		}
		data, err := b.checked(arg.Column)
		frames[i], ok = decompress.Difference(data, b.Rows)
		if err != nil || !ok {
			return left, right, false
		}
	}
	return frames[0], frames[1], kernel.Compares(frames[0], frames[1], p.relation)
}

// addOperands asks for the blocks that p needs next. Related sides come first without their
// reference, which follows only if their differences do not decide p.
func (r *request) addOperands(set *blockSet, p *predicate) {
	related := set.relatedSides(p)
	for _, input := range related {
		r.addBlock(set, input)
	}
	if slices.ContainsFunc(related, func(input int) bool { return set.data[input].bytes == nil }) {
		return
	}
	if _, _, ok := set.differences(p); !ok {
		r.addBlocks(set, p.columns)
	}
}
