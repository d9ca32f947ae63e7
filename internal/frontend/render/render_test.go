package render

import (
	"encoding/json"
	"errors"
	"flag"
	"io"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/escape"
)

var sampleColumns = []types.Column{
	{Name: "name", Type: types.Of(types.Text)},
	{Name: "rate", Type: types.DecimalOf(2, 2)},
	{Name: "rate", Type: types.Of(types.Double)},
	{Name: "a,b", Type: types.Of(types.Date)},
}

var sampleValues = [][]string{
	{"東京", "-0.5", "1", "2024-01-05"},
	{"", "NULL", "nan", "NULL"},
	{"a\t\"b\"\n", "0.25", "-inf", "1999-12-31"},
}

func batchOf(t *testing.T, columns []types.Column, rows ...[]string) *vector.Batch {
	t.Helper()
	b := vector.NewBatch(types.OfColumns(columns))
	for _, row := range rows {
		for i, text := range row {
			if text == "NULL" {
				b.Columns[i].AppendNull()
			} else if err := literal.Append(b.Columns[i], []byte(text)); err != nil {
				t.Fatal(err)
			}
		}
		b.Rows++
	}
	return b
}

func rendered(t *testing.T, format string, columns []types.Column, rows ...[]string) string {
	t.Helper()
	var out strings.Builder
	w, err := New(format, &out, columns)
	if err != nil || out.Len() != 0 {
		t.Fatalf("New wrote %q and returned %v", out.String(), err)
	}
	for _, row := range rows {
		err = errors.Join(err, w.Write(batchOf(t, columns, row)))
	}
	if err = errors.Join(err, w.Close()); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestFormats(t *testing.T) {
	objects := []string{
		`{"name":"東京","rate":-0.50,"rate_1":1.0,"a,b":"2024-01-05"}`,
		`{"name":"","rate":null,"rate_1":"nan","a,b":null}`,
		`{"name":"a\t\"b\"\n","rate":0.25,"rate_1":"-inf","a,b":"1999-12-31"}`,
	}
	want := map[string]struct{ full, empty string }{
		"table": {`name     | rate | rate | a,b
---------+------+------+-----------
東京     | -.50 |  1.0 | 2024-01-05
         | NULL |  nan | NULL
a\t"b"\n |  .25 | -inf | 1999-12-31
`, "name | rate | rate | a,b\n-----+------+------+----\n"},
		"csv": {"name,rate,rate,\"a,b\"\n東京,-.50,1.0,2024-01-05\n\"\",,nan,\n\"a\t\"\"b\"\"\n\",.25,-inf,1999-12-31\n",
			"name,rate,rate,\"a,b\"\n"},
		"tsv": {"name\trate\trate\ta,b\n東京\t-.50\t1.0\t2024-01-05\n\"\"\t\tnan\t\n\"a\t\"\"b\"\"\n\"\t.25\t-inf\t1999-12-31\n",
			"name\trate\trate\ta,b\n"},
		"json":  {"[\n" + strings.Join(objects, ",\n") + "\n]\n", "[]\n"},
		"jsonl": {strings.Join(objects, "\n") + "\n", ""},
	}
	for _, format := range Formats {
		if format == "parquet" {
			continue // which is tested by loading it
		}
		if got := rendered(t, format, sampleColumns, sampleValues...); got != want[format].full {
			t.Errorf("%s:\n%s\nwant:\n%s", format, got, want[format].full)
		}
		if got := rendered(t, format, sampleColumns); got != want[format].empty {
			t.Errorf("%s without rows: %q, want %q", format, got, want[format].empty)
		}
	}
	if _, err := New("xml", io.Discard, sampleColumns); err == nil || !strings.Contains(err.Error(), "table, csv") {
		t.Errorf("an unknown format gave %v", err)
	}
}

func TestTableStreamsAfterItsSample(t *testing.T) {
	columns := []types.Column{{Name: "s", Type: types.Of(types.Text)}, {Name: "n", Type: types.Of(types.BigInt)}}
	var out strings.Builder
	w, _ := New("table", &out, columns)
	for range sampleRows {
		if err := w.Write(batchOf(t, columns, []string{"ab", "10"})); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Write(batchOf(t, columns, []string{"longer", "12345"}, []string{"a", "1"})); err != nil {
		t.Fatal(err)
	}
	if want := "s  |  n\n---+---\n" + strings.Repeat("ab | 10\n", sampleRows) + "longer | 12345\na  |  1\n"; out.String() != want {
		t.Errorf("before Close the output ends with %q", out.String()[max(out.Len()-40, 0):])
	}
}

func TestJSONKeepsAnyText(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want, got := rapid.String().Draw(t, "text"), ""
		if err := json.Unmarshal(AppendJSONString(nil, []byte(want)), &got); err != nil || got != want {
			t.Fatalf("read back %q, %v", got, err)
		}
	})
}

func TestEscape(t *testing.T) {
	got := escape.Escape("é\x1b[2J\x7f\u009b\u202e\u2028\xff\r\\")
	if want := `é\x1b[2J\x7f\u009b\u202e\u2028\xff\r\`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestWriteErrorsAreReturned(t *testing.T) {
	r, closed := io.Pipe()
	r.Close()
	for _, format := range Formats {
		w, _ := New(format, closed, sampleColumns)
		_ = w.Write(batchOf(t, sampleColumns, sampleValues...))
		if err := w.Close(); !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("%s: Close returned %v", format, err)
		}
	}
}

// The properties are checked on the same values each time, unless -rapid.seed asks for others.
func init() { _ = flag.Set("rapid.seed", "1") }
