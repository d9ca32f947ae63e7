//go:build !amd64 || noasm

package kernel

func parseDecimals(dst []int64, text []byte, bounds []int32, stride int, form *decimalForm) int {
	return parseDecimalsPortable(dst, text, bounds, stride, form, 0)
}

func packEights(dst []byte, values []int64, base int64, width int) []byte {
	return packEightsPortable(dst, values, base, width)
}

func packWide(dst []byte, values []int64, base int64, width int) (_ []byte, rest []int64) {
	return packWidePortable(dst, values, base, width)
}

func absorbEach(hashes []uint64, words []int64) { absorbEachPortable(hashes, words) }

func parseDates(dst []int64, text []byte, bounds []int32, stride, longest int) int {
	return parseDatesPortable(dst, text, bounds, stride, longest, 0)
}

func countLeading(text []byte, set *[256]uint8) int { return countLeadingPortable(text, set, 0) }

func addRanks(r *Ranks, words []int64) { addRanksPortable(r, words) }

func encodeRows(m *Matcher, codes, counts []int64, text []byte, rows []Row) []int64 {
	return encodeRowsPortable(m, codes, counts, text, rows)
}

func cutFields(fields, places []int32, text, expected []byte, start int32) int {
	return cutFieldsPortable(fields, places, text, expected, start)
}

func copyFields(dst []byte, at int, spans []uint64, text []byte, bounds []int32, stride int) (n, end, lessOne int) {
	return copyFieldsPortable(dst, at, spans, text, bounds, stride)
}

func cutMembers(fields []int32, vacant int32, text []byte, at, end int, labels []Label, last int) (_, _ int) {
	return cutMembersPortable(fields, vacant, text, at, end, labels, last)
}
