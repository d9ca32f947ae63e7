package expr

import "github.com/scand-db/scand/internal/data/kernel"

// rewriteConnective flattens AND or OR and drops the constants that change nothing.
func rewriteConnective(op Op, args []*Expr) (*Expr, error) {
	var terms []*Expr
	null := false
	for _, arg := range args {
		switch {
		case arg.Op == op:
			terms = append(terms, arg.Args...)
		case arg.Op != Const:
			terms = append(terms, arg)
		case arg.IsNull():
			null = true
		case arg.Value.Int.Lo == bit(op == Or):
			return arg, nil
		}
		if err := (treeSize{nodes: len(terms)}).check(); err != nil {
			return nil, err
		}
	}
	if null {
		terms = append(terms, nullOf(boolean))
	}
	switch len(terms) {
	case 0:
		return Bool(op == And), nil
	case 1:
		return terms[0], nil
	}
	return apply(op, terms...)
}

// rewriteNot inverts a comparison, and moves NOT below OR, which makes more terms
// for a scan to test one by one.
func rewriteNot(op Op, args []*Expr) (*Expr, error) {
	switch e := args[0]; {
	case e.Op == Not:
		return e.Args[0], nil
	case inverted[e.Op] != "":
		return apply(inverted[e.Op], e.Args...)
	case e.Op == Or:
		terms := make([]*Expr, len(e.Args))
		for i := range terms {
			var err error
			if terms[i], err = rewriteNot(op, e.Args[i:i+1]); err != nil {
				return nil, err
			}
		}
		return rewriteConnective(And, terms)
	}
	return apply(op, args...)
}

func prepareNot(n *node) {
	n.run = func() {
		kernel.Affine(n.out.Ints, n.arg(0).Ints, -1, 1)
	}
}

// prepareConnective lets any argument settle a row, whatever the others are there:
// NULL, or even an error.
func prepareConnective(n *node) {
	settling := bit(n.Op == Or)
	n.run = func() {
		settled := n.out.Ints
		clear(settled)
		for _, arg := range n.args {
			v := arg.eval()
			n.inheritNulls(v)
			n.inheritErrors(arg)
			for i, x := range v.Ints {
				settled[i] |= bit(x == settling) &^ bit(v.IsNull(i))
			}
		}
		for i, null := range n.out.Nulls {
			n.out.Nulls[i] = null && settled[i] == 0
		}
		for i := range n.rowErrors {
			if settled[i] != 0 {
				n.rowErrors[i] = rowError{}
			}
		}
		if n.Op == And {
			kernel.Affine(settled, settled, -1, 1)
		}
		n.out.SetBounds(0, 1)
	}
}
