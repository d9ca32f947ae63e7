package expr

import (
	"errors"
	"math/bits"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
)

// This file has the operators on the bits of integers.

func init() {
	addOperators(map[Op]*operator{
		"&":        combinesBits(func(x, y int64) int64 { return x & y }),
		"|":        combinesBits(func(x, y int64) int64 { return x | y }),
		"<<":       {typing: takesIntegers, prepare: prepareShift(shiftLeft)},
		">>":       {typing: takesIntegers, prepare: prepareShift(shiftRight)},
		Complement: {typing: takesInteger(func(t types.Type) types.Type { return t }), prepare: prepareComplement},
	})
	for _, op := range []Op{"&", "|", "<<", ">>"} {
		infixes[op] = string(op)
	}
	xor := combinesBits(func(x, y int64) int64 { return x ^ y })
	xor.usage, xor.doc = "xor(x, y)", "The bits that are set in just one of two integers"
	addFunctions("Numbers", map[Op]*operator{
		"xor": xor,
		"bit_count": {
			usage: "bit_count(x)", doc: "How many bits of an integer are set",
			typing: takesInteger(func(types.Type) types.Type { return types.Of(types.TinyInt) }), prepare: prepareBitCount,
		},
	})
}

// wholeAsHuge gives a sum of integers, which is a DECIMAL, the bits of a HUGEINT.
func wholeAsHuge(args []*Expr) (err error) {
	for i, arg := range args {
		if arg.origin != whole {
			continue
		}
		if args[i], err = Convert(arg, huge); err != nil {
			return err
		}
	}
	return nil
}

var takesIntegers = typing{
	least: 2, most: 2,
	convert: func(args []*Expr) error { return errors.Join(wholeAsHuge(args), convertOperands(args)) },
	result:  func(args []*Expr) (types.Type, bool) { return integerType(args[0].Type, args[1].Type) },
}

func takesInteger(result func(types.Type) types.Type) typing {
	return typing{
		least: 1, most: 1,
		convert: func(args []*Expr) error { return errors.Join(wholeAsHuge(args), typeNullAsBigInt(args)) },
		result:  func(args []*Expr) (types.Type, bool) { return result(args[0].Type), isInteger(args[0].Type) },
	}
}

// combinesBits needs no check of the range: the result has no bit that the common type lacks.
func combinesBits(combine func(x, y int64) int64) *operator {
	return &operator{typing: takesIntegers, prepare: func(n *node) {
		n.run = func() {
			a, b := n.arg(0), n.arg(1)
			if !a.IsWide() && !b.IsWide() {
				for i := range n.out.Ints {
					n.out.Ints[i] = combine(a.Ints[i], b.Ints[i])
				}
				return
			}
			n.fillChecked(func(row int) (int128.Int, error) {
				x, y := a.Int128(row), b.Int128(row)
				return int128.Int{Hi: combine(x.Hi, y.Hi), Lo: combine(x.Lo, y.Lo)}, nil
			})
		}
	}}
}

// allBits returns the value of an integer type that has every bit set.
func allBits(t types.Type) int128.Int {
	r := rangeOf(t)
	return int128.Int{Hi: r.lo.Hi | r.hi.Hi, Lo: r.lo.Lo | r.hi.Lo}
}

func onesCount(x int128.Int) int {
	return bits.OnesCount64(uint64(x.Hi)) + bits.OnesCount64(uint64(x.Lo))
}

// bitWidth returns 8 for TINYINT, and so on.
func bitWidth(t types.Type) int {
	r := rangeOf(t)
	return onesCount(r.hi) + int(bit(r.lo.Hi < 0))
}

func prepareComplement(n *node) {
	all := allBits(n.Type)
	n.run = func() {
		n.fillChecked(func(row int) (int128.Int, error) { return checked(all.Sub(n.arg(0).Int128(row))) })
	}
}

func prepareBitCount(n *node) {
	signCopies := 128 - bitWidth(n.args[0].Type)
	n.run = func() {
		for row := range n.out.Ints {
			x := n.arg(0).Int128(row)
			// The 128 bits of a HUGEINT's -1 wrap round, as in DuckDB.
			n.out.Ints[row] = int64(int8(onesCount(x) - signCopies*int(bit(x.Hi < 0))))
		}
	}
}

func prepareShift(shift func(x int128.Int, by int64, width int) (int128.Int, error)) func(*node) {
	return func(n *node) {
		width := bitWidth(n.Type)
		n.run = func() {
			n.fillChecked(func(row int) (int128.Int, error) {
				by := n.arg(1).Int128(row)
				if !by.IsInt64() {
					by.Lo = by.Hi>>63<<8 | 128 // as far as any, and of the same sign
				}
				return shift(n.arg(0).Int128(row), by.Lo, width)
			})
		}
	}
}

var errNegativeShift = errors.New("neither side of << may be negative")

func shiftLeft(x int128.Int, by int64, width int) (int128.Int, error) {
	switch {
	case x.Hi < 0 || by < 0:
		return x, errNegativeShift
	case x == int128.Int{}:
		return x, nil
	case by >= int64(min(width, 127)):
		return x, errRange
	case by >= 64:
		return checked(x.Mul(int128.Int{Hi: 1 << (by - 64)}))
	}
	return checked(x.Mul(int128.Int{Lo: 1 << by}))
}

// shiftRight gives 0 for a distance that is negative or past the width, whatever the sign of x.
func shiftRight(x int128.Int, by int64, width int) (int128.Int, error) {
	switch {
	case by < 0 || by >= int64(width):
		return int128.Int{}, nil
	case by >= 64:
		return int128.From(x.Hi >> (by - 64)), nil
	}
	return int128.Int{Hi: x.Hi >> by, Lo: int64(uint64(x.Lo)>>by) | x.Hi<<(64-by)}, nil
}
