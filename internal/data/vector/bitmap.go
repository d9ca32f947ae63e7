package vector

import (
	"encoding/binary"
	"math/bits"
	"unsafe"

	"github.com/scand-db/scand/internal/data/kernel"
)

// Bitmap is a set of rows: row i is bit i%64 of word i/64. Bits past the last row
// are zero.
type Bitmap []uint64

// Words returns the length of a bitmap of n rows.
func Words(n int) int { return (n + 63) / 64 }

// Full returns a bitmap with all of n rows set, reusing b if it can.
func (b Bitmap) Full(n int) Bitmap {
	b = Sized(b, Words(n))
	kernel.Fill(b, ^uint64(0))
	if n%64 != 0 {
		b[len(b)-1] = 1<<(n%64) - 1
	}
	return b
}

// Empty returns a bitmap with none of n rows set, reusing b if it can.
func (b Bitmap) Empty(n int) Bitmap { return Zeroed(b, Words(n)) }

// Has reports whether row i is set.
func (b Bitmap) Has(i int) bool { return b[i>>6]>>(i&63)&1 != 0 }

// Set adds row i.
func (b Bitmap) Set(i int) { b[i>>6] |= 1 << (i & 63) }

// Clear removes row i.
func (b Bitmap) Clear(i int) { b[i>>6] &^= 1 << (i & 63) }

// And keeps only the rows that other has too.
func (b Bitmap) And(other Bitmap) {
	for w, word := range other {
		b[w] &= word
	}
}

// AndNot removes the rows that other has.
func (b Bitmap) AndNot(other Bitmap) {
	for w, word := range other {
		b[w] &^= word
	}
}

// ClearFlagged removes the rows whose flag is set.
func (b Bitmap) ClearFlagged(flags []bool) {
	// Multiplying gathers the lowest bits of eight bytes in the highest byte.
	const gather = 0x0102040810204080
	bytes := unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(flags))), len(flags))
	row := 0
	for ; row+8 <= len(bytes); row += 8 {
		b[row>>6] &^= binary.LittleEndian.Uint64(bytes[row:]) * gather >> 56 << (row & 63)
	}
	for ; row < len(bytes); row++ {
		b[row>>6] &^= uint64(bytes[row]) << (row & 63)
	}
}

// ClearRange removes the rows from from up to to.
func (b Bitmap) ClearRange(from, to int) {
	if from >= to {
		return
	}
	first, last := from>>6, (to-1)>>6
	before, after := b[first]&(1<<(from&63)-1), b[last]&^(^uint64(0)>>(-to&63))
	clear(b[first : last+1])
	b[first] |= before
	b[last] |= after
}

// Count returns the number of rows that are set.
func (b Bitmap) Count() int { return kernel.Count(b) }

// Within returns the first row that is set from from up to to, and how many are.
func (b Bitmap) Within(from, to int) (first, count int) {
	for i := (to - 1) >> 6; i >= from>>6; i-- {
		word := b[i]
		if i == from>>6 {
			word &= ^uint64(0) << (from & 63)
		}
		if i == (to-1)>>6 {
			word &= ^uint64(0) >> (-to & 63)
		}
		if word != 0 {
			first, count = i<<6+bits.TrailingZeros64(word), count+bits.OnesCount64(word)
		}
	}
	return first, count
}

// AppendRows appends the rows that are set to dst, in order.
func (b Bitmap) AppendRows(dst []int32) []int32 { return kernel.AppendRows(dst, b) }

// Selection names some rows of a block: those from From up to To that Mask has.
type Selection struct {
	From, To int    // From is a multiple of 64; so is To, unless the block ends there
	Mask     Bitmap // bit 0 is row From; nil selects the whole range
	Count    int    // the number of rows selected
}

// Word returns the w-th word of the selected rows, counting from From.
func (s *Selection) Word(w int) uint64 {
	if s.Mask != nil {
		return s.Mask[w]
	}
	return 1<<min(64, s.To-s.From-w*64) - 1
}

// All selects every one of n rows.
func All(n int) Selection { return Selection{To: n, Count: n} }

// Next returns the first selection of at most limit rows, 64 or more, that starts
// at or after row from in a bitmap of n rows. Its Count is 0 when none is left.
func (b Bitmap) Next(from, n, limit int) Selection {
	first := Words(from)
	for first < len(b) && b[first] == 0 {
		first++
	}
	end, count := b.reach(first, limit)
	for end > first && b[end-1] == 0 {
		end--
	}
	s := Selection{From: first * 64, To: min(end*64, n), Count: count}
	if count != s.To-s.From {
		s.Mask = b[first:end]
	}
	return s
}

// reach returns the end of the most words from first on that have at most limit rows, and their rows.
func (b Bitmap) reach(first, limit int) (end, count int) {
	const stride = 32 // words that are counted at once
	for end = first; end+stride <= len(b); end += stride {
		more := b[end : end+stride].Count()
		if count+more > limit {
			break
		}
		count += more
	}
	for ; end < len(b); end++ {
		more := bits.OnesCount64(b[end])
		if count+more > limit {
			break
		}
		count += more
	}
	return end, count
}
