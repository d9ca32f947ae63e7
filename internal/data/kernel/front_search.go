package kernel

import (
	"bytes"
	"slices"
)

const (
	// A suffix has its offset in the text above suffixBits of length.
	suffixBits = 24
	// tooLong is beyond the end of any row.
	tooLong = 1 << suffixBits
	// shortSuffix bytes are copied for any suffix that is no longer, which saves a call and a branch on its length.
	shortSuffix = 64
)

// FrontSearch finds a needle in front-coded rows, without joining them all.
type FrontSearch struct {
	needle []byte
	// A bit that is in both before[a] and after[b] says that the needle may have a next to b.
	before, after [256]uint64
	row           []byte
}

// Reset starts on a needle that is not empty.
func (f *FrontSearch) Reset(needle []byte) {
	*f = FrontSearch{needle: needle, row: f.row}
	for i := 1; i < len(needle); i++ {
		f.before[needle[i-1]] |= 1 << (i % 64)
		f.after[needle[i]] |= 1 << (i % 64)
	}
}

// Find sets found to the rows that have the needle. A row is so many shared bytes of the one before,
// which are none in the first of a word, and a suffix: 40 bits of offset in text, which ascend, above
// 24 of length. Find reports whether each row has its shared bytes, and a length that fits 24 bits.
func (f *FrontSearch) Find(found []uint64, shared []int64, suffixes []uint64, text []byte) bool {
	shared = first(shared, len(suffixes))
	for w := 0; w < len(found); w++ {
		w += frontSearchShort(found[w:], shared[w*wordRows:], suffixes[w*wordRows:], text, f.needle)
		if w == len(found) {
			break
		}
		from, to := w*wordRows, min((w+1)*wordRows, len(suffixes))
		var ok bool
		if found[w], ok = f.findInWord(shared[from:to], suffixes[from:to], text); !ok {
			return false
		}
	}
	return true
}

func boundsOf(suffix uint64) (start, end int) {
	start = int(suffix >> suffixBits)
	return start, start + int(suffix%tooLong)
}

// findInWord takes up to 64 rows. A row has the needle if its suffix has, if its prefix has, as
// the row before tells, or if it lies across the two.
func (f *FrontSearch) findInWord(prefixes []int64, suffixes []uint64, text []byte) (found uint64, ok bool) {
	_, last := boundsOf(suffixes[len(suffixes)-1])
	row, matchEnd, next := f.row[:0], tooLong, -1 // next is where the suffixes have the needle
	for i, suffix := range suffixes {
		shared := int(prefixes[i])
		start, end := boundsOf(suffix)
		if uint(shared) > uint(len(row)) || shared+end-start >= tooLong {
			return 0, false
		}
		if next < start {
			next = start + indexOrLength(text[start:last], f.needle)
		}
		if end-start <= shortSuffix && shared+shortSuffix <= cap(row) && start+shortSuffix <= len(text) {
			own := [shortSuffix]byte(text[start : start+shortSuffix])
			*(*[shortSuffix]byte)(row[shared : shared+shortSuffix]) = own
			row = row[:shared+end-start]
		} else {
			row = slices.Grow(append(row[:shared], text[start:end]...), shortSuffix)
		}
		if matchEnd > shared {
			matchEnd = tooLong
			mayStraddle := shared > 0 && shared < len(row) && f.before[row[shared-1]]&f.after[row[shared]] != 0
			if mayStraddle || next < end {
				matchEnd = f.endIn(row, max(0, shared-len(f.needle)))
			}
		}
		found |= Bit(matchEnd != tooLong) << (i & 63)
	}
	f.row = row
	return found, true
}

func (f *FrontSearch) endIn(row []byte, from int) int {
	if at := bytes.Index(row[from:], f.needle); at >= 0 {
		return from + at + len(f.needle)
	}
	return tooLong
}

func indexOrLength(text, needle []byte) int {
	if at := Index(text, needle); at >= 0 {
		return at
	}
	return len(text)
}
