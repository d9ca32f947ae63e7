//go:build !noasm

package kernel

import "math/bits"

// overreadAVX2 is how many bytes the AVX2 kernels may load past their last field.
const overreadAVX2 = 16

// loadable returns how many of n runs of size bytes the active level can load from src.
func loadable(src []byte, n, size int) int {
	room := len(src)
	if active == avx2 {
		room = max(room-overreadAVX2, 0)
	}
	if n*size <= room {
		return n
	}
	return room / size
}

func unpack(dst []int64, src []byte, width int, base, step int64) {
	n := 8 * loadable(src, len(dst)/8, width)
	switch {
	case active == avx512 && plansAVX512[width][lane64] != nil:
		unpackAVX512(src, width, plansAVX512[width][lane64], dst[:n], base, step)
	case active == avx2 && plansAVX2[width][lane32] != nil:
		unpackAVX2(src, width, plansAVX2[width][lane32], dst[:n], base, step)
	default:
		unpackPortable(dst, src, width, base, step)
		return
	}
	for i := n; i < len(dst); i++ {
		dst[i] = base + step*int64(Field(src, width, i))
	}
}

func unpackMasked(dst []int64, src []byte, width int, base, step int64, mask []uint64) {
	// With fewer rows than this to a word, picking them one by one is quicker.
	const denseRowsAVX2 = 12
	words, written := loadable(src, len(mask), 8*width), 0
	switch l, plan := narrowestAVX512(width); {
	case active == avx512 && plan != nil && 4*len(dst) >= l.bytes()*len(mask):
		written = compressThenWiden(dst, src, width, base, step, mask[:words])
	case active == avx2 && plansAVX2[width][lane32] != nil && len(dst) >= denseRowsAVX2*len(mask):
		written = unpackThenCompress(dst, src, width, base, step, mask[:words])
	default:
		words = 0
	}
	if words < len(mask) {
		unpackMaskedPortable(dst[written:], src[8*width*words:], width, base, step, mask[words:])
	}
}

// unpackMaskedWords is the most that the frames of the AVX-512 kernels have room
// for. The generator has the same constant.
const unpackMaskedWords = 16

// compressThenWiden is UnpackMasked on whole words, with AVX-512. It returns their rows.
func compressThenWiden(dst []int64, src []byte, width int, base, step int64, mask []uint64) (n int) {
	l, plan := narrowestAVX512(width)
	for w := 0; w < len(mask); w += unpackMaskedWords {
		fields, words := src[8*width*w:], mask[w:min(w+unpackMaskedWords, len(mask))]
		switch l {
		case lane8:
			n += unpackMasked8AVX512(fields, width, plan, words, dst[n:], base, step)
		case lane16:
			n += unpackMasked16AVX512(fields, width, plan, words, dst[n:], base, step)
		case lane32:
			n += unpackMasked32AVX512(fields, width, plan, words, dst[n:], base, step)
		default:
			n += unpackMasked64AVX512(fields, width, plan, words, dst[n:], base, step)
		}
	}
	return n
}

// unpackThenCompress is UnpackMasked on whole words, with AVX2. It returns their rows.
func unpackThenCompress(dst []int64, src []byte, width int, base, step int64, mask []uint64) (n int) {
	// The buffer is cleared on every call, so it is small.
	const bufferWords = 4
	var buffer [bufferWords * wordRows]int64
	for w := 0; w < len(mask); w += bufferWords {
		words := mask[w:min(w+bufferWords, len(mask))]
		values := buffer[:len(words)*wordRows]
		unpackAVX2(src[8*width*w:], width, plansAVX2[width][lane32], values, base, step)
		n += compress(dst[n:], values, words)
	}
	return n
}

func keepPackedRange(mask []uint64, src []byte, width int, lo, span uint64) {
	n := loadable(src, len(mask), 8*width)
	switch l, plan := narrowestAVX512(width); {
	case active == avx2 && plansAVX2[width][lane16] != nil:
		keepPackedRange16AVX2(src, width, plansAVX2[width][lane16], mask[:n], lo, span)
	case active == avx2 && plansAVX2[width][lane32] != nil:
		keepPackedRange32AVX2(src, width, plansAVX2[width][lane32], mask[:n], lo, span)
	case active != avx512 || plan == nil:
		n = 0
	case l == lane8:
		keepPackedRange8AVX512(src, width, plan, mask[:n], lo, span)
	case l == lane16:
		keepPackedRange16AVX512(src, width, plan, mask[:n], lo, span)
	case l == lane32:
		keepPackedRange32AVX512(src, width, plan, mask[:n], lo, span)
	default:
		keepPackedRange64AVX512(src, width, plan, mask[:n], lo, span)
	}
	if n < len(mask) {
		keepPackedRangePortable(mask[n:], src[8*width*n:], width, lo, span)
	}
}

func keepPackedDifference(mask []uint64, a, b Frame, lo, span uint64) {
	n := min(loadable(a.Fields, len(mask), 8*a.Width), loadable(b.Fields, len(mask), 8*b.Width))
	// A lane needs a bit more than the fields, to tell all their differences apart.
	narrow := max(a.Width, b.Width) < 16
	a2, b2, a512, b512 := &plansAVX2[a.Width], &plansAVX2[b.Width], &plansAVX512[a.Width], &plansAVX512[b.Width]
	switch {
	case active == avx512 && narrow && a512[lane16] != nil && b512[lane16] != nil:
		keepPackedDifference16AVX512(a.Fields, a.Width, a512[lane16], b.Fields, b.Width, b512[lane16], mask[:n], lo, span)
	case active == avx512 && a512[lane32] != nil && b512[lane32] != nil:
		keepPackedDifference32AVX512(a.Fields, a.Width, a512[lane32], b.Fields, b.Width, b512[lane32], mask[:n], lo, span)
	case active == avx2 && narrow && a2[lane16] != nil && b2[lane16] != nil:
		keepPackedDifference16AVX2(a.Fields, a.Width, a2[lane16], b.Fields, b.Width, b2[lane16], mask[:n], lo, span)
	case active == avx2 && a2[lane32] != nil && b2[lane32] != nil:
		keepPackedDifference32AVX2(a.Fields, a.Width, a2[lane32], b.Fields, b.Width, b2[lane32], mask[:n], lo, span)
	default:
		n = 0
	}
	if n < len(mask) {
		a.Fields, b.Fields = a.Fields[8*a.Width*n:], b.Fields[8*b.Width*n:]
		keepPackedDifferencePortable(mask[n:], a, b, lo, span)
	}
}

func keepPackedSet(mask []uint64, src []byte, width int, set []uint64) {
	n := loadable(src, len(mask), 8*width)
	switch {
	case active != portable && width <= 8:
		keepBytesInSet(mask[:n], src, width, set)
	case active == avx512 && width <= 16 && (len(set) <= shortSetWords || len(set) <= longSetWords && worthGathering(mask)):
		keepWordsInSet(mask[:n], src, width, set)
	case active == avx512 && plansAVX512[width][lane32] != nil && worthGathering(mask):
		keepPackedSet32AVX512(src, width, plansAVX512[width][lane32], mask[:n], set)
	case active == avx2 && plansAVX2[width][lane32] != nil && worthGathering(mask):
		keepPackedSet32AVX2(src, width, plansAVX2[width][lane32], mask[:n], set)
	default:
		n = 0
	}
	if n < len(mask) {
		keepPackedSetPortable(mask[n:], src[8*width*n:], width, set)
	}
}

// keepBytesInSet is KeepPackedSet on whole words, for fields of up to 8 bits.
func keepBytesInSet(mask []uint64, src []byte, width int, set []uint64) {
	var padded [4]uint64
	copy(padded[:], set)
	if active == avx512 {
		keepPackedSet8AVX512(src, width, plansAVX512[width][lane8], mask, &padded)
	} else {
		keepPackedSet8AVX2(src, width, plansAVX2[width][lane16], mask, &padded)
	}
}

// AVX-512 walks through a set of shortSetWords in the time that a few rows take one by one, and
// through one of longSetWords in nearly that of a gather.
const shortSetWords, longSetWords = 64, 320

// keepWordsInSet is KeepPackedSet on whole words, for fields of up to 16 bits and a set
// of up to longSetWords.
func keepWordsInSet(mask []uint64, src []byte, width int, set []uint64) {
	const partWords = 16
	var padded [longSetWords]uint64
	copy(padded[:], set)
	keepPackedSet16AVX512(src, width, plansAVX512[width][lane16], mask, padded[:(len(set)+partWords-1)&^(partWords-1)])
}

// worthGathering reports whether the words of mask that are not zero have rows enough
// to pay for a gather, which costs the same however few there are.
func worthGathering(mask []uint64) bool {
	const denseRows = 16
	surplus := 0
	for _, word := range mask {
		surplus += bits.OnesCount64(word) - denseRows*int(Bit(word != 0))
	}
	return surplus > 0
}
