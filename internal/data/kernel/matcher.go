package kernel

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// Piece is from 1 to PieceBytes bytes of text, the first in the lowest bits of Lo, padded with zeros.
type Piece struct{ Lo, Hi uint64 }

// Row is where some text lies.
type Row struct{ From, To int32 }

// Matcher is the inverse of Pieces: it replaces text by the codes of the longest pieces that match.
// The first 2, 4, 6 and so on bytes of a text tell which lengths are worth trying, and a try is one
// look into a hash table. That table has no chains, so a piece may find no room.
type Matcher struct {
	pieces []Piece
	// slots has the code of each byte, and then the hash table, in which 0 is an empty slot.
	// A slot implies the length of its piece: the same padded bytes hash elsewhere at any other.
	slots []uint16
	// lengths has, by the hash of a start, bit n-1 if a piece of n bytes may have that start.
	lengths *[1<<startBits + gatherPadding]uint16
	shift   int // turns a hash into a place in the table

	cursors []uint64
	found   []uint32
}

const (
	// A start has an even number of bytes, up to maxStart. It speaks for the pieces that are as
	// long or a byte longer, and the longest for all the rest.
	maxStart  = 14
	startBits = 14
	// gatherPadding follows a table of 16 bits, of which a gather reads 32.
	gatherPadding = 1

	byteSlots          = 256
	loFactor, hiFactor = uint64(0x9E3779B97F4A7C15), uint64(0xBF58476D1CE4E5B9)
)

// pieceMasks keep the first 1 to PieceBytes bytes.
var pieceMasks = func() (masks [PieceBytes]Piece) {
	for i := range masks {
		masks[i] = Piece{1<<(8*(i+1)) - 1, 1<<(8*max(0, i-7)) - 1}
	}
	return masks
}()

// startOf hashes the start of so many bytes of a text. A factor that is shifted up drops the other bytes.
func startOf(lo, hi uint64, bytes int) uint64 {
	if bytes <= 8 {
		return lo * (loFactor << (64 - 8*bytes)) >> (64 - startBits)
	}
	return (lo*loFactor + hi*(hiFactor<<(128-8*bytes))) >> (64 - startBits)
}

func (m *Matcher) slotOf(p Piece, length int) uint64 {
	return byteSlots + (p.Lo*loFactor+(p.Hi+uint64(length))*hiFactor)>>(m.shift&63)
}

// Reset empties m, and sizes it so that few of so many pieces collide. They are at most 65,536.
func (m *Matcher) Reset(pieces int) {
	width := min(max(bits.Len(uint(pieces))+4, 8), 16)
	slots := byteSlots + 1<<width + gatherPadding
	m.shift, m.pieces, m.slots = 64-width, m.pieces[:0], slices.Grow(m.slots[:0], slots)[:slots]
	if m.lengths == nil {
		m.lengths = new([1<<startBits + gatherPadding]uint16)
	}
	clear(m.slots)
	clear(m.lengths[:])
}

// Add gives a piece the next code, and reports whether it has found room. The first must be one byte.
func (m *Matcher) Add(p Piece, length int) bool {
	slot := p.Lo
	if length > 1 {
		slot = m.slotOf(p, length)
		if m.slots[slot] != 0 {
			return false
		}
		m.lengths[startOf(p.Lo, p.Hi, min(length&^1, maxStart))] |= 1 << (length - 1)
	}
	m.slots[slot] = uint16(len(m.pieces))
	m.pieces = append(m.pieces, p)
	return true
}

// Encode appends the codes of some rows of text, and sets counts to how many each has. Every byte
// of theirs is a piece, and text goes on for PieceBytes after each.
func (m *Matcher) Encode(codes, counts []int64, text []byte, rows []Row) []int64 {
	_ = m.pieces[0]
	return encodeRows(m, codes, first(counts, len(rows)), text[:len(text):len(text)], rows)
}

func encodeRowsPortable(m *Matcher, codes, counts []int64, text []byte, rows []Row) []int64 {
	for i, row := range rows {
		before := len(codes)
		codes = m.encodeRow(codes, text, int(row.From), int(row.To))
		counts[i] = int64(len(codes) - before)
	}
	return codes
}

func (m *Matcher) encodeRow(codes []int64, text []byte, from, to int) []int64 {
	lengths := m.lengths
	for from < to {
		next := text[from : from+PieceBytes]
		lo, hi := binary.LittleEndian.Uint64(next), binary.LittleEndian.Uint64(next[8:])
		tries := uint32(lengths[startOf(lo, hi, 2)]&(3<<1) | lengths[startOf(lo, hi, 4)]&(3<<3) | lengths[startOf(lo, hi, 6)]&(3<<5) |
			lengths[startOf(lo, hi, 8)]&(3<<7) | lengths[startOf(lo, hi, 10)]&(3<<9) | lengths[startOf(lo, hi, 12)]&(3<<11) |
			lengths[startOf(lo, hi, maxStart)]&(7<<13))
		// The lengths that fit the row are masked without a branch, which every row would mispredict.
		left := to - from
		tries &= 1<<(left&31) - 1 | uint32((PieceBytes-left)>>63)
		code, length := m.slots[byte(lo)], 1
		for tries != 0 {
			n := bits.Len32(tries)
			tries &^= 1 << ((n - 1) & 31)
			mask := &pieceMasks[(n-1)&(PieceBytes-1)]
			p := Piece{lo & mask.Lo, hi & mask.Hi}
			if found := m.slots[m.slotOf(p, n)]; found != 0 && m.pieces[found] == p {
				code, length = found, n
				break
			}
		}
		codes = append(codes, int64(code))
		from += length
	}
	return codes
}
