//go:build !noasm

package kernel

import (
	"encoding/binary"
	"math"

	"github.com/klauspost/cpuid/v2"
)

// wholeWords returns how many words of mask have all their rows among so many.
// The assembly takes those, and the portable twin the rest.
func wholeWords(mask []uint64, rows int) int { return min(len(mask), rows/wordRows) }

func keepRange(mask []uint64, values []int64, lo int64, span uint64) {
	n := wholeWords(mask, len(values))
	switch active {
	case avx512:
		keepRangeAVX512(mask[:n], values, lo, span)
	case avx2:
		keepRangeAVX2(mask[:n], values, lo, span)
	default:
		n = 0
	}
	keepRangePortable(mask[n:], values[n*wordRows:], lo, span)
}

func keepGreater(mask []uint64, a, b []int64, flip uint64) {
	n := wholeWords(mask, min(len(a), len(b)))
	switch active {
	case avx512:
		keepGreaterAVX512(mask[:n], a, b, flip)
	case avx2:
		keepGreaterAVX2(mask[:n], a, b, flip)
	default:
		n = 0
	}
	keepGreaterPortable(mask[n:], a[n*wordRows:], b[n*wordRows:], flip)
}

func keepEqual(mask []uint64, a, b []int64, flip uint64) {
	n := wholeWords(mask, min(len(a), len(b)))
	switch active {
	case avx512:
		keepEqualAVX512(mask[:n], a, b, flip)
	case avx2:
		keepEqualAVX2(mask[:n], a, b, flip)
	default:
		n = 0
	}
	keepEqualPortable(mask[n:], a[n*wordRows:], b[n*wordRows:], flip)
}

// compress returns how many values it copied.
func compress(dst, values []int64, mask []uint64) int {
	// With fewer rows than these to a word, copying them one by one is quicker.
	const denseRowsAVX512, denseRowsAVX2 = 4, 8
	var read, written int
	switch whole := mask[:wholeWords(mask, len(values))]; {
	case active == avx512 && len(dst) >= denseRowsAVX512*len(mask):
		read, written = compressAVX512(dst, values, whole)
	case active == avx2 && len(dst) >= denseRowsAVX2*len(mask):
		read, written = compressAVX2(dst, values, whole)
	}
	return written + compressPortable(dst[written:], values[read:], mask[read/wordRows:])
}

func narrow(mask, kept []uint64) {
	if active >= avx2 && len(kept) > 0 {
		narrowBMI2(mask, kept)
		return
	}
	narrowPortable(mask, kept)
}

func sum(values []int64) int64 {
	switch active {
	case avx512:
		return sumAVX512(values)
	case avx2:
		return sumAVX2(values)
	default:
		return sumPortable(values)
	}
}

func sumByKey(sums, keys, values []int64, least, bias int64) {
	const vectorRows = 8
	var some [8]int64
	whole, four := len(keys)&^(vectorRows-1), (*[4]int64)(some[:])
	// With more keys than these, testing each costs more than adding row by row.
	switch {
	case active == avx2 && len(sums) <= len(four):
		sumBy4KeysAVX2(four, keys[:whole], values, least, bias)
	case active == avx512 && len(sums) <= len(four):
		sumBy4KeysAVX512(four, keys[:whole], values, least, bias)
	case active == avx512 && len(sums) <= len(some):
		sumBy8KeysAVX512(&some, keys[:whole], values, least, bias)
	case active != portable && len(keys) >= vectorRows*len(sums):
		sumByKeyAVX2(sums, keys[:whole], values, least, bias)
		addByKey(sums, keys[whole:], values[whole:], least, bias)
		return
	default:
		sumByKeyPortable(sums, keys, values, least, bias)
		return
	}
	copy(sums, some[:])
	addByKey(sums, keys[whole:], values[whole:], least, bias)
}

func blend(dst, values []int64, mask []uint64) {
	n := wholeWords(mask, min(len(dst), len(values)))
	switch active {
	case avx512:
		blendAVX512(dst, values, mask[:n])
	case avx2:
		blendAVX2(dst, values, mask[:n])
	default:
		n = 0
	}
	blendPortable(dst[n*wordRows:], values[n*wordRows:], mask[n:])
}

func count(mask []uint64) int {
	n, total := 0, 0
	switch {
	case active == avx512 && len(mask) >= 16:
		return countAVX512(mask)
	case active != portable:
		n = len(mask) &^ 3
		total = countPOPCNT(mask[:n])
	}
	return total + countPortable(mask[n:])
}

func spread(dst, values []int64, starts []uint64) {
	var words, run int
	switch whole := starts[:wholeWords(starts, len(dst))]; active {
	case avx512:
		words, run = spreadAVX512(dst, values, whole)
	case avx2:
		words, run = spreadAVX2(dst, values, whole)
	}
	spreadPortable(dst[words*wordRows:], values[run:], starts[words:])
}

// multipliesCarryless is apart from the levels, since early processors with AVX2 lack it.
var multipliesCarryless = cpuid.CPU.Supports(cpuid.VPCLMULQDQ, cpuid.SSE42)

// checksumStart returns the checksum of the first n bytes of data.
func checksumStart(data []byte) (crc uint32, n int) {
	// The generator has the same turnBytes. The last turn is slow, so a few do not pay.
	const turnBytes, minTurns = 256, 4
	n = len(data) / turnBytes * turnBytes
	switch {
	case active == portable || !multipliesCarryless || n < minTurns*turnBytes:
		return 0, 0
	case active == avx512:
		return checksumAVX512(data[:n]), n
	default:
		return checksumAVX2(data[:n]), n
	}
}

func minMax(values []int64) (lo, hi int64) {
	switch {
	case active == avx512 && len(values) >= 8:
		return minMaxAVX512(values)
	case active == avx2 && len(values) >= 4:
		return minMaxAVX2(values)
	default:
		return minMaxPortable(values)
	}
}

func mul(dst, a, b []int64) {
	switch active {
	case avx512:
		mulAVX512(dst, a, b)
	case avx2:
		mulAVX2(dst, a, b)
	default:
		mulPortable(dst, a, b)
	}
}

func addScaled(dst, a, b []int64, factor int64) {
	switch active {
	case avx512:
		addScaledAVX512(dst, a, b, factor)
	case avx2:
		addScaledAVX2(dst, a, b, factor)
	default:
		addScaledPortable(dst, a, b, factor)
	}
}

func affine(dst, a []int64, factor, offset int64) {
	switch active {
	case avx512:
		affineAVX512(dst, a, factor, offset)
	case avx2:
		affineAVX2(dst, a, factor, offset)
	default:
		affinePortable(dst, a, factor, offset)
	}
}

func prefixSum(values []int64, start int64) {
	if active == avx512 {
		prefixSumAVX512(values, start)
		return
	}
	prefixSumPortable(values, start)
}

func lookup(dst, keys []int64, base int64, table []int32) bool {
	// Tables of these sizes fit in two registers and in eight. Fewer rows do not pay for padding them.
	const small, medium, minRows = 32, 128, 64
	switch {
	case active == portable:
		return lookupPortable(dst, keys, base, table)
	case active == avx512 && len(dst) >= minRows && len(table) <= small:
		var padded [small]int32
		copy(padded[:], table)
		return lookup32AVX512(dst, keys, base, &padded, len(table))
	case active == avx512 && len(dst) >= minRows && len(table) <= medium:
		var padded [medium]int32
		copy(padded[:], table)
		return lookup128AVX512(dst, keys, base, &padded, len(table))
	}
	n, signs := lookupScalar(dst, keys, base, table)
	return lookupPortable(dst[n:], keys[n:], base, table) && signs >= 0
}

// skipMismatches returns a position in text before which needle does not start.
func skipMismatches(text, needle []byte) int {
	switch {
	case len(needle) < 2 || active == portable:
		return 0
	case active == avx512:
		return indexAVX512(text, needle)
	default:
		return indexAVX2(text, needle)
	}
}

func expand(dst []byte, codes []int64, p *Pieces) {
	n, end := 0, 0
	if active != portable {
		n = len(codes) &^ 3
		end = expandAVX2(dst, codes[:n], &p.text, &p.lengths)
	}
	expandPortable(dst, codes[n:], p, end)
}

func findAny(dst []int32, text []byte, base int, set [4]byte) int {
	switch word := uint64(binary.LittleEndian.Uint32(set[:])); active {
	case avx512:
		return findAnyAVX512(dst, text, base, word)
	case avx2:
		return findAnyAVX2(dst, text, base, word)
	}
	return findAnyPortable(dst, text, base, set)
}

func supportedLevel() level {
	switch {
	case !cpuid.CPU.Supports(cpuid.AVX, cpuid.AVX2, cpuid.BMI1, cpuid.BMI2, cpuid.POPCNT):
		return portable
	case !cpuid.CPU.Supports(cpuid.AVX512F, cpuid.AVX512BW, cpuid.AVX512DQ, cpuid.AVX512VL,
		cpuid.AVX512CD, cpuid.AVX512VBMI, cpuid.AVX512VBMI2, cpuid.AVX512VPOPCNTDQ):
		return avx2
	}
	return avx512
}

func take(dst, src []int64, rows []int32) {
	isDone := active >= avx2 && len(dst) >= 8 && len(src) > 0 && len(src) <= math.MaxInt32 && takeAVX2(dst, src, rows)
	if !isDone {
		takePortable(dst, src, rows)
	}
}
