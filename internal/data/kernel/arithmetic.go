package kernel

// Mul sets dst[i] to a[i]*b[i]. dst may be a or b.
func Mul(dst, a, b []int64) { mul(dst, first(a, len(dst)), first(b, len(dst))) }

// AddScaled sets dst[i] to a[i] + b[i]*factor. dst may be a or b.
func AddScaled(dst, a, b []int64, factor int64) {
	addScaled(dst, first(a, len(dst)), first(b, len(dst)), factor)
}

// Affine sets dst[i] to a[i]*factor + offset. dst may be a.
func Affine(dst, a []int64, factor, offset int64) { affine(dst, first(a, len(dst)), factor, offset) }

// PrefixSum sets values[i] to start plus the sum of values[0] to values[i].
func PrefixSum(values []int64, start int64) { prefixSum(values, start) }

func mulPortable(dst, a, b []int64) {
	a, b = a[:len(dst)], b[:len(dst)]
	for i := range dst {
		dst[i] = a[i] * b[i]
	}
}

func addScaledPortable(dst, a, b []int64, factor int64) {
	a, b = a[:len(dst)], b[:len(dst)]
	for i := range dst {
		dst[i] = a[i] + b[i]*factor
	}
}

func affinePortable(dst, a []int64, factor, offset int64) {
	a = a[:len(dst)]
	for i := range dst {
		dst[i] = a[i]*factor + offset
	}
}

func prefixSumPortable(values []int64, start int64) {
	for i, v := range values {
		start += v
		values[i] = start
	}
}
