package kernel

import (
	"encoding/binary"
	"math"
)

const eachByte = 0x0101010101010101

// decimalForm is how numbers of one scale are spelled, in a word whose highest byte has the last digit.
type decimalForm struct {
	spelling uint64 // turns digits into their values, and the point into a zero
	limits   uint64 // sets the top bit of any other byte
	whole    uint64 // the bytes before the point, or none
	scale    int64
	hi       int64
}

// ParseDecimals fills dst with the numbers in some pieces of text, each times 10^scale. Piece i
// lies from bounds[i*stride] up to bounds[i*stride+1], within text. It returns how many it took:
// only those of up to eight bytes, without a sign, with just scale decimals, of at most hi,
// and that end after the first seven bytes of text. The rest of dst is left undefined.
func ParseDecimals(dst []int64, text []byte, bounds []int32, stride, scale int, hi int64) int {
	if len(dst) == 0 || scale >= 8 || bounds[1]-bounds[0] > 8 {
		return 0
	}
	_ = bounds[(len(dst)-1)*stride+1]
	form := decimalForm{spelling: '0' * eachByte, limits: (0x80 - 10) * eachByte, scale: int64(scale), hi: hi}
	if scale > 0 {
		point := 8 * (7 - scale)
		form.spelling ^= ('0' ^ '.') << point
		form.limits += 9 << point
		form.whole = 1<<point - 1
	}
	return parseDecimals(dst, text, bounds, stride, &form)
}

// parseDecimalsPortable starts at piece from. It has no branch on each digit (SWAR).
func parseDecimalsPortable(dst []int64, text []byte, bounds []int32, stride int, form *decimalForm, from int) int {
	for i := from; i < len(dst); i++ {
		end := int(bounds[i*stride+1])
		n := end - int(bounds[i*stride])
		if n > 8 || n <= int(form.scale) || end < 8 {
			return i
		}
		word := (binary.LittleEndian.Uint64(text[end-8:end]) ^ form.spelling) & (math.MaxUint64 << (8 * (8 - n) & 63))
		if (word|(word+form.limits))&(0x80*eachByte) != 0 {
			return i
		}
		word += word & form.whole * 0xff // which moves the whole digits up, over the point
		// Neighbours are joined: single digits, then pairs, then fours.
		word = word * (10<<8 + 1) >> 8 & 0x00ff00ff00ff00ff
		word = word * (100<<16 + 1) >> 16 & 0x0000ffff0000ffff
		dst[i] = int64(word * (10000<<32 + 1) >> 32)
		if dst[i] > form.hi {
			return i
		}
	}
	return len(dst)
}
