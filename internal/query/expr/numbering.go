package expr

import (
	"encoding/binary"
	"math"
)

// Numbering gives equal expressions equal numbers, counting from 0. The zero value
// is ready for use. Expressions must not change once they have been numbered.
type Numbering struct {
	byAddress map[*Expr]int
	byShape   map[string]int
}

// Of returns the number of e.
func (n *Numbering) Of(e *Expr) int {
	if number, ok := n.byAddress[e]; ok {
		return number
	}
	if n.byAddress == nil {
		n.byAddress, n.byShape = map[*Expr]int{}, map[string]int{}
	}
	shape := appendNode(nil, e)
	for _, arg := range e.Args {
		if arg.Op == Const {
			shape = appendNode(append(shape, 'c'), arg)
		} else {
			shape = binary.AppendUvarint(append(shape, 'n'), uint64(n.Of(arg)))
		}
	}
	number, ok := n.byShape[string(shape)]
	if !ok {
		number = len(n.byShape)
		n.byShape[string(shape)] = number
	}
	n.byAddress[e] = number
	return number
}

// appendNode encodes all of e but its arguments, in a form that shows its own end.
func appendNode(dst []byte, e *Expr) []byte {
	dst = append(dst, e.Op...)
	dst = append(dst, 0, byte(e.Type.Kind), byte(e.Type.Precision), byte(e.Type.Scale))
	switch e.Op {
	case Column:
		return binary.AppendUvarint(dst, uint64(e.Column))
	case Const:
		v := e.Value
		for _, field := range [...]int64{bit(v.Null), v.Int.Hi, v.Int.Lo, int64(math.Float64bits(v.Float)), int64(len(v.Text))} {
			dst = binary.AppendVarint(dst, field)
		}
		return append(dst, v.Text...)
	}
	return dst
}
