package symbols

import "encoding/binary"

// symbol is from 1 to MaxLength bytes, the first in the lowest bits of lo, padded with zeros.
type symbol struct {
	lo, hi uint64
	length uint8
}

func (s symbol) bytes() (text [MaxLength]byte) {
	binary.LittleEndian.PutUint64(text[:], s.lo)
	binary.LittleEndian.PutUint64(text[8:], s.hi)
	return text
}

// join returns s followed by next, which must fit.
func (s symbol) join(next symbol) symbol {
	shift := uint(s.length) * 8
	if shift >= 64 {
		return symbol{s.lo, s.hi | next.lo<<(shift-64), s.length + next.length}
	}
	return symbol{s.lo | next.lo<<shift, next.hi<<shift | next.lo>>(64-shift), s.length + next.length}
}
