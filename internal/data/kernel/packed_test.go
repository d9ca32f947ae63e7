package kernel

import (
	"cmp"
	"math"
	"testing"
)

func TestPackAndField(t *testing.T) {
	atEachLevel(t, func(f *fixture) {
		f.eachPacked(func(fields []uint64, src []byte, width int) {
			n, base := len(fields), f.value()
			values := tabulate(n, func(i int) int64 { return base + int64(fields[i]) })
			expect(f, Pack([]byte{7}, values, base, width), append([]byte{7}, src...), "Pack, %d of width %d", n, width)
			got := tabulate(n, func(i int) uint64 { return Field(src, width, i) })
			expect(f, got, fields, "Field, %d of width %d", n, width)
			expect(f, []int{PackedSize(n, width)}, []int{len(src)}, "PackedSize, %d of width %d", n, width)
		})
	})
}

func TestUnpack(t *testing.T) {
	atEachLevel(t, func(f *fixture) {
		f.eachPacked(func(fields []uint64, src []byte, width int) {
			for _, n := range []int{len(fields), len(fields) / 2} {
				for _, step := range []int64{1, f.value()} {
					dst, base := f.values(n), f.value()
					Unpack(dst, src, width, base, step)
					want := tabulate(n, func(i int) int64 { return base + step*int64(fields[i]) })
					expect(f, dst, want, "%d of %d, width %d, step %d", n, len(fields), width, step)
				}
			}
		})
	})
}

func TestUnpackMasked(t *testing.T) {
	atEachLevel(t, func(f *fixture) {
		f.eachPackedMask(func(fields []uint64, src []byte, width int, mask []uint64) {
			rows := rowsIn(mask)
			dst, base, step := f.values(len(rows)), f.value(), f.value()
			UnpackMasked(dst, src, width, base, step, mask)
			want := tabulate(len(rows), func(i int) int64 { return base + step*int64(fields[rows[i]]) })
			expect(f, dst, want, "%d of %d, width %d", len(rows), len(fields), width)
		})
	})
}

func TestKeepPackedRange(t *testing.T) {
	atEachLevel(t, func(f *fixture) {
		f.eachPackedMask(func(fields []uint64, src []byte, width int, mask []uint64) {
			bound := func() uint64 {
				if len(fields) == 0 || f.IntN(8) == 0 {
					return f.field(64)
				}
				return fields[f.IntN(len(fields))] + f.Uint64N(3) - 1
			}
			a, b := bound(), bound()
			lo, hi := min(a, b), max(a, b)
			want := keptIf(mask, func(row int) bool { return lo <= fields[row] && fields[row] <= hi })
			KeepPackedRange(mask, src, width, lo, hi)
			expect(f, mask, want, "%d of width %d, from %d to %d", len(fields), width, lo, hi)
		})
	})
}

func TestKeepPackedSet(t *testing.T) {
	sizes := []int{0, 1, 2, 3, 4, 5, 16, 17, 40, 64, 65, 150, 320, 321, 1024}
	atEachLevel(t, func(f *fixture) {
		f.eachPackedMask(func(fields []uint64, src []byte, width int, mask []uint64) {
			set := guarded(f, tabulate(sizes[f.IntN(len(sizes))], func(int) uint64 { return f.field(64) }))
			want := keptIf(mask, func(row int) bool { return has(set, fields[row]) })
			KeepPackedSet(mask, src, width, set)
			expect(f, mask, want, "%d of width %d, set of %d words", len(fields), width, len(set))
		})
	})
}

func TestKeepFramesRelated(t *testing.T) {
	const n = 333
	atEachLevel(t, func(f *fixture) {
		frame := func(width int, step int64) ([]int64, Frame) {
			fields, src := f.fields(n, width)
			base := f.Int64N(9) - 4 + f.Int64N(3)*step<<f.IntN(width+1)
			if width == 0 {
				step = 1
			}
			return tabulate(n, func(i int) int64 { return base + step*int64(fields[i]) }), Frame{src, width, base, step}
		}
		for widths := range 32 * 32 {
			for _, r := range []Relation{Less, Less | Equal, Equal, Greater | Equal, Greater} {
				step := 1 + 2*f.Int64N(2)
				x, a := frame(widths/32, step)
				y, b := frame(widths%32, step)
				mask := f.mask(n, 0.9)
				want := keptIf(mask, func(i int) bool { return r&(Less<<(cmp.Compare(x[i], y[i])+1)) != 0 })
				if !Compares(a, b, r) {
					f.Fatalf("widths %d and %d are refused", a.Width, b.Width)
				}
				KeepFramesRelated(mask, a, b, r)
				expect(f, mask, want, "widths %d and %d, bases %d and %d, step %d, relation %03b", a.Width, b.Width, a.Base, b.Base, step, r)
			}
		}
	})
}

func TestFramesThatCouldOverflowDoNotCompare(t *testing.T) {
	plain := Frame{Width: 12, Step: 1}
	for _, f := range []Frame{{Width: 32, Step: 1}, {}, {Width: 12, Step: 2}, {Width: 12, Step: 1, Base: math.MinInt64}, {Width: 12, Step: 1, Base: math.MaxInt64}} {
		if Compares(plain, f, Less) || Compares(f, plain, Less) {
			t.Errorf("%+v is taken", f)
		}
	}
	if huge := (Frame{Width: 12, Step: 1 << 52}); Compares(huge, huge, Less) || Compares(plain, plain, Less|Greater) {
		t.Error("a step that wraps or a relation that is no range is taken")
	}
}
