package symbols

import (
	"encoding/binary"
	"math/bits"

	"github.com/scand-db/scand/internal/data/vector"
)

// symbol is from 1 to MaxLength bytes, the first in the lowest bits of lo, padded with zeros.
type symbol struct {
	lo, hi uint64
	length uint8
}

func symbolOf(text []byte, length int) symbol {
	return symbol{binary.LittleEndian.Uint64(text), binary.LittleEndian.Uint64(text[8:]), uint8(length)}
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

// masks keep the first 1 to MaxLength bytes of a symbol.
var masks = func() (m [MaxLength]struct{ lo, hi uint64 }) {
	for i := range m {
		m[i].lo, m[i].hi = 1<<(8*(i+1))-1, 1<<(8*max(0, i-7))-1
	}
	return m
}()

func hash(lo, hi uint64) uint64 { return lo*0x9E3779B97F4A7C15 + hi*0xBF58476D1CE4E5B9 }

// matcher finds the longest symbol at the start of some text. Its first 2, 4, 6
// and so on bytes tell which lengths are worth trying, and a try is one look into a hash table.
// That table has no chains: of two symbols that want one slot, the second is
// dropped, and training finds others in its place.
type matcher struct {
	symbols []symbol
	single  [256]uint16             // the code of each byte
	slots   []uint16                // codes; an empty slot has 0, which is a single byte and so never matches
	lengths *[1 << startBits]uint16 // by the hash of a start: bit n-1 if a symbol of n bytes may have it
	shift   int                     // turns a hash into a slot
}

// A start has an even number of bytes, up to maxStart. It speaks for the symbols that are as long or a byte
// longer, and the longest for all the rest.
const (
	maxStart  = 14
	startBits = 14
)

// startOf hashes the start of so many bytes of a text.
func startOf(lo, hi uint64, bytes int) uint64 {
	if bytes <= 8 {
		return hash(lo&(1<<(8*bytes)-1), 0) >> (64 - startBits)
	}
	return hash(lo, hi&(1<<(8*(bytes-8))-1)) >> (64 - startBits)
}

// lengthsOf returns the lengths of the symbols that may start a text: bit n-1 for n bytes.
func (m *matcher) lengthsOf(lo, hi uint64) uint16 {
	return m.lengths[startOf(lo, hi, 2)]&(3<<1) | m.lengths[startOf(lo, hi, 4)]&(3<<3) | m.lengths[startOf(lo, hi, 6)]&(3<<5) |
		m.lengths[startOf(lo, hi, 8)]&(3<<7) | m.lengths[startOf(lo, hi, 10)]&(3<<9) | m.lengths[startOf(lo, hi, 12)]&(3<<11) |
		m.lengths[startOf(lo, hi, maxStart)]&(7<<13)
}

// reset sizes the tables for a number of symbols, so that few of them collide.
func (m *matcher) reset(symbols int) {
	width := min(bits.Len(uint(symbols))+4, 16)
	m.shift, m.slots = 64-width, vector.Sized(m.slots, 1<<width)
	if m.lengths == nil {
		m.lengths = new([1 << startBits]uint16)
	}
}

// load makes the position of each symbol its code, and returns those that found a
// slot. The first must be a single byte.
func (m *matcher) load(symbols []symbol) []symbol {
	clear(m.slots)
	clear(m.lengths[:])
	m.symbols = symbols[:0]
	for _, s := range symbols {
		slot := &m.slots[hash(s.lo, s.hi+uint64(s.length))>>m.shift]
		if s.length == 1 {
			slot = &m.single[byte(s.lo)]
		} else if *slot != 0 {
			continue
		}
		m.lengths[startOf(s.lo, s.hi, min(int(s.length)&^1, maxStart))] |= 1 << (s.length - 1)
		*slot, m.symbols = uint16(len(m.symbols)), append(m.symbols, s)
	}
	return m.symbols
}

// encode appends the codes of the bytes of text from from up to to. Each of them is
// a symbol, and text goes on for MaxLength bytes after them.
func (m *matcher) encode(codes []int64, text []byte, from, to int) []int64 {
	shift := m.shift & 63
	for from < to {
		next := symbolOf(text[from:from+MaxLength], 0)
		// The lengths that fit the row are masked without a branch, which every row would mispredict.
		left := to - from
		tries := uint32(m.lengthsOf(next.lo, next.hi)) & (1<<(left&31) - 1 | uint32((MaxLength-left)>>63))
		code, length := m.single[byte(next.lo)], 1
		for tries != 0 {
			n := bits.Len32(tries)
			tries &^= 1 << ((n - 1) & 31)
			mask := &masks[(n-1)&(MaxLength-1)]
			lo, hi := next.lo&mask.lo, next.hi&mask.hi
			found := m.slots[hash(lo, hi+uint64(n))>>shift]
			if s := &m.symbols[found]; (s.lo^lo)|(s.hi^hi)|uint64(int(s.length)^n) == 0 {
				code, length = found, n
				break
			}
		}
		codes, from = append(codes, int64(code)), from+length
	}
	return codes
}
