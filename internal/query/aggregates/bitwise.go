package aggregates

import (
	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
)

// bitwise is bit_and, bit_or and bit_xor.
type bitwise struct {
	function fragment.Function
	typ      types.Type
	bits     []int128.Int
	seen     []bool
}

func (s *bitwise) Add(rows *Rows, v *vector.Vector) error {
	s.bits, s.seen = grown(s.bits, rows.groups), grown(s.seen, rows.groups)
	for i, g := range rows.ids {
		if v.IsNull(i) {
			continue
		}
		switch a, b := s.bits[g], v.Int128(i); {
		case s.function == fragment.BitAnd && s.seen[g]:
			s.bits[g] = int128.Int{Hi: a.Hi & b.Hi, Lo: a.Lo & b.Lo}
		case s.function != fragment.BitXor:
			s.bits[g] = int128.Int{Hi: a.Hi | b.Hi, Lo: a.Lo | b.Lo}
		case rows.weight(i)%2 == 1:
			s.bits[g] = int128.Int{Hi: a.Hi ^ b.Hi, Lo: a.Lo ^ b.Lo}
		}
		s.seen[g] = true
	}
	return nil
}

func (s *bitwise) Merge(rows *Rows, v *vector.Vector) error { return s.Add(rows, v) }

func (s *bitwise) Export(dst *vector.Vector, from, to int) error {
	dst.Reset(s.typ)
	for g := from; g < to; g++ {
		if g < len(s.seen) && s.seen[g] {
			dst.AppendInt128(s.bits[g])
		} else {
			dst.AppendNull()
		}
	}
	return nil
}

func (s *bitwise) Reset() { s.bits, s.seen = s.bits[:0], s.seen[:0] }

func (s *bitwise) Footprint() int { return 17 * len(s.seen) }
