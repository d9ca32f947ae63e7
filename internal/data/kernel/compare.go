package kernel

import "math/bits"

// KeepRange clears from mask the rows whose value is not from lo to hi, where lo <= hi.
func KeepRange(mask []uint64, values []int64, lo, hi int64) {
	keepRange(mask, values, lo, uint64(hi-lo))
}

// Relation is a set of outcomes of a comparison: Less|Equal means "at most".
type Relation uint8

// The outcomes of a comparison.
const (
	Less Relation = 1 << iota
	Equal
	Greater
)

// KeepRelated clears from mask the rows where a[i] is not in relation r to b[i].
func KeepRelated(mask []uint64, a, b []int64, r Relation) {
	const all = Less | Equal | Greater
	// A relation of two outcomes is the opposite of the third.
	var flip uint64
	r &= all
	if bits.OnesCount8(uint8(r)) == 2 {
		r, flip = r^all, ^flip
	}
	switch r {
	case 0:
		clear(mask)
	case Less:
		keepGreater(mask, b, a, flip)
	case Equal:
		keepEqual(mask, a, b, flip)
	case Greater:
		keepGreater(mask, a, b, flip)
	}
}

// upToLastRow returns the values of mask word w, as far as the word's last row.
func upToLastRow(values []int64, w int, word uint64) []int64 {
	return first(values[w*wordRows:], bits.Len64(word))
}

func keepRangePortable(mask []uint64, values []int64, lo int64, span uint64) {
	for w, word := range mask {
		if word == 0 {
			continue
		}
		var inside uint64
		rows := upToLastRow(values, w, word)
		for i := len(rows) - 1; i >= 0; i-- {
			inside = 2*inside + Bit(uint64(rows[i]-lo) <= span)
		}
		mask[w] = word & inside
	}
}

// keepGreaterPortable keeps the rows where a > b, or with a flip of all ones the others.
func keepGreaterPortable(mask []uint64, a, b []int64, flip uint64) {
	for w, word := range mask {
		if word == 0 {
			continue
		}
		var greater uint64
		x, y := upToLastRow(a, w, word), upToLastRow(b, w, word)
		for i := len(x) - 1; i >= 0; i-- {
			greater = 2*greater + Bit(x[i] > y[i])
		}
		mask[w] = word & (greater ^ flip)
	}
}

// keepEqualPortable keeps the rows where a == b, or with a flip of all ones the others.
func keepEqualPortable(mask []uint64, a, b []int64, flip uint64) {
	for w, word := range mask {
		if word == 0 {
			continue
		}
		var equal uint64
		x, y := upToLastRow(a, w, word), upToLastRow(b, w, word)
		for i := len(x) - 1; i >= 0; i-- {
			equal = 2*equal + Bit(x[i] == y[i])
		}
		mask[w] = word & (equal ^ flip)
	}
}
