package pushdown

import (
	"github.com/scand-db/scand/decompress"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/query/expr"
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
