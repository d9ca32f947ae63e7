//go:build !amd64 || noasm

package kernel

func supportedLevel() level { return portable }

func unpack(dst []int64, src []byte, width int, base, step int64) {
	unpackPortable(dst, src, width, base, step)
}

func unpackMasked(dst []int64, src []byte, width int, base, step int64, mask []uint64) {
	unpackMaskedPortable(dst, src, width, base, step, mask)
}

func keepPackedRange(mask []uint64, src []byte, width int, lo, span uint64) {
	keepPackedRangePortable(mask, src, width, lo, span)
}

func keepPackedSet(mask []uint64, src []byte, width int, set []uint64) {
	keepPackedSetPortable(mask, src, width, set)
}

func keepPackedDifference(mask []uint64, a, b Frame, lo, span uint64) {
	keepPackedDifferencePortable(mask, a, b, lo, span)
}

func sumByKey(sums, keys, values []int64, least, bias int64) {
	sumByKeyPortable(sums, keys, values, least, bias)
}

// checksumStart leaves all of the data to hash/crc32, which has assembly of its own.
func checksumStart([]byte) (crc uint32, n int) { return 0, 0 }

func keepRange(mask []uint64, values []int64, lo int64, span uint64) {
	keepRangePortable(mask, values, lo, span)
}

func lookup(dst, keys []int64, base int64, table []int32) bool {
	return lookupPortable(dst, keys, base, table)
}

func keepGreater(mask []uint64, a, b []int64, flip uint64) { keepGreaterPortable(mask, a, b, flip) }
func keepEqual(mask []uint64, a, b []int64, flip uint64)   { keepEqualPortable(mask, a, b, flip) }
func compress(dst, values []int64, mask []uint64)          { compressPortable(dst, values, mask) }
func narrow(mask, kept []uint64)                           { narrowPortable(mask, kept) }
func sum(values []int64) int64                             { return sumPortable(values) }
func blend(dst, values []int64, mask []uint64)             { blendPortable(dst, values, mask) }
func count(mask []uint64) int                              { return countPortable(mask) }
func spread(dst, values []int64, starts []uint64)          { spreadPortable(dst, values, starts) }
func minMax(values []int64) (lo, hi int64)                 { return minMaxPortable(values) }
func mul(dst, a, b []int64)                                { mulPortable(dst, a, b) }
func addScaled(dst, a, b []int64, factor int64)            { addScaledPortable(dst, a, b, factor) }
func affine(dst, a []int64, factor, offset int64)          { affinePortable(dst, a, factor, offset) }
func prefixSum(values []int64, start int64)                { prefixSumPortable(values, start) }

// skipMismatches leaves the whole search to bytes.Index, which has assembly of its own.
func skipMismatches(_, _ []byte) int { return 0 }

func expand(dst []byte, codes []int64, p *Pieces) { expandPortable(dst, codes, p, 0) }

func findAny(dst []int32, text []byte, base int, set [4]byte) int {
	return findAnyPortable(dst, text, base, set)
}

func markGaps([]uint64, []int64) (done int, row, signs int64) { return 0, -1, 0 }
func appendRows(dst []int32, mask []uint64) []int32           { return appendRowsPortable(dst, mask) }
func flag(dst []bool, set, mask []uint64) bool                { return flagPortable(dst, set, mask) }

func take(dst, src []int64, rows []int32) { takePortable(dst, src, rows) }
