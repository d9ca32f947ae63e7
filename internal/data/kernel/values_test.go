package kernel

import (
	"hash/crc32"
	"slices"
	"testing"
)

func TestKeepRange(t *testing.T) {
	atEachLevel(t, func(f *fixture) {
		f.eachMask(func(n int, mask []uint64) {
			values, a, b := f.values(n), f.value(), f.value()
			lo, hi := min(a, b), max(a, b)
			want := keptIf(mask, func(row int) bool { return lo <= values[row] && values[row] <= hi })
			KeepRange(mask, values, lo, hi)
			expect(f, mask, want, "%d values, from %d to %d", n, lo, hi)
		})
	})
}

func TestKeepRelated(t *testing.T) {
	atEachLevel(t, func(f *fixture) {
		for r := range (Less | Equal | Greater) + 1 {
			f.eachMask(func(n int, mask []uint64) {
				a, b := f.values(n), f.values(n)
				want := keptIf(mask, func(i int) bool {
					return a[i] < b[i] && r&Less != 0 || a[i] == b[i] && r&Equal != 0 || a[i] > b[i] && r&Greater != 0
				})
				KeepRelated(mask, a, b, r)
				expect(f, mask, want, "%d values, relation %03b", n, r)
			})
		}
	})
}

func TestCompress(t *testing.T) {
	atEachLevel(t, func(f *fixture) {
		f.eachMask(func(n int, mask []uint64) {
			values, rows := f.values(n), rowsIn(mask)
			want := tabulate(len(rows), func(i int) int64 { return values[rows[i]] })
			dst := f.values(len(rows))
			Compress(dst, values, mask)
			expect(f, dst, want, "%d of %d", len(rows), n)

			want = append(want, values[len(rows):]...)
			Compress(values[:len(rows)], values, mask)
			expect(f, values, want, "%d of %d, in place", len(rows), n)
		})
	})
}

func TestNarrow(t *testing.T) {
	atEachLevel(t, func(f *fixture) {
		for _, density := range densities {
			f.eachMask(func(n int, mask []uint64) {
				kept, k := f.mask(len(rowsIn(mask)), density), uint64(0)
				want := keptIf(mask, func(int) bool { k++; return has(kept, k-1) })
				Narrow(mask, kept)
				expect(f, mask, want, "%d of %d", k, n)
			})
		}
	})
}

func TestSums(t *testing.T) {
	atEachLevel(t, func(f *fixture) {
		for _, n := range lengths {
			values, start := f.values(n), f.value()
			var all int64
			running := make([]int64, n)
			for i, v := range values {
				all += v
				running[i] = start + all
			}
			expect(f, []int64{Sum(values)}, []int64{all}, "Sum of %d", n)
			PrefixSum(values, start)
			expect(f, values, running, "PrefixSum of %d", n)
		}
	})
}

func TestSumByKey(t *testing.T) {
	atEachLevel(t, func(f *fixture) {
		for _, count := range []int{1, 2, 3, 4, 5, 8, 9, 12, 13, 100, MaxKeys} {
			for _, n := range lengths {
				least, bias := f.value()/2, f.value()
				keys := guarded(f, tabulate(n, func(int) int64 { return least + f.Int64N(int64(count)) }))
				values, sums, want := f.values(n), f.values(count), make([]int64, count)
				for i, key := range keys {
					want[key-least] += values[i] + bias
				}
				SumByKey(sums, keys, values, least, bias)
				expect(f, sums, want, "%d rows with %d keys", n, count)
			}
		}
	})
}

func TestBlendAndCount(t *testing.T) {
	atEachLevel(t, func(f *fixture) {
		f.eachMask(func(n int, mask []uint64) {
			dst, values, rows := f.values(n), f.values(n), rowsIn(mask)
			want := slices.Clone(dst)
			for _, row := range rows {
				want[row] = values[row]
			}
			Blend(dst, values, mask)
			expect(f, dst, want, "Blend, %d of %d", len(rows), n)
			expect(f, []int{Count(mask)}, []int{len(rows)}, "Count of %d", n)
		})
	})
}

func TestSpread(t *testing.T) {
	atEachLevel(t, func(f *fixture) {
		f.eachMask(func(n int, starts []uint64) {
			values, dst, run := f.values(len(rowsIn(starts))+1+8*f.IntN(2)), f.values(n), 0
			want := tabulate(n, func(i int) int64 {
				run += int(Bit(has(starts, uint64(i))))
				return values[run]
			})
			Spread(dst, values, starts)
			expect(f, dst, want, "%d rows in %d runs", n, run+1)
		})
	})
}

func TestChecksum(t *testing.T) {
	table := crc32.MakeTable(crc32.Castagnoli)
	atEachLevel(t, func(f *fixture) {
		for _, n := range append([]int{1023, 1279, 1280, 4096, 70001}, lengths...) {
			data := guarded(f, tabulate(n, func(int) byte { return byte(f.Uint32()) }))
			expect(f, []uint32{Checksum(data)}, []uint32{crc32.Checksum(data, table)}, "%d bytes", n)
		}
	})
}

func TestMinMaxFindsExtremesAnywhere(t *testing.T) {
	atEachLevel(t, func(f *fixture) {
		lo, hi := MinMax(nil)
		expect(f, []int64{lo, hi}, []int64{0, 0}, "no values")
		for n := 1; n <= 80; n++ {
			for at := range n {
				centre := f.value() / 2
				values := guarded(f, tabulate(n, func(int) int64 { return centre + f.Int64N(100) }))
				values[at], values[n-1-at] = centre-1, centre+100
				lo, hi := MinMax(values)
				expect(f, []int64{lo, hi}, []int64{slices.Min(values), slices.Max(values)}, "least of %d at %d", n, at)
			}
		}
	})
}

func TestArithmetic(t *testing.T) {
	const factor, offset = -0x1234_5678_9abc_def1, 77
	kernels := []struct {
		name string
		run  func(dst, a, b []int64)
		want func(a, b int64) int64
	}{
		{"Mul", Mul, func(a, b int64) int64 { return a * b }},
		{"AddScaled", func(dst, a, b []int64) { AddScaled(dst, a, b, factor) }, func(a, b int64) int64 { return a + b*factor }},
		{"Affine", func(dst, a, _ []int64) { Affine(dst, a, factor, offset) }, func(a, _ int64) int64 { return a*factor + offset }},
	}
	atEachLevel(t, func(f *fixture) {
		for _, k := range kernels {
			for _, n := range lengths {
				for target, name := range []string{"a", "b", "a third slice"} {
					operands := [][]int64{f.values(n), f.values(n), f.values(n)}
					a, b, dst := operands[0], operands[1], operands[target]
					want := tabulate(n, func(i int) int64 { return k.want(a[i], b[i]) })
					k.run(dst, a, b)
					expect(f, dst, want, "%s of %d into %s", k.name, n, name)
				}
			}
		}
	})
}
