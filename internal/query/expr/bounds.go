package expr

import (
	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// bounds is a range of integers that includes its ends.
type bounds struct{ lo, hi int128.Int }

func between(lo, hi int64) bounds { return bounds{int128.From(lo), int128.From(hi)} }

// rangeOf returns the stored numbers of an integral type.
func rangeOf(t types.Type) bounds {
	lo, hi := t.Range()
	return bounds{lo, hi}
}

func boundsOf(v *vector.Vector) bounds { return between(v.Bounds()) }

func (b bounds) has(n int128.Int) bool { return b.lo.Cmp(n) <= 0 && n.Cmp(b.hi) <= 0 }

// times returns the range of products. Both ranges are within 64 bits.
func (b bounds) times(c bounds) bounds {
	first, _ := b.lo.Mul(c.lo)
	product := bounds{first, first}
	for _, corner := range [...][2]int128.Int{{b.lo, c.hi}, {b.hi, c.lo}, {b.hi, c.hi}} {
		p, _ := corner[0].Mul(corner[1])
		if p.Cmp(product.lo) < 0 {
			product.lo = p
		}
		if p.Cmp(product.hi) > 0 {
			product.hi = p
		}
	}
	return product
}

// plus returns the range of sums. Both ranges are within 127 bits.
func (b bounds) plus(c bounds) bounds {
	lo, _ := b.lo.Add(c.lo)
	hi, _ := b.hi.Add(c.hi)
	return bounds{lo, hi}
}

// prove reports whether results within b fit both n's type and 64 bits, so that
// they can be computed without checks, and if so makes b the bounds of n.
func (n *node) prove(b bounds) bool {
	r := rangeOf(n.Type)
	if !b.lo.IsInt64() || !b.hi.IsInt64() || !r.has(b.lo) || !r.has(b.hi) {
		return false
	}
	n.out.SetBounds(b.lo.Lo, b.hi.Lo)
	return true
}

// fillChecked is the way of integral results that could not be proved to fit: f
// gives each row that is not NULL, and the vector is widened only if one needs it.
func (n *node) fillChecked(f func(row int) (int128.Int, error)) {
	out, r := &n.out, rangeOf(n.Type)
	clear(out.Ints)
	for row := range out.Ints {
		if out.IsNull(row) {
			continue
		}
		x, err := f(row)
		switch {
		case err != nil:
			n.fail(row, err)
		case !r.has(x):
			n.fail(row, errRange)
		default:
			out.SetInt128(row, x)
		}
	}
}

// checked turns the overflow flag of 128-bit arithmetic into an error.
func checked(x int128.Int, ok bool) (int128.Int, error) {
	if !ok {
		return x, errRange
	}
	return x, nil
}
