package expr

import (
	"bytes"
	"slices"

	"github.com/scand-db/scand/internal/data/vector"
)

// This file has the predicates that search text.

func isVariable(e *Expr) bool { return e.Op != Const }

// constantPattern parses the pattern of a Like or an ILike, if it is a constant.
func constantPattern(op Op, args []*Expr) (p *pattern, err error) {
	if slices.ContainsFunc(args[1:], isVariable) {
		return nil, nil
	}
	var escape []byte
	if len(args) == 3 {
		escape = []byte(args[2].Value.Text)
	}
	p = &pattern{}
	if err := p.parse([]byte(args[1].Value.Text), escape, op == ILike); err != nil {
		return nil, err
	}
	p.chooseNeedle()
	return p, nil
}

func rewriteLike(op Op, args []*Expr) (*Expr, error) {
	p, err := constantPattern(op, args)
	if err != nil {
		return nil, err
	}
	if op == ILike {
		if args[0], err = apply("lower", args[0]); err != nil {
			return nil, err
		}
	}
	if p != nil && len(p.segments) == 1 && !p.wild && !slices.ContainsFunc(args, (*Expr).IsNull) {
		return apply(Eq, args[0], String(string(p.segments[0])))
	}
	return apply(op, args...)
}

func prepareLike(n *node) {
	// A constant that is no pattern takes the way of the rows, which raise its error.
	if p, _ := constantPattern(n.Op, n.Args); p != nil {
		n.test = func(mask vector.Bitmap) { p.keep(mask, n.arg(0)) }
		return
	}
	var p pattern
	n.run = func() {
		clear(n.out.Ints)
		for row := range n.out.Ints {
			if n.out.IsNull(row) {
				continue
			}
			var escape []byte
			if len(n.args) == 3 {
				escape = n.arg(2).Text(row)
			}
			if err := p.parse(n.arg(1).Text(row), escape, n.Op == ILike); err != nil {
				n.fail(row, err)
			} else {
				n.out.Ints[row] = bit(p.matches(n.arg(0).Text(row)))
			}
		}
	}
}

func prepareContains(n *node) {
	if n.args[1].Op != Const {
		testTexts(n, bytes.Contains)
		return
	}
	needle := []byte(n.args[1].Value.Text)
	p := &pattern{segments: [][]byte{nil, needle, nil}, needle: needle}
	n.test = func(mask vector.Bitmap) { p.keep(mask, n.arg(0)) }
}

func prepareStartsWith(n *node) { testTexts(n, bytes.HasPrefix) }

func prepareEndsWith(n *node) { testTexts(n, bytes.HasSuffix) }

func testTexts(n *node, holds func(a, b []byte) bool) {
	n.test = func(mask vector.Bitmap) {
		a, b := n.arg(0), n.arg(1)
		retain(mask, func(row int) bool { return holds(a.Text(row), b.Text(row)) })
	}
}
