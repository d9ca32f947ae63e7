package fragment_test

import (
	"math/rand/v2"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/fragment"
)

func TestOverlapsHaveTheValuesOfSeveralRanges(t *testing.T) {
	r, bigint := rand.New(rand.NewPCG(1, 2)), types.Of(types.BigInt)
	between := func(lo, hi int64) fragment.Range {
		return fragment.Range{Min: types.IntValue(lo), Max: types.IntValue(hi)}
	}
	for range 2000 {
		var ranges []fragment.Range
		var counts [40]int
		for range r.IntN(7) {
			lo := r.Int64N(30)
			hi := lo + r.Int64N(10)
			for ranges = append(ranges, between(lo-15, hi-15)); lo <= hi; lo++ {
				counts[lo]++
			}
		}
		overlaps := fragment.Overlaps(bigint, ranges)
		for i, count := range counts {
			if met := between(int64(i-15), int64(i-15)).Meeting(bigint, overlaps); len(met) != min(1, count/2) {
				t.Fatalf("%d is in %d of %v, and in %d of %v", i-15, count, ranges, len(met), overlaps)
			}
		}
	}
}
