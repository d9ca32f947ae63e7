package expr

import (
	"bytes"
	"errors"
	"slices"

	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
)

// This file has what the operators on lists, structs and maps share.

func init() {
	for _, kind := range []types.Kind{types.List, types.Struct, types.Map} {
		checks[kind] = func(t types.Type, value string) bool { return nested.For(t).IsValid([]byte(value), holds) }
	}
}

func isList(e *Expr) bool { return e.Type.Kind == types.List }

func isMap(e *Expr) bool { return e.Type.Kind == types.Map }

func isStruct(e *Expr) bool { return e.Type.Kind == types.Struct }

func isNested(e *Expr) bool { return e.Type.IsNested() }

func isUntypedNull(e *Expr) bool { return e.origin == untyped && e.IsNull() }

// checkComparable refuses a nested type whose values do not compare as their bytes do.
func checkComparable(t types.Type) error {
	if t.Contains(types.Interval) {
		return errors.New("comparing, sorting or grouping the INTERVALs in a list, a struct or a map is not supported")
	}
	return nil
}

// codec returns the codec of an argument's type. The nodes that read the fields of one struct share it.
func (n *node) codec(arg int) *nested.Codec {
	p, t := n.program, n.Args[arg].Type
	if p.codecs == nil {
		p.codecs = map[types.Type]*nested.Codec{}
	}
	if p.codecs[t] == nil {
		p.codecs[t] = nested.For(t)
	}
	return p.codecs[t]
}

// fillElements sets each row that is not NULL to the element that f gives. A missing element is NULL.
func (n *node) fillElements(c *nested.Codec, f func(row int) []byte) {
	out := &n.out
	clear(out.Ints)
	clear(out.Spans)
	for row := range n.rows() {
		if out.IsNull(row) {
			continue
		}
		switch element := f(row); {
		case nested.IsNull(element):
			out.SetNull(row)
		case n.Type.IsBytes():
			n.setText(row, append(out.Data, c.Bytes(element)...))
		case n.Type.IsFloat():
			out.Floats[row] = nested.Float(element)
		default:
			out.SetInt128(row, nested.Int(element))
		}
	}
}

// fillLists has f append the elements of each row that is not NULL. f may make the row NULL.
func (n *node) fillLists(f func(dst []byte, row int) []byte) {
	n.fillText(func(dst []byte, row int) []byte {
		longer := f(dst, row)
		if len(longer)-len(dst) >= types.MaxText {
			n.fail(row, nested.ErrTooLarge)
		}
		if n.out.IsNull(row) {
			n.program.budget.spend(len(longer) - len(dst))
			return dst
		}
		return append(longer, nested.End)
	})
}

// isOverfull tells a loop that appends one value to dst that it may as well stop.
func (n *node) isOverfull(dst []byte) bool { return len(dst)-len(n.out.Data) > types.MaxText }

// holdScratch reserves memory beside the node's text.
func (n *node) holdScratch(bytes int) { n.holdText(cap(n.out.Data) + bytes) }

// scratchPerElement covers a few slices of an element's bytes.
const scratchPerElement = 64

// split returns the elements of a list, in a slice that it reuses if that is short.
func (n *node) split(elements [][]byte, c *nested.Codec, list []byte) [][]byte {
	const short = 1024
	elements = elements[:0]
	if len(list) > short {
		count := c.Len(list)
		n.holdScratch(count * scratchPerElement)
		n.program.budget.spend(count * scratchPerElement)
		elements = slices.Grow(elements, count)
	}
	return slices.AppendSeq(elements, c.Elements(list))
}

// itemsOf returns the elements of a list as one string, without the end.
func itemsOf(list []byte) []byte { return list[:max(0, len(list)-1)] }

func appendAll(dst []byte, elements [][]byte) []byte {
	for _, element := range elements {
		dst = append(dst, element...)
	}
	return dst
}

// elementSet holds the distinct elements of a list that are not NULL, in order.
type elementSet [][]byte

func (n *node) setOf(s elementSet, c *nested.Codec, list []byte) elementSet {
	s = slices.DeleteFunc(n.split(s, c, list), nested.IsNull)
	slices.SortFunc(s, bytes.Compare)
	return slices.CompactFunc(s, bytes.Equal)
}

func (s elementSet) find(element []byte) (int, bool) {
	return slices.BinarySearchFunc(s, element, bytes.Compare)
}
