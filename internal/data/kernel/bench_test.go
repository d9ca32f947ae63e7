package kernel

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

const (
	vectorRows = 1024
	blockRows  = 65536
)

var (
	benchWidths    = []int{1, 4, 6, 12, 15, 20, 24, 40}
	benchDensities = []float64{0.01, 0.1, 0.5, 1}
)

func benchRand() *rand.Rand { return rand.New(rand.NewPCG(3, 4)) }

func benchValues(n int, limit int64) []int64 {
	r := benchRand()
	return tabulate(n, func(int) int64 { return r.Int64N(limit) })
}

func benchPacked(width int) []byte { return Pack(nil, benchValues(blockRows, 1<<width), 0, width) }

// benchLevels measures run, which takes so many rows, at every level.
func benchLevels(b *testing.B, name string, rows int, run func()) {
	defer func(l level) { active = l }(active)
	for l := range supportedLevel() + 1 {
		active = l
		b.Run(name+"/"+Level(), func(b *testing.B) {
			for b.Loop() {
				run()
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/float64(rows), "ns/row")
		})
	}
}

// benchMasks measures run at every density and level. Each call gets a fresh mask,
// out of more than a branch predictor can learn.
func benchMasks(b *testing.B, name string, rows int, run func(mask []uint64, count int)) {
	for _, density := range benchDensities {
		masks := slices.Collect(slices.Chunk(randomMask(benchRand(), 16*blockRows, density), rows/64))
		counts := tabulate(len(masks), func(i int) int { return len(rowsIn(masks[i])) })
		mask, i := make([]uint64, rows/64), 0
		benchLevels(b, fmt.Sprintf("%s/density=%v", name, density), rows, func() {
			i = (i + 1) % len(masks)
			copy(mask, masks[i])
			run(mask, counts[i])
		})
	}
}

func BenchmarkUnpack(b *testing.B) {
	for _, width := range benchWidths {
		dst, src := make([]int64, vectorRows), benchPacked(width)
		benchLevels(b, fmt.Sprint("width=", width), vectorRows, func() { Unpack(dst, src, width, 5, 1) })
	}
}

func BenchmarkUnpackMasked(b *testing.B) {
	for _, width := range benchWidths {
		dst, src := make([]int64, vectorRows), benchPacked(width)
		benchMasks(b, fmt.Sprint("width=", width), vectorRows, func(mask []uint64, count int) {
			UnpackMasked(dst[:count], src, width, 5, 1, mask)
		})
	}
}

func BenchmarkKeepPackedRange(b *testing.B) {
	for _, width := range benchWidths {
		src := benchPacked(width)
		benchMasks(b, fmt.Sprint("width=", width), blockRows, func(mask []uint64, _ int) {
			KeepPackedRange(mask, src, width, 1, 1<<(width-1))
		})
	}
}

func BenchmarkKeepPackedSet(b *testing.B) {
	for _, width := range []int{3, 6, 8, 10, 12, 16} {
		src, set := benchPacked(width), randomMask(benchRand(), 1<<width, 0.5)
		benchMasks(b, fmt.Sprint("width=", width), blockRows, func(mask []uint64, _ int) {
			KeepPackedSet(mask, src, width, set)
		})
	}
}

func BenchmarkMasked(b *testing.B) {
	dst, values := make([]int64, vectorRows), benchValues(2*vectorRows, 1000)
	x, y, kept := values[:vectorRows], values[vectorRows:], randomMask(benchRand(), vectorRows, 0.5)
	benchMasks(b, "KeepRange", vectorRows, func(mask []uint64, _ int) { KeepRange(mask, x, 100, 600) })
	benchMasks(b, "KeepRelated", vectorRows, func(mask []uint64, _ int) { KeepRelated(mask, x, y, Less) })
	benchMasks(b, "Compress", vectorRows, func(mask []uint64, count int) { Compress(dst[:count], x, mask) })
	benchMasks(b, "Narrow", vectorRows, func(mask []uint64, _ int) { Narrow(mask, kept) })
	benchMasks(b, "Spread", vectorRows, func(mask []uint64, _ int) { Spread(dst, values, mask) })
}

func BenchmarkValues(b *testing.B) {
	dst, values := make([]int64, vectorRows), benchValues(2*vectorRows, 1000)
	x, y, table := values[:vectorRows], values[vectorRows:], make([]int32, 1000)
	packed := make([]byte, 0, PackedSize(vectorRows, 10))
	rows := make([]int32, vectorRows)
	for i, row := range benchValues(vectorRows, vectorRows) {
		rows[i] = int32(row)
	}
	benchLevels(b, "Take", vectorRows, func() { Take(dst, x, rows) })
	benchLevels(b, "Pack", vectorRows, func() { packed = Pack(packed[:0], x, 0, 10) })
	benchLevels(b, "Sum", vectorRows, func() { dst[0] = Sum(x) })
	benchLevels(b, "MinMax", vectorRows, func() { dst[0], dst[1] = MinMax(x) })
	benchLevels(b, "Mul", vectorRows, func() { Mul(dst, x, y) })
	benchLevels(b, "AddScaled", vectorRows, func() { AddScaled(dst, x, y, 100) })
	benchLevels(b, "Affine", vectorRows, func() { Affine(dst, x, 100, 1) })
	benchLevels(b, "PrefixSum", vectorRows, func() { PrefixSum(dst, 1) })
	benchLevels(b, "Lookup", vectorRows, func() { Lookup(dst, x, 0, table) })
	codes := benchValues(vectorRows, 6)
	benchLevels(b, "LookupSmall", vectorRows, func() { Lookup(dst, codes, 0, table[:6]) })
	benchLevels(b, "LookupMedium", vectorRows, func() { Lookup(dst, codes, 0, table[:100]) })
	for _, count := range []int64{4, 8, 12, 50} {
		keys := benchValues(vectorRows, count)
		benchLevels(b, fmt.Sprint("SumByKey/keys=", count), vectorRows, func() { SumByKey(dst[:count], keys, x, 0, 1) })
	}
}

// BenchmarkChecksum walks more bytes than the caches hold, as a scan does.
func BenchmarkChecksum(b *testing.B) {
	const blockBytes = 128 << 10
	blocks, i := slices.Collect(slices.Chunk(slices.Repeat([]byte{1}, 128<<20), blockBytes)), 0
	benchLevels(b, "cold", blockBytes, func() {
		i = (i + 37) % len(blocks)
		Checksum(blocks[i])
	})
}

func BenchmarkIndex(b *testing.B) {
	const letters = "eeettaaoinsrlcpu  "
	r := benchRand()
	text := tabulate(1<<20, func(int) byte { return letters[r.IntN(len(letters))] })
	benchLevels(b, "absent", len(text), func() { Index(text, []byte("special requests")) })
}
