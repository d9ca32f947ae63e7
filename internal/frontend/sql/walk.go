package sql

import "slices"

// Walk visits e and then the expressions inside it, but not those of subqueries. e may be nil.
func Walk(e Expr, visit func(Expr)) {
	if e == nil {
		return
	}
	visit(e)
	for _, operand := range operandsOf(e) {
		Walk(operand, visit)
	}
}

func operandsOf(e Expr) []Expr {
	switch e := e.(type) {
	case *Unary:
		return []Expr{e.X}
	case *Binary:
		return []Expr{e.Left, e.Right}
	case *Logic:
		return e.Terms
	case *Between:
		return []Expr{e.X, e.Lo, e.Hi}
	case *In:
		return append([]Expr{e.X}, e.List...)
	case *Like:
		return e.Args
	case *Case:
		operands := []Expr{e.Operand}
		for _, w := range e.Whens {
			operands = append(operands, w.When, w.Then)
		}
		return append(operands, e.Else)
	case *Cast:
		return []Expr{e.X}
	case *Interval:
		return []Expr{e.Amount}
	case *Call:
		operands := append(slices.Clip(e.Args), e.Filter)
		if e.Over != nil {
			operands = append(operands, e.Over.Partition...)
			for _, item := range e.Over.Order {
				operands = append(operands, item.Expr)
			}
		}
		return operands
	case *Subquery:
		return []Expr{e.X}
	case *Category:
		return []Expr{e.X}
	}
	return nil
}
