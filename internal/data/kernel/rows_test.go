package kernel

import (
	"math"
	"slices"
	"testing"
)

func gapsOf(mask []uint64) []int64 {
	rows := slices.Insert(rowsIn(mask), 0, -1)
	return tabulate(len(rows)-1, func(i int) int64 { return int64(rows[i+1] - rows[i] - 1) })
}

func TestMarkGaps(t *testing.T) {
	atEachLevel(t, func(f *fixture) {
		f.eachMask(func(n int, want []uint64) {
			gaps, mask := gapsOf(want), guarded(f, make([]uint64, len(want)))
			if !MarkGaps(mask, gaps, n) {
				f.Errorf("%d rows of %d are refused", len(gaps), n)
			}
			expect(f, mask, want, "%d rows of %d", len(gaps), n)
			if len(gaps) == 0 {
				return
			}
			at := f.IntN(len(gaps))
			for _, wrong := range []int64{-1, -3, int64(n), math.MaxInt64, math.MinInt64} {
				gaps[at] = wrong
				if MarkGaps(mask, gaps, n) {
					f.Errorf("a gap of %d passes as number %d of %d", wrong, at, len(gaps))
				}
			}
		})
	})
}

func TestAppendRows(t *testing.T) {
	atEachLevel(t, func(f *fixture) {
		f.eachMask(func(n int, mask []uint64) {
			want := []int32{-7}
			for _, row := range rowsIn(mask) {
				want = append(want, int32(row))
			}
			dst := guarded(f, slices.Repeat(want[:1], len(want)+f.IntN(20)))
			expect(f, AppendRows(dst[:1], mask), want, "%d rows", n)
		})
	})
}

func TestFlag(t *testing.T) {
	atEachLevel(t, func(f *fixture) {
		for _, density := range densities {
			f.eachMask(func(n int, mask []uint64) {
				set, rows := f.mask(len(mask)*wordRows, density), rowsIn(mask)
				want := tabulate(len(rows), func(i int) bool { return has(set, uint64(rows[i])) })
				flags := slices.Repeat([]bool{true}, len(rows)+1)
				if Flag(flags[:len(rows)], set, mask) != slices.Contains(want, true) {
					f.Errorf("the union of %d flags is wrong", len(rows))
				}
				expect(f, flags, append(want, true), "%d rows", n)
			})
		}
	})
}
