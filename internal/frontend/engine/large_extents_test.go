package engine

import (
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

func TestAHundredthOfTheLargestExtentIsMarked(t *testing.T) {
	largest := catalog.Extent{Rows: extentwriter.MaxExtentRows, Bytes: extentwriter.MaxExtentBytes}
	for step, isMarked := range map[int64]bool{100: true, 20: false} {
		room := &changeRoom{moreMarks: catalog.MaxTableMarks}
		if got := room.marks(largest, withMarks(largest, largest.Rows/step, step)); got != isMarked {
			t.Errorf("one row in %d: marked is %t", step, got)
		}
	}
}

func TestARequestToRewriteHasBoundedExtentsAndMarks(t *testing.T) {
	for marks, want := range map[int][]int{1: {256, 44}, 256 << 10: {128, 128, 44}} {
		var got []int
		for _, call := range rewriteCalls(slices.Repeat([]catalog.Extent{{Marks: make([]byte, marks)}}, 300)) {
			got = append(got, len(call))
		}
		if !slices.Equal(got, want) {
			t.Errorf("with %d bytes of marks each, the requests have %v extents", marks, got)
		}
	}
}
