package expr_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
)

func sampleTable(t testing.TB) (*table, []int32) {
	return newTable(t, "(i INT, n DEC(15,2), f DOUBLE, a TEXT, b TEXT, d DATE)", `
		(1, 1.50, 0.5, '1996', '0211', '1996-02-11'),
		(0, -7.25, 2, '1997', NULL, '1997-12-31'),
		(NULL, NULL, NULL, 'special requests', '0301', '1998-01-01')`), []int32{0, 1, 2}
}

func mustEval(t *testing.T, p *expr.Program, batch *vector.Batch) *vector.Vector {
	t.Helper()
	out, err := p.Eval(batch)
	if err != nil {
		t.Fatal(err)
	}
	return out.Columns[0]
}

func TestSteadyStateDoesNotAllocate(t *testing.T) {
	tab, rows := sampleTable(t)
	for _, text := range []string{
		"n * (1 - n) * (1 + n) > 0", "n::DEC(38,2) * 1e0 / f < 2", "n::DEC(38,20) + n > round(n, 1)", "year(d) IN (1996, 1998)",
		"(a || b) BETWEEN '1996' AND '1998'", "a LIKE '%special%req_ests%' OR upper(b) ILIKE a", "trim(substr(a, 2)) IN ('996', 'x')",
		"CASE WHEN i <> 0 THEN 10 // i ELSE least(i, 5) END = coalesce(i, 2)", "(d + INTERVAL 1 MONTH)::TEXT <> replace(a, '9', '') AND i IS NULL",
	} {
		for _, coded := range []bool{false, true} {
			p := tab.compile(t, text)
			batch, _ := tab.repeat(rows, vector.Size, coded)
			var mask vector.Bitmap
			run := func() {
				mask = mask.Full(batch.Rows)
				if mustEval(t, p, batch); p.Keep(batch, mask) != nil {
					t.Fatalf("%s fails as a filter", text)
				}
			}
			if allocations := testing.AllocsPerRun(5, run); allocations != 0 {
				t.Errorf("%s, coded=%t: %v allocations", text, coded, allocations)
			}
		}
	}
}

func TestCodedTextStaysCoded(t *testing.T) {
	tab, rows := sampleTable(t)
	p := tab.compile(t, "upper(a) || b")
	batch, _ := tab.repeat(rows, 100, true)
	dict := mustEval(t, p, batch).Dict
	if dict == nil {
		t.Fatal("the result is flat")
	}
	id := dict.ID
	if mustEval(t, p, batch.Slice(0, 2)).Dict.ID != id {
		t.Error("the same dictionaries were computed again")
	}

	renewed := batch.Columns[3].Dict
	renewed.Values.Data = []byte(strings.ReplaceAll(string(renewed.Values.Data), "1996", "abcd"))
	renewed.Renew()
	if v := mustEval(t, p, batch); v.Dict.ID == id || cell(v, 0) != "'ABCD0211'" {
		t.Errorf("after its dictionary changed, the first row is %s", cell(v, 0))
	}
}

func TestDatePartsHaveTightBounds(t *testing.T) {
	tab, rows := sampleTable(t)
	batch, _ := tab.repeat(rows, vector.Size, false)
	if lo, hi := mustEval(t, tab.compile(t, "year(d)"), batch).Bounds(); lo != 1996 || hi != 1998 {
		t.Errorf("the bounds are %d to %d", lo, hi)
	}
}

func TestWideTypeStaysNarrow(t *testing.T) {
	tab, _ := sampleTable(t)
	if mustEval(t, tab.compile(t, "n::DEC(38,2) * n + 1"), tab.rows).IsWide() {
		t.Error("small values of a DECIMAL(38) have upper halves")
	}
}

func TestUnusedColumnsAreNotRead(t *testing.T) {
	tab, _ := sampleTable(t)
	e, _ := tab.bind("length(b) + i + i")
	if got := e.Columns(); !slices.Equal(got, []int{0, 4}) {
		t.Errorf("the columns are %v", got)
	}
	batch := &vector.Batch{Rows: 3, Columns: []*vector.Vector{0: tab.rows.Columns[0], 4: tab.rows.Columns[4], 5: nil}}
	if got := cell(mustEval(t, tab.compile(t, "length(b) + i + i"), batch), 0); got != "6" {
		t.Errorf("got %s", got)
	}
}

func TestEqualExpressionsShareAVector(t *testing.T) {
	tab, _ := sampleTable(t)
	var exprs []*expr.Expr
	for _, text := range []string{"n * 2", "n * 3", "n * 2"} {
		e, _ := tab.bind(text)
		exprs = append(exprs, e)
	}
	p, err := expr.Compile(t.Context(), exprs, types.OfColumns(tab.columns))
	if err != nil {
		t.Fatal(err)
	}
	if out, _ := p.Eval(tab.rows); out.Columns[0] != out.Columns[2] || out.Columns[0] == out.Columns[1] {
		t.Error("the wrong vectors are shared")
	}
}

func TestKeepFails(t *testing.T) {
	tab, _ := sampleTable(t)
	for text, want := range map[string]string{
		"10 // i > 0":                     "division by zero",
		"f > 1 AND 10 // i > 0":           "division by zero",
		"10 // i > 0 OR f > 5":            "division by zero",
		"a::INT > 0 AND d > '1990-01-01'": `"special requests" is not INTEGER`,
		"i + 1":                           "must be one BOOLEAN expression",
	} {
		err := tab.compile(t, text).Keep(tab.rows, vector.Bitmap{}.Full(tab.rows.Rows))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", text, err)
		}
	}
}
