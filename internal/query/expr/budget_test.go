package expr_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

func (tab *table) compileIn(ctx context.Context, t testing.TB, text string) *expr.Program {
	t.Helper()
	e, err := tab.bind(text)
	fixture.Must(t, err)
	p, err := expr.Compile(ctx, []*expr.Expr{e}, types.OfColumns(tab.columns))
	fixture.Must(t, err)
	return p
}

func TestLongTextIsComputedInPieces(t *testing.T) {
	const rows, width = 100, 200_000
	tab := newTable(t, "(i INTEGER, s VARCHAR)", "(0, 'a'), (1, 'bb'), (2, 'ccc')")
	for _, text := range []string{
		"lpad(s, 200000 + i, 'x')", "rpad(s, 199999, 'x') || s", "replace(repeat('x', 100000), 'x', 'yy') || substr(s, 2)",
		"CASE WHEN i = 1 THEN repeat('y', 200001) ELSE upper(lpad('', 199999, 'x')) || s END",
	} {
		for _, coded := range []bool{false, true} {
			pool := memory.NewPool(1 << 30)
			ctx, release := memory.WithScratch(t.Context(), pool)
			batch, _ := tab.repeat([]int32{0, 1, 2}, rows, coded)
			done := 0
			fixture.Must(t, tab.compileIn(ctx, t, text).Each(batch, func(out *vector.Batch, from int) error {
				for row := range out.Rows {
					if got := len(out.Columns[0].Text(row)); from != done || got != width+(from+row)%3 || out.Size() > 5<<20 {
						t.Fatalf("%s: row %d has %d bytes, in a piece of %d", text, from+row, got, out.Size())
					}
				}
				done += out.Rows
				return nil
			}))
			mask := vector.Bitmap{}.Full(rows)
			mask.Clear(1)
			fixture.Must(t, tab.compileIn(ctx, t, "strlen("+text+") = 200001").Keep(batch, mask))
			for row := range rows {
				if mask.Has(row) != (row%3 == 1 && row > 1) {
					t.Fatalf("%s: the filter is wrong in row %d", text, row)
				}
			}
			release()
			if now, peak := pool.Used(); done != rows || now != 0 || peak == 0 || peak > 16<<20 {
				t.Errorf("%s: %d rows, with %d bytes at most and %d at the end", text, done, peak, now)
			}
		}
	}
}

func TestARowThatCannotFitIsTheQuerysError(t *testing.T) {
	tab := newTable(t, "(i INTEGER)", "(1), (10000000)")
	ctx, release := memory.WithScratch(t.Context(), memory.NewPool(1))
	defer release()
	run := func(text string) error {
		return tab.compileIn(ctx, t, text).Each(tab.rows, func(*vector.Batch, int) error { return nil })
	}
	fixture.Must(t, run("repeat('x', i) || 'y'"))
	if err := run("repeat('x', i)" + strings.Repeat(" || i", 8)); !errors.Is(err, errkind.Query) || !strings.Contains(err.Error(), "one row") {
		t.Errorf("got %v", err)
	}
}

// Each of these takes minutes or hours over one value.
func TestASlowFunctionStopsWithinOneValue(t *testing.T) {
	tab := newTable(t, "(i INTEGER)", "(4000000)")
	for _, text := range []string{
		"regexp_matches(repeat('a', i), '(a?){1000}(a?){1000}b')", "regexp_matches(repeat('a', 4000000), 'a(a?){1000}b')",
		"regexp_extract(repeat('a', i), '(a?){1000}b')", "regexp_replace(repeat('a', i // 20), 'a*b|a', '', 'g')",
		"repeat('a', i) LIKE '%' || repeat('a_', 100000) || 'b%'", "trim(repeat('a', i), repeat('b', i) || 'a')",
	} {
		ctx, cancel := context.WithCancel(t.Context())
		p := tab.compileIn(ctx, t, text)
		time.AfterFunc(30*time.Millisecond, cancel)
		if _, err := p.Eval(tab.rows); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: got %v", text, err)
		}
	}
}

func TestHugePatternsAreRefused(t *testing.T) {
	tab := newTable(t, "(i INTEGER)", "(300)")
	for text, want := range map[string]string{
		"regexp_matches('a', repeat('a{1000}', i))": "too large",
		"'a' LIKE repeat('a%', 1000 * i)":           "at most 65536 times",
	} {
		if err := tab.firstError(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", text, err)
		}
	}
}
