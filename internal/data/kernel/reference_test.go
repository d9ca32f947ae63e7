package kernel

import "math/rand/v2"

func tabulate[T any](n int, at func(i int) T) []T {
	values := make([]T, n)
	for i := range values {
		values[i] = at(i)
	}
	return values
}

func has(set []uint64, i uint64) bool { return i/64 < uint64(len(set)) && set[i/64]>>(i%64)&1 != 0 }

func randomMask(r *rand.Rand, n int, density float64) []uint64 {
	mask := make([]uint64, (n+63)/64)
	for i := range n {
		if r.Float64() < density {
			mask[i/64] |= 1 << (i % 64)
		}
	}
	return mask
}

func rowsIn(mask []uint64) (rows []int) {
	for i := range 64 * len(mask) {
		if has(mask, uint64(i)) {
			rows = append(rows, i)
		}
	}
	return rows
}

// keptIf returns a new mask of the rows in mask that pass test, which sees them in order.
func keptIf(mask []uint64, test func(row int) bool) []uint64 {
	kept := make([]uint64, len(mask))
	for _, row := range rowsIn(mask) {
		if test(row) {
			kept[row/64] |= 1 << (row % 64)
		}
	}
	return kept
}

func packBitByBit(fields []uint64, width int) []byte {
	packed := make([]byte, (len(fields)*width+7)/8)
	for i, f := range fields {
		for b := range width {
			at := i*width + b
			packed[at/8] |= byte(f>>b&1) << (at % 8)
		}
	}
	return packed
}
