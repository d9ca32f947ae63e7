package pushdown_test

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/layout"
	"github.com/scand-db/scand/pushdown"
)

const salesSets, salesSetRows = 90, 1000

// sales has a rising id, scattered keys that occur once, runs of 100 and some text.
func sales(t *testing.T) *table {
	columns := []types.Column{
		types.Named("id", types.BigInt), types.Named("key", types.BigInt), {Name: "sought", Type: types.Of(types.BigInt), Bloom: true},
		{Name: "run", Type: types.Of(types.BigInt), Codec: "rle"}, types.Named("digit", types.BigInt), types.Named("amount", types.Text),
	}
	sets := make([]*vector.Batch, salesSets)
	for i := range sets {
		sets[i] = vector.NewBatch(types.OfColumns(columns))
		for row := range int64(salesSetRows) {
			id := int64(i)*salesSetRows + row
			key, amount := types.IntValue(id*7919%(salesSets*salesSetRows)), []string{"n/a", "1", "2", "3"}[id%4]
			sets[i].AppendValues(types.IntValue(id), key, key, types.IntValue(id/100%7), types.IntValue(id%10), types.TextValue(amount))
		}
	}
	return newTable(t, columns, sets)
}

func TestScansReadLittle(t *testing.T) {
	tb := sales(t)
	for _, c := range []struct {
		query       string
		least, most int64 // blocks read
	}{
		{"SELECT digit FROM t WHERE id BETWEEN 1500 AND 3999", 4, 4}, // id only where the range starts
		{"SELECT digit, amount FROM t WHERE key = 45001", salesSets + 2, salesSets + 2},
		{"SELECT digit FROM t WHERE sought = 45001", 2, 5},
		{"SELECT count(*), count(amount), min(key), max(amount) FROM t WHERE id >= 2000", 0, 0},
		{"SELECT count(*) FROM t WHERE digit > 9 OR amount IS NULL", 0, 0},
	} {
		got, stats := tb.query(t, c.query, pushdown.Options{})
		if !slices.Equal(got, tb.plain(t, c.query)) || stats.BlocksRead < c.least || stats.BlocksRead > c.most {
			t.Errorf("%s: %d rows from %d blocks", c.query, len(got), stats.BlocksRead)
		}
		if all := int64(salesSets * len(tb.plan(t, c.query).Columns)); stats.BlocksRead+stats.BlocksSkipped != all {
			t.Errorf("%s: %+v does not account for %d blocks", c.query, stats, all)
		}
	}
}

func step(stats fragment.Stats, name string) (steps []fragment.Step) {
	return slices.DeleteFunc(slices.Clone(stats.Steps), func(s fragment.Step) bool { return s.Name != name })
}

func TestRunsAreAggregatedWhole(t *testing.T) {
	tb, query := sales(t), "SELECT run % 2, sum(run), count(*) FROM t WHERE digit < 5 GROUP BY 1"
	got, stats := tb.query(t, query, pushdown.Options{Materialisation: pushdown.Late})
	if p := step(stats, "project")[0]; !slices.Equal(got, tb.plain(t, query)) || p.RowsIn != 45000 || p.RowsOut != 900 {
		t.Errorf("got %v, with %d rows as %d", got, p.RowsIn, p.RowsOut)
	}
}

func TestTheSelectivePredicateMovesFirst(t *testing.T) {
	// One stripe at a time, so that each sees what those before it observed.
	_, stats := sales(t).query(t, "SELECT id FROM t WHERE id % 1000 <> 5 AND key % 1000 = 5", pushdown.Options{Memory: 1})
	if weak := step(stats, "filter")[0]; weak.RowsIn > salesSets*salesSetRows/2 {
		t.Errorf("the predicate that keeps nearly all was applied to %d rows", weak.RowsIn)
	}
}

func TestTheCostModelChoosesBothPlans(t *testing.T) {
	tb := sales(t)
	for query, early := range map[string]bool{
		"SELECT sum(key), sum(id) FROM t WHERE key <> id AND key <> digit AND id <> digit": true,
		"SELECT sum(id), sum(digit) FROM t WHERE key BETWEEN 40000 AND 40900":              false,
	} {
		if _, stats := tb.query(t, query, pushdown.Options{Memory: 1}); (len(step(stats, "decode early and filter")) > 0) != early {
			t.Errorf("%s: early should be %t: %+v", query, early, stats.Steps)
		}
	}
}

func TestOnePredicateGuardsAnother(t *testing.T) {
	tb := sales(t)
	for _, where := range []string{"CAST(amount AS INTEGER) > 2 AND key % 4 <> 0", "amount <> 'n/a' AND CAST(amount AS INTEGER) > 2"} {
		if got, _ := tb.query(t, "SELECT count(*) FROM t WHERE "+where, pushdown.Options{}); got[0] != "22500|" {
			t.Errorf("%s: %v", where, got)
		}
	}
	f := tb.plan(t, "SELECT count(*) FROM t WHERE CAST(amount AS INTEGER) > 2 AND digit < 5")
	if _, err := tb.scan(t, f, pushdown.Options{}, newResult(t, f).add); err == nil || !strings.Contains(err.Error(), "n/a") {
		t.Errorf("unguarded: %v", err)
	}
}

func TestCutoffSkipsBlocks(t *testing.T) {
	tb := sales(t)
	s, err := pushdown.New(tb.plan(t, "SELECT id, amount FROM t ORDER BY id LIMIT 1000"), pushdown.Options{})
	fixture.Must(t, err)
	s.Tighten(-5, 1499)
	s.Tighten(-5, 70000)
	var r result
	fixture.Must(t, s.Run(t.Context(), tb.extents, []pushdown.Sink{r.add}))
	if len(r.lines) != 1500 || s.Stats().BlocksRead != 4 {
		t.Errorf("%d rows from %d blocks", len(r.lines), s.Stats().BlocksRead)
	}
}

func TestATopKReadsTheBestBlockSetsFirst(t *testing.T) {
	tb := sales(t)
	s, err := pushdown.New(tb.plan(t, "SELECT id, amount FROM t ORDER BY id DESC LIMIT 1"), pushdown.Options{})
	fixture.Must(t, err)
	best := int64(-1)
	fixture.Must(t, s.Run(t.Context(), tb.extents, []pushdown.Sink{func(b *vector.Batch, _ []int64) error {
		best = max(best, slices.Max(b.Columns[0].Ints))
		s.Tighten(best, math.MaxInt64)
		return nil
	}}))
	// In the stored order all would be read.
	if read := s.Stats().BlocksRead; best != salesSets*salesSetRows-1 || read > salesSets {
		t.Errorf("the best of %d blocks is %d", read, best)
	}
}

func TestAColumnThatExtentsLackIsNull(t *testing.T) {
	tb := sales(t)
	tb.columns = append(tb.columns, types.Named("added", types.Text))
	if got, _ := tb.query(t, "SELECT added, id FROM t WHERE coalesce(added, amount) = '2' AND id < 7", pushdown.Options{}); fmt.Sprint(got) != "[NULL|2| NULL|6|]" {
		t.Errorf("got %v", got)
	}
}

func TestFailuresEndTheScan(t *testing.T) {
	tb := sales(t)
	f, full := tb.plan(t, "SELECT * FROM t"), errors.New("full")
	for want, sink := range map[string]pushdown.Sink{
		"full":                 func(*vector.Batch, []int64) error { return full },
		"internal error: oops": func(*vector.Batch, []int64) error { panic("oops") },
	} {
		if _, err := tb.scan(t, f, pushdown.Options{}, sink); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	path := filepath.Join(tb.dir, "17")
	content, err := os.ReadFile(path)
	fixture.Must(t, err)
	content[len(content)/4] ^= 1
	fixture.Must(t, os.WriteFile(path, content, 0o600))
	if _, err := tb.scan(t, f, pushdown.Options{}, newResult(t, f).add); !errors.Is(err, layout.ErrDamaged) || !strings.Contains(err.Error(), path) {
		t.Errorf("damaged block: %v", err)
	}
	fixture.Must(t, os.Remove(filepath.Join(tb.dir, "3")))
	if _, err := tb.scan(t, f, pushdown.Options{}, newResult(t, f).add); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("missing extent: %v", err)
	}
}
