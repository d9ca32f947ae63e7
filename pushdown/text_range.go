package pushdown

import (
	"github.com/scand-db/scand/decompress"
	"github.com/scand-db/scand/internal/data/prefix"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/expr"
)

// textRanges is a condition on one column that holds within some ranges of text or, if it is
// negated, for all other values.
type textRanges struct {
	list    []decompress.TextRange
	negated bool
}

// textRangesOf returns nil if e is no such condition.
func textRangesOf(e *expr.Expr) *textRanges {
	r := &textRanges{negated: e.Op == expr.Not}
	if r.negated {
		e = e.Args[0]
	}
	if !onConstants(e) || e.Args[0].Type.Kind != types.Text {
		return nil
	}
	if sought, ok := e.SoughtPrefix(); ok {
		r.list = append(r.list, decompress.TextRange{From: sought, To: prefix.After(sought)})
		return r
	}
	switch text := e.Args[1].Value.Text; e.Op {
	case expr.Eq, expr.Ne, expr.In:
		for _, arg := range e.Args[1:] {
			r.list = append(r.list, decompress.TextRange{From: arg.Value.Text, To: arg.Value.Text + "\x00"})
		}
	case expr.Ge, expr.Lt:
		r.list = append(r.list, decompress.TextRange{From: text})
	case expr.Gt, expr.Le:
		r.list = append(r.list, decompress.TextRange{From: text + "\x00"})
	default:
		return nil
	}
	if e.Op == expr.Ne || e.Op == expr.Lt || e.Op == expr.Le {
		r.negated = !r.negated
	}
	return r
}

// keepByRanges searches a long dictionary, and reports whether the block has one.
func (w *worker) keepByRanges(set *blockSet, p *predicate) (bool, error) {
	block, err := w.open(set, p.columns[0])
	if err != nil {
		return false, err
	}
	done, err := w.search.ranges.Keep(block, set.mask, p.ranges.list, p.ranges.negated)
	return done, w.unreadable(err)
}
