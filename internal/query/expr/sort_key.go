package expr

import (
	"math/rand/v2"

	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
)

// The operators with which an ordered aggregate puts the order of a row into the fields of a STRUCT.
const (
	// Reversed gives values that sort the other way round. NULL stays NULL.
	Reversed Op = "reversed"
	// Serial numbers the rows that one thread sees. It starts at random, so that no two rows of a query are
	// likely to have the same number.
	Serial Op = "serial"
)

func init() {
	addOperators(map[Op]*operator{
		Reversed: {typing: typing{least: 1, most: 1, result: reversedType}, prepare: prepareReversed},
		Serial:   {typing: takes(bigint), prepare: prepareSerial},
	})
}

func reversedType(args []*Expr) (types.Type, bool) {
	if t := args[0].Type; t.IsBytes() || t.IsWide() {
		return types.Of(types.Blob), true
	}
	return bigint, true
}

func prepareReversed(n *node) {
	n.run = func() {
		switch v := n.arg(0); {
		case n.Type.IsBytes():
			n.fillText(func(dst []byte, row int) []byte {
				start := len(dst)
				dst = nested.Append(dst, v, row)
				for i := start; i < len(dst); i++ {
					dst[i] = ^dst[i]
				}
				return dst
			})
		case v.Type.IsFloat():
			for row, f := range v.Floats {
				n.out.Ints[row] = ^types.FloatKey(f)
			}
		default:
			for row, i := range v.Ints {
				n.out.Ints[row] = ^i
			}
		}
	}
}

func prepareSerial(n *node) {
	next := rand.Int64N(1 << 62)
	n.run = func() {
		for row := range n.out.Ints {
			n.out.Ints[row] = next
			next++
		}
	}
}
