package pushdown_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/pushdown"
)

// documents has four block sets. In the last, the status is not always a number.
func documents(t *testing.T) *table {
	columns := []types.Column{types.Named("j", types.JSON)}
	var sets []*vector.Batch
	for set := range 4 {
		b := vector.NewBatch(types.OfColumns(columns))
		for row := range 1500 {
			status, rare := fmt.Sprint(100*set+row%50), ""
			if set == 3 && row%10 == 0 {
				status = `"n/a"`
			}
			if row%700 == 0 {
				rare = fmt.Sprintf(`, "rare":{"n":%d}`, row)
			}
			b.AppendValues(types.TextValue(fmt.Sprintf(`{"time":"2026-01-0%dT00:00:%02dZ","http":{"status":%s,"path":"/p%d"},"tags":[%d]%s}`,
				set+1, row%60, status, row%7, row%3, rare)))
		}
		sets = append(sets, b)
	}
	return newTable(t, columns, sets)
}

func TestAScanReadsOnlyThePathsThatItNames(t *testing.T) {
	tb := documents(t)
	for query, blocks := range map[string]int64{
		"SELECT j->'http'->>'path' FROM t":                                        4,
		"SELECT j->'tags'->0 FROM t":                                              4,
		"SELECT count(j->>'$.http.status'), max(j->>'time') FROM t":               0,
		"SELECT j->>'$.http.path' FROM t WHERE (j->>'time') > '2026-01-04'":       1,
		"SELECT count(*) FROM t WHERE (j->>'time')::TIMESTAMP < '2026-01-02'":     0,
		"SELECT count(*) FROM t WHERE TRY_CAST(j->>'$.http.status' AS INT) = 120": 2,
		"SELECT j->'rare'->>'n' FROM t":                                           4 * 2,
		"SELECT j->'http' FROM t":                                                 4 * 4,
		"SELECT j FROM t WHERE (j->>'time') < '2026-01-02'":                       6,

		// The cast fails only for rows that do not need it.
		"SELECT CASE WHEN (j->>'$.http.status') <> 'n/a' THEN (j->>'$.http.status')::INT END FROM t": 3*2 + 1,
	} {
		got, stats := tb.query(t, query, pushdown.Options{})
		if !slices.Equal(got, tb.plain(t, query)) || stats.BlocksRead != blocks {
			t.Errorf("%s: %d rows from %d blocks, not %d", query, len(got), stats.BlocksRead, blocks)
		}
	}
	discard := func(*vector.Batch, []int64) error { return nil }
	if _, err := tb.scan(t, tb.plan(t, "SELECT (j->>'$.http.status')::INT FROM t"), pushdown.Options{}, discard); err == nil {
		t.Error("a string was cast to a number")
	}
}

func TestAVolatileFilterIsComputedForEachRow(t *testing.T) {
	tb := documents(t)
	f := tb.plan(t, "SELECT 1 FROM t WHERE length(j->>'$.http.path') = 0")
	call := func(op expr.Op, args ...*expr.Expr) *expr.Expr {
		e, err := expr.Call(op, args...)
		fixture.Must(t, err)
		return e
	}
	f.Filter = call(expr.Or, f.Filter, call(expr.Lt, call("random"), expr.String("0.01")))
	rows := 0
	_, err := tb.scan(t, f, pushdown.Options{}, func(b *vector.Batch, _ []int64) error {
		rows += b.Rows
		return nil
	})
	// Computed for each entry of the dictionary, it would keep no rows or hundreds.
	if err != nil || rows < 10 || rows > 150 {
		t.Errorf("%d of 6000 rows are kept, %v", rows, err)
	}
}
