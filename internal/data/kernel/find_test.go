package kernel

import (
	"slices"
	"testing"
)

func TestFindAny(t *testing.T) {
	atEachLevel(t, func(f *fixture) {
		for _, n := range lengths {
			for _, rarity := range []int{1, 2, 8, 200} {
				set := [4]byte{byte(f.Int32()), '\n', 0, 0xff}
				text := guarded(f, tabulate(n, func(int) byte {
					if f.IntN(rarity) == 0 {
						return set[f.IntN(4)]
					}
					return set[f.IntN(4)] ^ []byte{0x80, 1, byte(f.Int32())}[f.IntN(3)]
				}))
				want := []int32{}
				for i, c := range text {
					if slices.Contains(set[:], c) {
						want = append(want, int32(1000+i))
					}
				}
				dst := guarded(f, make([]int32, n))
				expect(f, dst[:FindAny(dst, text, 1000, set)], want, "%q in %q", set, text)
			}
		}
	})
}
