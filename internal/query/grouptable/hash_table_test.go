package grouptable

import (
	"math"
	"slices"
	"testing"
)

func TestAGuessIsAKnownNumberForHashesAtEitherEnd(t *testing.T) {
	hashes := []uint64{0, 1 << 32, math.MaxUint64 - 1<<32, math.MaxUint64}
	for entered, hash := range hashes {
		var s slots
		s.reserve(1)
		s.insert(makeEntry(hash, 7))
		got, want := make([]int64, len(hashes)), make([]int64, len(hashes))
		want[entered] = 7
		s.guess(got, hashes)
		if !slices.Equal(got, want) {
			t.Errorf("with an entry for %#x, the guesses are %v", hash, got)
		}
	}
}
