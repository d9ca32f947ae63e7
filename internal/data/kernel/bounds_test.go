package kernel

import (
	"maps"
	"runtime"
	"runtime/debug"
	"slices"
	"testing"
	"unsafe"
)

// faults reports whether run touches a guard page. A failed bounds check is no fault.
func faults(run func()) (faulted bool) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		_, faulted = recover().(interface {
			runtime.Error
			Addr() uintptr
		})
	}()
	run()
	return false
}

// short returns fewer than n elements. Its capacity still claims all n, and so
// reaches into the guard page.
func short[T byte | int64 | uint64](f *fixture, n int) []T {
	ones := slices.Repeat([]T{1}, max(n-1-f.IntN(n)*f.IntN(2), 0))
	if len(ones) == 0 {
		return nil
	}
	return unsafe.Slice(&guarded(f, ones)[0], n)[:len(ones)]
}

func expectNoFault(f *fixture, kernels map[string]func()) {
	for _, name := range slices.Sorted(maps.Keys(kernels)) {
		if faults(kernels[name]) {
			f.Errorf("%s left its slices", name)
		}
	}
}

func TestShortPackedInputsStayInBounds(t *testing.T) {
	const n = 1280
	atEachLevel(t, func(f *fixture) {
		for width := 1; width <= 64; width++ {
			all := func() []uint64 { return randomMask(f.Rand, n, 1) }
			src := func() []byte { return short[byte](f, PackedSize(n, width)) }
			whole, set := make([]byte, PackedSize(n, width)), slices.Repeat([]uint64{5}, 1+f.IntN(100))
			expectNoFault(f, map[string]func(){
				"Field":             func() { Field(src(), width, n-1) },
				"Unpack":            func() { Unpack(f.values(n), src(), width, 0, 1) },
				"UnpackMasked, src": func() { UnpackMasked(f.values(n), src(), width, 0, 1, all()) },
				"UnpackMasked, dst": func() { UnpackMasked(short[int64](f, n), whole, width, 0, 1, all()) },
				"KeepPackedRange":   func() { KeepPackedRange(all(), src(), width, 1, 1) },
				"KeepFramesRelated": func() {
					if a, b := (Frame{whole, width, 0, 1}), (Frame{src(), width, 0, 1}); Compares(a, b, Less) {
						KeepFramesRelated(all(), a, b, Less)
					}
				},
				"KeepPackedSet": func() { KeepPackedSet(all(), src(), width, set) },
			})
		}
	})
}

func TestShortValuesStayInBounds(t *testing.T) {
	const n = 256
	atEachLevel(t, func(f *fixture) {
		all := func() []uint64 { return randomMask(f.Rand, n, 1) }
		few := func() []int64 { return short[int64](f, n) }
		for range 20 {
			expectNoFault(f, map[string]func(){
				"KeepRange":        func() { KeepRange(all(), few(), 0, 1) },
				"KeepRelated, a":   func() { KeepRelated(all(), few(), f.values(n), Greater) },
				"KeepRelated, b":   func() { KeepRelated(all(), f.values(n), few(), Equal) },
				"Compress, dst":    func() { Compress(few(), f.values(n), all()) },
				"Compress, values": func() { Compress(f.values(n), few(), all()) },
				"Narrow":           func() { Narrow(all(), short[uint64](f, n/64)) },
				"SumByKey":         func() { SumByKey(make([]int64, 2), make([]int64, n), few(), 0, 0) },
				"Blend":            func() { Blend(few(), f.values(n), all()) },
				"Spread":           func() { Spread(f.values(n), few(), all()) },
				"Mul":              func() { Mul(f.values(n), f.values(n), few()) },
				"AddScaled":        func() { AddScaled(f.values(n), few(), f.values(n), 2) },
				"Affine":           func() { Affine(f.values(n), few(), 2, 1) },
				"Lookup":           func() { Lookup(f.values(n), few(), 0, []int32{1}) },
			})
		}
	})
}

func TestBuffersStayOnTheStack(t *testing.T) {
	atEachLevel(t, func(f *fixture) {
		allocations := testing.AllocsPerRun(10, func() {
			var values [128]int64
			var src [100]byte
			mask := [2]uint64{^uint64(0), 1}
			UnpackMasked(values[:65], src[:], 6, 0, 1, mask[:])
			Unpack(values[:], src[:], 6, int64(Field(src[:], 6, 127)), 1)
			KeepPackedRange(mask[:], src[:], 6, 0, 3)
			KeepPackedSet(mask[:], src[:], 6, []uint64{1})
			KeepRange(mask[:], values[:], 0, Sum(values[:]))
			Mul(values[:], values[:], values[:])
		})
		if allocations != 0 {
			f.Errorf("%v allocations, want none", allocations)
		}
	})
}
