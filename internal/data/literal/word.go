package literal

import "encoding/binary"

// ParseWord is ParseShort, without a branch on each digit, for the first n bytes of text.
// It takes only up to eight, without a sign and with just scale decimals, and only if
// text has eight.
func ParseWord(text []byte, n, scale int) (value int64, ok bool) {
	const eachByte = 0x0101010101010101
	if len(text) < 8 || n > 8 || n <= scale {
		return 0, false
	}
	// The last digit goes to the highest byte, with zeros before the first.
	word := (binary.LittleEndian.Uint64(text) ^ '0'*eachByte) << (8 * (8 - n) & 63)
	point := 8 * (7 - scale) & 63
	if scale > 0 {
		if byte(word>>point) != '.'^'0' {
			return 0, false
		}
		word = word>>point>>8<<8<<point | word&(1<<point-1)<<8
	}
	ok = (word|(word+(0x80-10)*eachByte))&(0x80*eachByte) == 0
	// Neighbours are joined: single digits, then pairs, then fours.
	word = word * (10<<8 + 1) >> 8 & 0x00ff00ff00ff00ff
	word = word * (100<<16 + 1) >> 16 & 0x0000ffff0000ffff
	return int64(word * (10000<<32 + 1) >> 32), ok
}
