package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"
)

var (
	// lengths lie around the sizes of a vector, an unrolled turn, a word and a chunk of words.
	lengths = []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 15, 16, 17, 31, 32, 33, 63, 64, 65, 127, 128, 200, 577, 1024, 1025, 2300}
	// densities lie on both sides of each choice between picking rows and taking all.
	densities = []float64{0, 0.004, 0.04, 0.15, 0.5, 0.97, 1}
)

// A fixture makes seeded inputs that lie against a guard page, so that a kernel
// that strays from its slices crashes the test.
type fixture struct {
	*testing.T
	*rand.Rand
	arenas  [8][]byte
	next    int
	atStart bool // whether slices touch the page before them, or the page after
}

// atEachLevel runs test at every level that this processor has, against either guard page.
func atEachLevel(t *testing.T, test func(f *fixture)) {
	defer func(l level) { active = l }(active)
	for l := range supportedLevel() + 1 {
		active = l
		t.Run(Level(), func(t *testing.T) {
			f := &fixture{T: t, Rand: rand.New(rand.NewPCG(1, 2))}
			for i := range f.arenas {
				f.arenas[i] = fencedBytes(t, 1<<20)
			}
			test(f)
			f.atStart = true
			test(f)
		})
	}
}

// guarded copies values next to a guard page. The copy lasts for seven more.
func guarded[T byte | int32 | int64 | uint64](f *fixture, values []T) []T {
	arena := f.arenas[f.next%len(f.arenas)]
	f.next++
	var zero T
	all := unsafe.Slice((*T)(unsafe.Pointer(&arena[0])), len(arena)/int(unsafe.Sizeof(zero)))
	if !f.atStart {
		// An empty slice keeps the pointer of the one that it was cut from.
		all = all[len(all)-max(len(values), 1):]
	}
	copy(all, values)
	return all[:len(values):len(values)]
}

// value favours the extremes, and small numbers that are likely to be equal.
func (f *fixture) value() int64 {
	switch f.IntN(8) {
	case 0:
		return math.MinInt64 + f.Int64N(2)
	case 1:
		return math.MaxInt64 - f.Int64N(2)
	case 2, 3, 4:
		return f.Int64N(5) - 2
	}
	return int64(f.Uint64())
}

func (f *fixture) values(n int) []int64 {
	return guarded(f, tabulate(n, func(int) int64 { return f.value() }))
}

// mask returns a mask over n rows, now and then with an empty word among or after them.
func (f *fixture) mask(n int, density float64) []uint64 {
	mask := append(randomMask(f.Rand, n, density), make([]uint64, f.IntN(4)/3)...)
	if len(mask) > 1 && f.IntN(3) == 0 {
		mask[f.IntN(len(mask))] = 0
	}
	return guarded(f, mask)
}

// fields returns n fields of every magnitude up to a width, and their packed form.
func (f *fixture) fields(n, width int) ([]uint64, []byte) {
	fields := tabulate(n, func(int) uint64 { return f.field(width) })
	return fields, guarded(f, packBitByBit(fields, width))
}

func (f *fixture) field(width int) uint64 {
	switch f.IntN(8) {
	case 0:
		return 1<<width - 1
	case 1, 2, 3:
		width = f.IntN(width + 1)
	}
	return f.Uint64() & (1<<width - 1)
}

// eachMask calls test for every length and density.
func (f *fixture) eachMask(test func(n int, mask []uint64)) {
	for _, n := range lengths {
		for _, density := range densities {
			test(n, f.mask(n, density))
		}
	}
}

// eachPacked calls test for every width and length.
func (f *fixture) eachPacked(test func(fields []uint64, src []byte, width int)) {
	for width := range 65 {
		for _, n := range lengths {
			fields, src := f.fields(n, width)
			test(fields, src, width)
		}
	}
}

// eachPackedMask calls test for every width, length and density.
func (f *fixture) eachPackedMask(test func(fields []uint64, src []byte, width int, mask []uint64)) {
	f.eachPacked(func(fields []uint64, src []byte, width int) {
		src = slices.Clone(src)
		for _, density := range densities {
			test(fields, guarded(f, src), width, f.mask(len(fields), density))
		}
	})
}

func expect[T comparable](f *fixture, got, want []T, format string, args ...any) {
	if slices.Equal(got, want) {
		return
	}
	f.Helper()
	i := 0
	for i < min(len(got), len(want)) && got[i] == want[i] {
		i++
	}
	f.Logf(format, args...)
	f.Fatalf("from element %d on: got %v, want %v", i, got[i:min(i+4, len(got))], want[i:min(i+4, len(want))])
}
