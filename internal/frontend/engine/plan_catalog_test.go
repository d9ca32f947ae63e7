package engine

import (
	"math"
	"testing"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/hll"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

func TestDistinctValuesAreExtrapolatedFromSomeExtents(t *testing.T) {
	const sampled, extents, extentRows = 8, 80, 4000
	for name, c := range map[string]struct {
		value func(row int64) int64
		want  float64
	}{
		"a key":                      {func(row int64) int64 { return row }, extents * extentRows},
		"runs of four":               {func(row int64) int64 { return row / 4 }, extents * extentRows / 4},
		"the same values everywhere": {func(row int64) int64 { return row % 1000 }, 1000},
	} {
		var replies []*rpc.Description
		for extent := range int64(sampled) {
			v := vector.New(types.Of(types.BigInt))
			for row := range int64(extentRows) {
				v.AppendValue(types.IntValue(c.value(extent*extentRows + row)))
			}
			var s hll.Sketch
			s.Add(v)
			summary := rpc.Summary{Extents: 1, Rows: extentRows, Sketch: s.Encode(), Apart: int64(s.Estimate()), TextBytes: 10}
			replies = append(replies, &rpc.Description{Summaries: []rpc.Summary{summary}}, &rpc.Description{})
		}
		distinct, textBytes := extrapolate(replies, 0, extents*extentRows)
		if math.Abs(distinct/c.want-1) > 0.3 || textBytes != 10*extents {
			t.Errorf("%s: %.0f values, not %.0f, and %.0f bytes", name, distinct, c.want, textBytes)
		}
	}
}
