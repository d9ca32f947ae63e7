package kernel

// FieldInts is the size of a field in CutFields and CopyFields: its start, its end, and a word for the caller.
const FieldInts = 3

// CutFields makes a field of the text before each place, the first from start on, for as long as
// the places have the bytes that are expected. Their third words are zero. It returns how many it
// has made, and leaves the rest of fields undefined. The places ascend.
func CutFields(fields, places []int32, text, expected []byte, start int32) int {
	places = places[:min(len(places), len(fields)/FieldInts, len(expected))]
	return cutFields(fields, places, text, expected, start)
}

func cutFieldsPortable(fields, places []int32, text, expected []byte, start int32) int {
	expected = expected[:len(places)]
	for i, end := range places {
		if text[end] != expected[i] {
			return i
		}
		f := fields[FieldInts*i : FieldInts*(i+1)]
		f[0], f[1], f[2] = start, end, 0
		start = end + 1
	}
	return len(places)
}

const (
	// CopyStep is moved whole whatever the length of a piece, which spares a call and its branches.
	CopyStep = 32
	// lengthBits of a span have its length, below its offset.
	lengthBits = 24
)

// CopyFields copies pieces of text, which lie as for ParseDecimals, to dst from at on, and sets
// a span for each. It stops at one that is too long for a span, or is not followed by CopyStep more
// bytes in text and in dst. It returns how many it took, where they end, and whether one is empty.
func CopyFields(dst []byte, at int, spans []uint64, text []byte, bounds []int32, stride int) (n, end int, someEmpty bool) {
	if len(spans) == 0 || len(dst) < at+CopyStep || len(text) < CopyStep {
		return 0, at, false
	}
	_, _ = dst[at], bounds[(len(spans)-1)*stride+1]
	n, end, lessOne := copyFields(dst, at, spans, text, bounds, stride)
	return n, end, lessOne < 0
}

// copyFieldsPortable ors together the lengths, less one.
func copyFieldsPortable(dst []byte, at int, spans []uint64, text []byte, bounds []int32, stride int) (n, end, lessOne int) {
	for i := range spans {
		start := int(bounds[i*stride])
		length := int(bounds[i*stride+1]) - start
		if length >= 1<<lengthBits || start+length+CopyStep > len(text) || at+length+CopyStep > len(dst) {
			return i, at, lessOne
		}
		from, to := text[start:start+CopyStep], dst[at:at+CopyStep]
		*(*[16]byte)(to) = [16]byte(from)
		*(*[16]byte)(to[16:]) = [16]byte(from[16:])
		if length > CopyStep {
			copy(dst[at:], text[start:start+length])
		}
		spans[i] = uint64(at<<lengthBits | length)
		lessOne |= length - 1
		at += length
	}
	return len(spans), at, lessOne
}
