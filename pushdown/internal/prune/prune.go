// Package prune checks a condition against the min/max statistics (zone maps) of a block set.
package prune

import (
	"strings"

	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/layout"
)

// Verdict says for which rows a condition is true.
type Verdict int

// The verdicts, ordered so that AND is their minimum and OR their maximum.
const (
	None Verdict = iota
	Unknown
	All
)

// Set is the statistics of a block set.
type Set struct {
	Rows   int
	Blocks []*layout.Block // by the positions that conditions use
}

// CheckStatistics gives the verdict on a condition that has been validated.
func (s Set) CheckStatistics(e *expr.Expr) Verdict {
	switch e.Op {
	case expr.And:
		verdict := All
		for _, arg := range e.Args {
			verdict = min(verdict, s.CheckStatistics(arg))
		}
		return verdict
	case expr.Or:
		verdict := None
		for _, arg := range e.Args {
			verdict = max(verdict, s.CheckStatistics(arg))
		}
		return verdict
	case expr.Not:
		if s.CheckStatistics(e.Args[0]) == All {
			return None
		}
		return Unknown // where a condition is never true it may still be NULL
	case expr.Const:
		return decide(e.Value.Null || e.Value.Int.Lo == 0, true)
	default:
		return s.checkColumn(e)
	}
}

func decide(none, all bool) Verdict {
	switch {
	case none:
		return None
	case all:
		return All
	default:
		return Unknown
	}
}

func (s Set) checkColumn(e *expr.Expr) Verdict {
	if len(e.Args) == 0 || e.Args[0].Op != expr.Column {
		return Unknown
	}
	b := s.Blocks[e.Args[0].Column]
	switch e.Op {
	case expr.IsNull:
		return decide(b.Nulls == 0, b.Nulls == s.Rows)
	case expr.IsNotNull:
		return decide(b.Nulls == s.Rows, b.Nulls == 0)
	case expr.In:
		verdict := None
		for _, item := range e.Args[1:] {
			verdict = max(verdict, s.compare(expr.Eq, e.Args[0], item))
		}
		return verdict
	case expr.Eq, expr.Ne, expr.Lt, expr.Le, expr.Gt, expr.Ge:
		return s.compare(e.Op, e.Args[0], e.Args[1])
	default:
		return Unknown
	}
}

// LacksMax reports whether a block may have a BLOB that starts with more bytes of 0xFF than its statistics hold.
func LacksMax(b *layout.Block) bool {
	return !b.Exact && len(b.Max.Text) > 1 && strings.Count(b.Max.Text, "\xff") == len(b.Max.Text)
}

func (s Set) compare(op expr.Op, column, constant *expr.Expr) Verdict {
	b := s.Blocks[column.Column]
	if constant.Op != expr.Const {
		return Unknown
	}
	if b.Nulls == s.Rows || constant.Value.Null {
		return None
	}
	lo, hi := column.Type.Compare(b.Min, *constant.Value), column.Type.Compare(b.Max, *constant.Value)
	if LacksMax(b) {
		hi = 1
	}
	outside, only := lo > 0 || hi < 0, lo == 0 && hi == 0
	var none, all bool
	switch op {
	case expr.Eq:
		none, all = outside, only
	case expr.Ne:
		none, all = only, outside
	case expr.Lt:
		none, all = lo >= 0, hi < 0
	case expr.Le:
		none, all = lo > 0, hi <= 0
	case expr.Gt:
		none, all = hi <= 0, lo > 0
	default:
		none, all = hi < 0, lo >= 0
	}
	return decide(none, all && b.Nulls == 0)
}
