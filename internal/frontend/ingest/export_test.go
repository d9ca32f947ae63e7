package ingest

import (
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/render"
)

var exportFormats = []string{"csv", "tsv", "json", "jsonl", "parquet"}

func batchOf(columns []types.Column, rows [][]types.Value) *vector.Batch {
	b := vector.NewBatch(types.OfColumns(columns))
	for _, row := range rows {
		b.AppendValues(row...)
	}
	return b
}

func exported(t testing.TB, format string, columns []types.Column, rows [][]types.Value) string {
	t.Helper()
	var out strings.Builder
	w, err := render.New(format, &out, columns)
	if err == nil {
		err = w.Write(batchOf(columns, rows))
	}
	if err == nil {
		err = w.Close()
	}
	if err != nil {
		t.Fatal(err)
	}
	return out.String()
}

var everyType = []types.Type{
	types.Of(types.Boolean), types.Of(types.Integer), types.Of(types.BigInt), types.Of(types.Double), types.Of(types.Date),
	types.Of(types.Timestamp), types.Of(types.Interval), types.Of(types.Text), types.Of(types.Text), types.Of(types.Text),
	types.DecimalOf(3, 3), types.DecimalOf(9, 3), types.DecimalOf(18, 0), types.DecimalOf(38, 10),
}

// awkward is text that a guess could take for something else.
var awkward = []string{
	"", " ", " a", "NULL", `\N`, "NA", "Total", "1,5", "a;b", "a|b", "a\tb", "\"", "\r\n", "\n", "03/04/2026", "007", "1", "sep=;", "\ufeff", "\x00", "c0",
}

func anyValueOf(t *rapid.T, typ types.Type) types.Value {
	between := func(lo, hi int64) int64 { return rapid.Int64Range(lo, hi).Draw(t, "n") }
	if between(0, 3) == 0 {
		return types.Value{Null: true}
	}
	switch typ.Kind {
	case types.Boolean:
		return types.IntValue(between(0, 1))
	case types.Integer:
		return types.IntValue(between(math.MinInt32, math.MaxInt32))
	case types.Date:
		return types.IntValue(between(calendar.MinDay, calendar.MaxDay))
	case types.Timestamp:
		return types.IntValue(between(-9e18, 9e18))
	case types.Interval:
		packed, _ := calendar.Interval{Months: between(-99, 99), Days: between(-99, 99), Micros: between(-1e12, 1e12)}.Pack()
		return types.Value{Int: packed}
	case types.Decimal:
		_, n := int128.Int{Hi: between(-1e18, 1e18), Lo: between(-9e18, 9e18)}.QuoRem(int128.Pow10(typ.Precision))
		return types.Value{Int: n}
	case types.Double:
		odd := rapid.SampledFrom([]float64{math.NaN(), math.Inf(-1), math.Copysign(0, -1), 1.234})
		return types.Value{Float: rapid.OneOf(rapid.Float64(), odd).Draw(t, "f")}
	case types.Text:
		return types.TextValue(rapid.OneOf(rapid.String(), rapid.SampledFrom(awkward)).Draw(t, "text"))
	}
	return types.IntValue(between(math.MinInt64, math.MaxInt64))
}

func TestExportAndReload(t *testing.T) {
	dir := t.TempDir()
	rapid.Check(t, func(r *rapid.T) {
		var columns []types.Column
		for i, typ := range rapid.SliceOfN(rapid.SampledFrom(everyType), 1, 4).Draw(r, "types") {
			columns = append(columns, types.Column{Name: fmt.Sprint(rapid.SampledFrom([]string{"c", "", "z, é;", "[", "{\""}).Draw(r, "name"), i), Type: typ})
		}
		rows := make([][]types.Value, rapid.IntRange(0, 5).Draw(r, "rows"))
		for i := range rows {
			for _, c := range columns {
				rows[i] = append(rows[i], anyValueOf(r, c.Type))
			}
		}
		for _, format := range exportFormats {
			path, content := filepath.Join(dir, "export."+format), exported(t, format, columns, rows)
			if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
				r.Fatal(err)
			}
			if got, _, err := readRows([]string{path}, columns, Options{}); err != nil || !slices.EqualFunc(got, rowsOf(batchOf(columns, rows)), slices.Equal) {
				r.Fatalf("%s: %q came back as %q: %v", format, content, got, err)
			}
		}
	})
}

func TestParquetKeepsTypesAndManyRows(t *testing.T) {
	columns := []types.Column{
		types.Named("z", types.BigInt), types.Named("text", types.Text), {Name: "a", Type: types.DecimalOf(20, 2)}, types.Named("b", types.Boolean),
	}
	rows := make([][]types.Value, 2*chunkRecords+7)
	for i := range rows {
		rows[i] = []types.Value{types.IntValue(int64(i)), {Text: fmt.Sprint("text ", i), Null: i%7 == 0}, types.IntValue(int64(-i)), types.IntValue(int64(i % 2))}
	}
	var o Options
	paths := writeFiles(t, &o, gzipped(exported(t, "parquet", columns, rows)))
	got, outcome, err := readRows(paths, nil, o)
	if !slices.Equal(outcome.Inferred, columns) || !slices.EqualFunc(got, rowsOf(batchOf(columns, rows)), slices.Equal) {
		t.Errorf("got %d rows of %s: %v", len(got), describe(outcome.Inferred), err)
	}
}

func TestParquetAmongOtherFiles(t *testing.T) {
	one := func(typ types.Type, value types.Value) string {
		return exported(t, "parquet", []types.Column{{Name: "n", Type: typ}}, [][]types.Value{{value}})
	}
	small, large := one(types.Of(types.Integer), types.IntValue(7)), one(types.Of(types.BigInt), types.IntValue(1<<53+1))
	half, cents := one(types.Of(types.Double), types.Value{Float: 0.5}), one(types.DecimalOf(9, 2), types.IntValue(150))
	for want, contents := range map[string][]string{
		"n INTEGER 7/7/∅":                        {small, small, "n\n\n"},
		"n BIGINT 7/9007199254740993":            {small, large},
		"n DOUBLE 7.0/0.5":                       {small, half},
		"n DECIMAL(38,1) 9007199254740993.0/0.5": {large, half},
		"n DECIMAL(38,2) 1.50/2.00":              {cents, `{"n":2}`},
		"n VARCHAR 007/7":                        {"n\n007\n", small},
		"n VARCHAR 1/7":                          {one(types.Of(types.Text), types.TextValue("1")), small},
	} {
		rows, _ := loadNoted(t, nil, Options{}, contents...)
		if got := infer(t, Options{}, contents...) + " " + rows; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	if got := load(t, []types.Column{types.Named("n", types.Integer)}, Options{}, cents); got != `a.csv: row 1: column "n": "1.50" is not INTEGER: it has a fraction` {
		t.Errorf("got %s", got)
	}
}

// The properties are checked on the same values each time, unless -rapid.seed asks for others.
func init() { _ = flag.Set("rapid.seed", "1") }
