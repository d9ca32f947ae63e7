package plan

import "github.com/scand-db/scand/internal/query/expr"

// exprList is a list of distinct expressions.
type exprList struct {
	exprs     []*expr.Expr
	numbers   expr.Numbering
	positions map[int]int // by number
}

func (l *exprList) find(e *expr.Expr) (int, bool) {
	i, ok := l.positions[l.numbers.Of(e)]
	return i, ok
}

// add returns the position of e, which it appends if it is new.
func (l *exprList) add(e *expr.Expr) int {
	if i, ok := l.find(e); ok {
		return i
	}
	return l.push(e)
}

// push appends e even if that repeats it.
func (l *exprList) push(e *expr.Expr) int {
	if l.positions == nil {
		l.positions = map[int]int{}
	}
	if _, ok := l.find(e); !ok {
		l.positions[l.numbers.Of(e)] = len(l.exprs)
	}
	l.exprs = append(l.exprs, e)
	return len(l.exprs) - 1
}
