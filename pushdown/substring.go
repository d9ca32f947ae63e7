package pushdown

import (
	"sync/atomic"

	"github.com/scand-db/scand/decompress"
	"github.com/scand-db/scand/internal/data/casefold"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
)

const pausedSets = 7

// textSearch is a condition on one column that is known for the rows that lack some substrings.
type textSearch struct {
	required expr.Required
	negated  bool // it is true for those rows, unless they are NULL
	isWhole  bool // it asks for nothing but them
	// pause counts down the block sets that are not searched, after one in which most rows were left.
	pause atomic.Int64
}

// textSearchOf returns nil if e is no such condition.
func textSearchOf(e *expr.Expr) *textSearch {
	s := &textSearch{negated: e.Op == expr.Not}
	if s.negated {
		e = e.Args[0]
	}
	s.required = requiredBy(e)
	if len(s.required) == 0 || len(e.Columns()) != 1 {
		return nil
	}
	s.isWhole = e.IsContainment()
	return s
}

func requiredBy(e *expr.Expr) expr.Required {
	if e.Op != expr.Or {
		return e.RequiredText()
	}
	var clause []casefold.Substring
	for _, arg := range e.Args {
		required := requiredBy(arg)
		if len(required) == 0 || len(clause)+len(required[0]) > maxAlternatives {
			return nil
		}
		clause = append(clause, required[0]...)
	}
	return expr.Required{clause}
}

// searchScratch is a worker's.
type searchScratch struct {
	searcher decompress.Searcher
	ranges   decompress.Ranges
	lacking  vector.Bitmap
}

// keepBySubstrings decodes only the rows that a search of the encoded block leaves.
func (w *worker) keepBySubstrings(set *blockSet, p *predicate) error {
	if p.text.pause.Add(-1) >= 0 {
		return w.keepDecoded(set, p)
	}
	block, err := w.open(set, p.columns[0])
	if err != nil {
		return err
	}
	s := &w.search
	s.lacking = append(s.lacking[:0], set.mask...)
	outcome, err := s.searcher.Search(block, set.mask, p.text.required)
	if err != nil {
		return w.unreadable(err)
	}
	searched := outcome != decompress.NotSearched
	decided := outcome == decompress.Exact && p.text.isWhole
	if searched && p.text.negated {
		s.lacking.AndNot(set.mask)
		if err := block.KeepNulls(s.lacking, false); err != nil {
			return w.unreadable(err)
		}
		if decided {
			clear(set.mask)
		}
		defer func() {
			for i, word := range s.lacking {
				set.mask[i] |= word
			}
		}()
	}
	if decided {
		return nil
	}
	before := set.count
	set.recount()
	if searched && set.count > before/2 {
		p.text.pause.Store(pausedSets)
	}
	if set.count == 0 {
		return nil
	}
	return w.keepDecoded(set, p)
}

func (w *worker) keepDecoded(set *blockSet, p *predicate) error {
	if done, err := w.keepByEntries(set, p); done || err != nil {
		return err
	}
	return w.keepByRows(set, p)
}
