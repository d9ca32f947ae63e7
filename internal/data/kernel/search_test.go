package kernel

import (
	"bytes"
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/sys/safely"
)

func TestLookup(t *testing.T) {
	atEachLevel(t, func(f *fixture) {
		for _, n := range lengths {
			for _, size := range []int{0, 1, 16, 17, 32, 33, 64, 65, 97, 128, 129, 5000} {
				for _, missRate := range []float64{0, 0.02, 0.5} {
					checkLookup(f, n, size, missRate)
				}
			}
		}
	})
}

func checkLookup(f *fixture, n, size int, missRate float64) {
	table := guarded(f, tabulate(size, func(int) int32 {
		if f.Float64() < missRate {
			return -1 - f.Int32()
		}
		return f.Int32()
	}))
	base, keys, want := f.value(), f.values(n), make([]int64, n)
	for i := range keys {
		if size > 0 && f.Float64() >= missRate {
			slot := f.IntN(size)
			keys[i], want[i] = base+int64(slot), int64(table[slot])
		} else {
			keys[i], want[i] = base+[]int64{-1, int64(size), 1 << 32, -1 << 63}[f.IntN(4)], -1
		}
	}
	complete := !slices.ContainsFunc(want, func(v int64) bool { return v < 0 })
	for _, dst := range [][]int64{f.values(n), keys} {
		expect(f, []bool{Lookup(dst, keys, base, table)}, []bool{complete}, "%d keys, table of %d", n, size)
		expect(f, dst, want, "%d keys, table of %d", n, size)
	}
}

func TestTake(t *testing.T) {
	atEachLevel(t, func(f *fixture) {
		for _, n := range lengths {
			src, dst := f.values(1+f.IntN(100)), f.values(n)
			rows := guarded(f, tabulate(n, func(int) int32 { return f.Int32N(int32(len(src))) }))
			Take(dst, src, rows)
			expect(f, dst, tabulate(n, func(i int) int64 { return src[rows[i]] }), "%d rows", n)
			if n == 0 {
				continue
			}
			rows[[]int{f.IntN(n), n - 1}[f.IntN(2)]] = []int32{-1, int32(len(src))}[f.IntN(2)]
			if safely.Run(func() error { Take(dst, src, rows); return nil }) == nil {
				f.Errorf("%d rows: one outside the source was taken", n)
			}
		}
	})
}

func TestIndex(t *testing.T) {
	atEachLevel(t, func(f *fixture) {
		for _, n := range lengths {
			for _, size := range []int{0, 1, 2, 3, 4, 7, 16, 33, 64, 65, 200} {
				for _, letters := range []int{1, 2, 4, 26} {
					word := func(n int) []byte {
						return guarded(f, tabulate(n, func(int) byte { return byte(0xf0 + f.IntN(letters)) }))
					}
					checkIndex(f, word(n), word(size))
				}
			}
		}
	})
}

// checkIndex searches before and after planting needle, which it makes differ from a
// text of one letter in a single byte.
func checkIndex(f *fixture, text, needle []byte) {
	check := func() {
		expect(f, []int{Index(text, needle)}, []int{bytes.Index(text, needle)}, "%q in %q", needle, text)
	}
	check()
	if len(needle) == 0 || len(needle) > len(text) {
		return
	}
	needle[f.IntN(len(needle))] = '!'
	check()
	last := len(text) - len(needle)
	for _, at := range []int{last, f.IntN(last + 1), 0} {
		copy(text[at:], needle)
		check()
	}
}
