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
