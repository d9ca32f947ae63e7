package kernel

import "math/bits"

// Compress copies the values in mask to dst, which has room for exactly as many
// and may start where values does.
func Compress(dst, values []int64, mask []uint64) { compress(dst, values, mask) }

// Narrow keeps the k-th set bit of mask only if bit k of kept is set. It carries a
// verdict on compressed rows back to the rows that they came from.
func Narrow(mask, kept []uint64) { narrow(mask, kept) }

// Blend sets dst[i] to values[i] for the rows in mask.
func Blend(dst, values []int64, mask []uint64) { blend(dst, values, mask) }

func blendPortable(dst, values []int64, mask []uint64) {
	for w, word := range mask {
		for ; word != 0; word &= word - 1 {
			row := w*wordRows + bits.TrailingZeros64(word)
			dst[row] = values[row]
		}
	}
}

// Spread sets dst[i] to values[k], where k is how many of the rows up to and including i are
// in starts. It repeats the value of each run for the run's rows.
func Spread(dst, values []int64, starts []uint64) { spread(dst, values, starts) }

func spreadPortable(dst, values []int64, starts []uint64) {
	run := uint64(0)
	for w := 0; w*wordRows < len(dst); w++ {
		word, rows := starts[w], dst[w*wordRows:min((w+1)*wordRows, len(dst))]
		if word == 0 {
			Fill(rows, values[run])
			continue
		}
		for i := range rows {
			run += word & 1
			word >>= 1
			rows[i] = values[run]
		}
	}
}

// compressPortable returns how many values it copied.
func compressPortable(dst, values []int64, mask []uint64) (n int) {
	for w, word := range mask {
		if word == ^uint64(0) {
			n += copy(first(dst[n:], wordRows), upToLastRow(values, w, word))
			continue
		}
		for ; word != 0; word &= word - 1 {
			dst[n] = values[w*wordRows+bits.TrailingZeros64(word)]
			n++
		}
	}
	return n
}

func narrowPortable(mask, kept []uint64) {
	var used uint
	for w, word := range mask {
		if word == 0 {
			continue
		}
		rows := uint(bits.OnesCount64(word))
		verdicts := kept[used/64] >> (used % 64)
		if used%64+rows > 64 {
			verdicts |= kept[used/64+1] << (64 - used%64)
		}
		mask[w] = deposit(verdicts, word)
		used += rows
	}
}

// deposit moves the low bits of from to the places of the set bits of word, as PDEP does.
func deposit(from, word uint64) (deposited uint64) {
	if word == ^uint64(0) {
		return from
	}
	for ; word != 0; word, from = word&(word-1), from>>1 {
		deposited |= word & -word & -(from & 1)
	}
	return deposited
}
