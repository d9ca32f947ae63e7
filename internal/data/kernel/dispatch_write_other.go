//go:build !amd64 || noasm

package kernel

func parseDecimals(dst []int64, text []byte, bounds []int32, stride int, form *decimalForm) int {
	return parseDecimalsPortable(dst, text, bounds, stride, form, 0)
}

func packEights(dst []byte, values []int64, base int64, width int) []byte {
	return packEightsPortable(dst, values, base, width)
}
