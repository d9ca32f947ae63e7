package kernel

import (
	"bytes"
	"encoding/binary"
	"math/bits"
)

// LabelBytes is the most text that a Label has.
const LabelBytes = 32

// Label is what is expected before a value of a JSON object. If its text ends with a quote, the
// value is a string. The assembly knows this layout.
type Label struct {
	Text   [LabelBytes]byte
	Length int32
	Field  int32 // that the value goes to
	Flags  int32 // for the third word of that
	Next   int32 // the label that is expected after it, or -1
}

// CutMembers sets fields to the values in text from at up to end, for as long as each follows the
// label that is expected after the last one, and goes to a field whose third word is vacant. It takes
// only strings without escapes, and what starts like a number without a sign and ends at a comma or a brace.
// It returns where it has stopped, and the last label.
func CutMembers(fields []int32, vacant int32, text []byte, at, end int, labels []Label, last int) (_, _ int) {
	_, _ = text[at:end:len(text)], labels[last]
	return cutMembers(fields, vacant, text, at, end, labels, last)
}

func cutMembersPortable(fields []int32, vacant int32, text []byte, at, end int, labels []Label, last int) (_, _ int) {
	for next := labels[last].Next; next >= 0; next = labels[last].Next {
		l := &labels[next]
		start, f := at+int(l.Length), fields[FieldInts*l.Field:][:FieldInts]
		if f[2] != vacant || !bytes.HasPrefix(text[at:end], l.Text[:l.Length]) {
			break
		}
		stop, after := valueEnd(text[:end], start)
		if stop < 0 {
			break
		}
		f[0], f[1], f[2] = int32(start), int32(stop), l.Flags
		at, last = after, int(next)
	}
	return at, last
}

// valueEnd returns where the value at start ends, without and with its quote, or -1 if CutMembers leaves it.
func valueEnd(text []byte, start int) (stop, after int) {
	if text[start-1] == '"' {
		stop = FindEither(text, start, '"', '\\')
		if stop == len(text) || text[stop] != '"' {
			return -1, -1
		}
		return stop, stop + 1
	}
	stop = FindEither(text, start, ',', '}')
	if stop == len(text) || text[start]-'0' > 9 || text[start] == '0' && text[start+1]-'0' <= 9 {
		return -1, -1
	}
	return stop, stop
}

// FindEither returns the first place of a or b from at on, or len(text). It takes eight bytes
// at a time: subtracting one from each sets the top bit of the first that is zero.
func FindEither(text []byte, at int, a, b byte) int {
	for ; at+8 <= len(text); at += 8 {
		word := binary.LittleEndian.Uint64(text[at : at+8])
		x, y := word^eachByte*uint64(a), word^eachByte*uint64(b)
		if found := ((x-eachByte)&^x | (y-eachByte)&^y) & (0x80 * eachByte); found != 0 {
			return at + bits.TrailingZeros64(found)/8
		}
	}
	for at < len(text) && text[at] != a && text[at] != b {
		at++
	}
	return at
}
