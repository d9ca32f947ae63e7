//go:build !noasm

package kernel

func parseDecimals(dst []int64, text []byte, bounds []int32, stride int, form *decimalForm) int {
	done := 0
	if active == avx512 && len(dst) >= 8 {
		// In a column of misfits, each would pay for two gathers.
		if parseDecimalsPortable(dst[:1], text, bounds, stride, form, 0) == 0 {
			return 0
		}
		done = parseDecimalsAVX512(dst, text, bounds, stride, form.spelling, form.limits, form.whole, form.scale, form.hi)
	}
	return parseDecimalsPortable(dst, text, bounds, stride, form, done)
}

func packEights(dst []byte, values []int64, base int64, width int) []byte {
	if active != avx512 || len(values) == 0 {
		return packEightsPortable(dst, values, base, width)
	}
	size := len(values) / 8 * width
	packEightsAVX512(dst[len(dst):][:size+16-width], values, base, width, (1<<width-1)*0x0001000100010001)
	return dst[:len(dst)+size]
}

func packWide(dst []byte, values []int64, base int64, width int) (_ []byte, rest []int64) {
	if active != avx512 || width > windowBits || len(values) < 2*wordRows {
		return packWidePortable(dst, values, base, width)
	}
	whole, plan := len(values)&^7, planPacking(width)
	size := whole / 8 * width
	packWideAVX512(dst[len(dst):][:size], values[:whole], base, width, &plan)
	return dst[:len(dst)+size], values[whole:]
}

func absorbEach(hashes []uint64, words []int64) {
	if active == avx512 {
		absorbEachAVX512(hashes, words)
		return
	}
	absorbEachPortable(hashes, words)
}

func parseDates(dst []int64, text []byte, bounds []int32, stride, longest int) int {
	done := 0
	if active == avx512 && len(dst) >= 8 {
		done = parseDatesAVX512(dst, text, bounds, stride, longest, &monthShapes)
	}
	return parseDatesPortable(dst, text, bounds, stride, longest, done)
}

func countLeading(text []byte, set *[256]uint8) int {
	done := 0
	if active == avx512 {
		done = countLeadingAVX512(text, set)
	}
	return countLeadingPortable(text, set, done)
}

func addRanks(r *Ranks, words []int64) {
	if active == avx512 && len(words) >= wordRows {
		// The registers rise between chunks, so that ever fewer words are left to the portable loop.
		var raising [256]int64
		for len(words) >= 8 {
			chunk := words[:min(len(raising), len(words)&^7)]
			addRanksPortable(r, raising[:keepRaisingAVX512(raising[:], chunk, (*[256]uint8)(r))])
			words = words[len(chunk):]
		}
	}
	addRanksPortable(r, words)
}

func cutFields(fields, places []int32, text, expected []byte, start int32) int {
	// The assembly loads four bytes at a place.
	if active == avx512 && len(places) >= 4 && int(places[len(places)-1])+4 <= len(text) {
		return cutFieldsAVX512(fields, places, text, expected, int(start))
	}
	return cutFieldsPortable(fields, places, text, expected, start)
}

func copyFields(dst []byte, at int, spans []uint64, text []byte, bounds []int32, stride int) (n, end, lessOne int) {
	if active >= avx2 {
		return copyFieldsAVX2(dst, at, spans, text, bounds, stride)
	}
	return copyFieldsPortable(dst, at, spans, text, bounds, stride)
}

func cutMembers(fields []int32, vacant int32, text []byte, at, end int, labels []Label, last int) (_, _ int) {
	if active >= avx2 && end+2*LabelBytes <= len(text) {
		return cutMembersAVX2(fields, int(vacant), text, at, end, &labels[0].Text, len(labels), last)
	}
	return cutMembersPortable(fields, vacant, text, at, end, labels, last)
}
