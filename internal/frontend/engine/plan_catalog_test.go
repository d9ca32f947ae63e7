package engine

import (
	"log/slog"
	"math"
	"testing"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/hll"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/testutil/fixture"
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

func TestAColumnThatIsNamedLateIsDescribedThen(t *testing.T) {
	e, err := Embed(t.Context(), t.TempDir(), Options{Threads: 1, Memory: 64 << 20, Log: slog.New(slog.DiscardHandler)})
	fixture.Must(t, err)
	defer e.Close()
	statement, err := sql.Parse("CREATE TABLE t AS SELECT range AS x, range % 7 AS y FROM range(100)")
	fixture.Must(t, err)
	_, err = e.Execute(t.Context(), statement, nil)
	fixture.Must(t, err)
	x := e.newExecution()
	defer x.close()
	p := x.newPlanCatalog(t.Context())
	statisticsWith := func(position int) []plan.Statistics {
		fixture.Must(t, p.Prefetch(plan.Questions{Columns: map[string][]int{"t": {position}}}))
		statistics, err := p.Statistics("t")
		fixture.Must(t, err)
		return statistics
	}
	if s := statisticsWith(1); !s[0].IsOmitted || s[1].Max != types.IntValue(6) {
		t.Errorf("with y named: %+v", s)
	}
	if s := statisticsWith(0); s[0].Max != types.IntValue(99) || s[1].Max != types.IntValue(6) {
		t.Errorf("with x named too: %+v", s)
	}
}
