package ingest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding/unicode"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/spill"
)

const null = "∅"

var sales = []types.Column{
	{Name: "id", Type: types.Of(types.Integer)},
	{Name: "Note", Type: types.Of(types.Text)},
	{Name: "price", Type: types.DecimalOf(9, 2)},
	{Name: "day", Type: types.Of(types.Date)},
}

// writeFiles saves each content as a file, which errors call a.csv, b.csv and so on.
func writeFiles(t testing.TB, o *Options, contents ...string) (paths []string) {
	t.Helper()
	dir := t.TempDir()
	o.Names = map[string]string{}
	for i, content := range contents {
		name := fmt.Sprintf("%c.csv", 'a'+i)
		paths = append(paths, filepath.Join(dir, name))
		o.Names[paths[i]] = name
		if err := os.WriteFile(paths[i], []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return paths
}

// eachBatch loads files and visits their rows. It visits nil whenever the load starts.
func eachBatch(paths []string, columns []types.Column, o Options, visit func(*vector.Batch)) (Outcome, error) {
	return Load(context.Background(), paths, columns, o, func(columns []types.Column, r *Reader) error {
		visit(nil)
		for b := vector.NewBatch(types.OfColumns(columns)); ; b.Reset() {
			chunk, err := r.Next()
			if errors.Is(err, io.EOF) {
				return nil
			}
			if err == nil {
				err = chunk.Fill(b)
			}
			if err != nil {
				return err
			}
			for i, v := range b.Columns {
				if v.Len() != b.Rows {
					panic(fmt.Sprintf("column %d has %d of %d rows", i, v.Len(), b.Rows))
				}
			}
			visit(b)
		}
	})
}

func rowsOf(b *vector.Batch) (rows [][]string) {
	for row := range b.Rows {
		values := slices.Repeat([]string{null}, len(b.Columns))
		for i, v := range b.Columns {
			if !v.IsNull(row) {
				values[i] = string(literal.Format(nil, v, row))
			}
		}
		rows = append(rows, values)
	}
	return rows
}

func readRows(paths []string, columns []types.Column, o Options) (rows [][]string, _ Outcome, _ error) {
	outcome, err := eachBatch(paths, columns, o, func(b *vector.Batch) {
		if b == nil {
			rows = nil
		} else {
			rows = append(rows, rowsOf(b)...)
		}
	})
	return rows, outcome, err
}

// load returns the rows of some files as "a|b/c|d", or the error.
func load(t *testing.T, columns []types.Column, o Options, contents ...string) string {
	t.Helper()
	paths := writeFiles(t, &o, contents...)
	rows, _, err := readRows(paths, columns, o)
	if err != nil {
		return err.Error()
	}
	return joinRows(rows)
}

func joinRows(rows [][]string) string {
	var lines []string
	for _, row := range rows {
		lines = append(lines, strings.Join(row, "|"))
	}
	return strings.Join(lines, "/")
}

func gzipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = io.WriteString(w, text)
	w.Close()
	return out.String()
}

func zstandard(text string) string {
	w, _ := zstd.NewWriter(nil)
	return string(w.EncodeAll([]byte(text), nil))
}

func wide(text string, order unicode.Endianness) string {
	out, _ := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(text)
	return out
}

const salesFile = "id,note,price,day\n1,5\" 🔩,1.5,2024-01-05\n2,\"a \"\"b\"\"\",,\n3,\"\",\"\",2024-01-06\n"

func TestVariantsGiveTheSameRows(t *testing.T) {
	const want = `1|5" 🔩|1.50|2024-01-05/2|a "b"|∅|∅/3||∅|2024-01-06`
	for name, content := range map[string]string{
		"plain":            salesFile,
		"CRLF":             strings.ReplaceAll(salesFile, "\n", "\r\n"),
		"CR":               strings.ReplaceAll(salesFile, "\n", "\r"),
		"blank lines":      "\n\r\n" + strings.ReplaceAll(salesFile, "\n", "\n\n"),
		"lines of spaces":  " \n" + strings.ReplaceAll(salesFile, "\n", "\n  \r\n") + " ",
		"no final newline": strings.TrimSpace(salesFile),
		"tabs":             strings.ReplaceAll(salesFile, ",", "\t"),
		"semicolons":       strings.ReplaceAll(salesFile, ",", ";"),
		"bars":             strings.ReplaceAll(salesFile, ",", "|"),
		"BOM":              "\ufeff" + salesFile,
		"UTF-16LE":         wide(salesFile, unicode.LittleEndian),
		"UTF-16BE, zstd":   zstandard(wide(salesFile, unicode.BigEndian)),
		"two gzip members": gzipped(salesFile[:25]) + gzipped(salesFile[25:]),
	} {
		if got := load(t, sales, Options{}, content); got != want {
			t.Errorf("%s: got %s", name, got)
		}
	}
}

func TestLoad(t *testing.T) {
	for _, c := range []struct {
		o             Options
		content, want string
	}{
		{Options{}, "", ""},
		{Options{}, "id,note", ""},
		{Options{}, " NOTE ,ID\n\"x,\r\ny\" ,7\n,\n", "7|x,\r\ny|∅|∅/∅|∅|∅|∅"},
		{Options{}, "note\na\n\n\"\"\n\n", "∅|a|∅|∅/∅|∅|∅|∅/∅||∅|∅/∅|∅|∅|∅"},
		{Options{NoHeader: true}, "1,a,2,2024-01-05 00:00:00", "1|a|2.00|2024-01-05"},
		{Options{Null: []string{"NA"}}, "id,note\nNA,NA\n1.0,\"NA\"\n", "∅|∅|∅|∅/1|NA|∅|∅"},
		{Options{Delimiter: ':'}, "id:note\n1:a,b\n", "1|a,b|∅|∅"},

		{Options{}, "\nnote,price\n\"a\nb\",1\n\n\"c\r\nd\",\"12,5O\"\n", `a.csv:7: column "price": "12,5O" is not DECIMAL(9,2)`},
		{Options{}, "id,price,day\n1,x,y\nz,1,\n1\n", `a.csv:2: column "price": "x" is not DECIMAL(9,2)`},
		{Options{}, "id,price\n-2147483648,9999999.99\n2147483647,-0.01", "-2147483648|∅|9999999.99|∅/2147483647|∅|-0.01|∅"},
		{Options{}, "id\n2147483648", `a.csv:2: column "id": "2147483648" is not INTEGER`},
		{Options{}, "price\n-10000000.00", `a.csv:2: column "price": "-10000000.00" is not DECIMAL(9,2)`},
		{Options{}, "id\r1\r1.5\r", `a.csv:3: column "id": "1.5" is not INTEGER: it has a fraction`},
		{Options{}, "day\n2024-01-05 10:00\n", `a.csv:2: column "day": "2024-01-05 10:00" is not DATE: it has a time of day`},
		{Options{}, "id,note\n1,a\n2\n", `a.csv:3: expected 2 fields separated by ',', found 1; column "Note" is the first without one`},
		{Options{}, "id;note\n1;a;b\n", `a.csv:2: expected 2 fields separated by ';', found 3`},
		{Options{NoHeader: true}, "1,a,2\n", `a.csv:1: expected 4 fields separated by ',', found 3; column "day" is the first without one`},
		{Options{}, "id,note\n1,\"a\n2,b\n", `a.csv:2: column "Note": the quote is never closed`},
		{Options{}, "id,note\n1,\"a\"b\n", `a.csv:2: column "Note": ` + errAfterQuote.Error()},
		{Options{Encoding: "utf-8"}, "id,note\n1,caf\xe9\n",
			`a.csv:2: column "Note": "caf\xe9" is not valid UTF-8 (give the file's --encoding, such as windows-1252 or gbk)`},
		{Options{}, "x,y\n", `a.csv:1: the table has no column named "x" (if this line is data, give --no-header)`},
		{Options{}, "id,y\n", `a.csv:1: the table has no column named "y" (--ignore-extra leaves it out)`},
		{Options{IgnoreExtra: true}, "y,id\na,1\n", "1|∅|∅|∅"},
		{Options{}, "id,\n1,\n2,x\n", `a.csv:3: field 2: "x" is in no column of the table`},
		{Options{NoQuotes: true}, "id\tnote\n1\t\"a\" b\n", `1|"a" b|∅|∅`},
		{Options{}, strings.Repeat(",", types.MaxColumns), "a.csv:1: " + errTooWide.Error()},
		{Options{}, "id,note;x\n1,2;3\n", `a.csv: the delimiter could be ',' or ';'; say which with --delimiter`},
		{Options{}, "\xff\xfei\x00\x00\xd8d\x00", "a.csv: the text is not valid UTF-16"},
		{Options{}, "PAR1\x15\x04", "a.csv: the file does not end as Parquet does; is it truncated?"},
		{Options{}, gzipped("PK\x03\x04"), unloadable("a.csv", "a ZIP archive or an Excel workbook").Error()},
		{Options{}, "\x7fELF\x02\x00", unloadable("a.csv", "binary data").Error()},
		{Options{Delimiter: '"'}, "", `"\"" cannot be the delimiter`},
		{Options{Header: true, NoHeader: true}, "", "--header and --no-header contradict each other"},
	} {
		if got := load(t, sales, c.o, c.content); got != c.want {
			t.Errorf("%.60q:\n got %s\nwant %s", c.content, got, c.want)
		}
	}
}

func TestEachFileHasItsOwnShape(t *testing.T) {
	got := load(t, sales[:2], Options{}, "id,note\n1,a", "", gzipped("note;id\nb;2\n"))
	if got != "1|a/2|b" {
		t.Errorf("got %s", got)
	}
}

func TestTruncatedFilesAreRefused(t *testing.T) {
	for _, whole := range []string{gzipped(salesFile), zstandard(salesFile)} {
		for n := 4; n < len(whole); n++ {
			if got := load(t, sales, Options{}, whole[:n]); got != "a.csv: the file is truncated" {
				t.Errorf("%d bytes of %q: got %s", n, whole[:2], got)
			}
		}
	}
}

func TestLimits(t *testing.T) {
	long := strings.Repeat("x", types.MaxText)
	if got := load(t, sales, Options{}, "id,note\n1,"+long); len(got) != len("1||∅|∅")+len(long) {
		t.Errorf("the longest value gave %.100s", got)
	}
	if got := load(t, sales, Options{}, "id,note\n1,x"+long); !strings.HasSuffix(got, `x…" is longer than 16777215 bytes`) {
		t.Errorf("one byte more gave %.200s", got)
	}
	got := load(t, sales, Options{}, "id,note\n1,a\n2,\""+strings.Repeat("x\n", maxRecord/2))
	if got != "a.csv:3: the record is longer than 64 MiB; is a quote left open?" {
		t.Errorf("an open quote gave %.100s", got)
	}
}

func TestChunksAndLines(t *testing.T) {
	const rows = 2*chunkRecords + 5
	content := []byte("id,note\r\n")
	for i := range rows {
		content = fmt.Appendf(content, "%d,\"a\r\n\"\"%d\"\r\n\r\n", i, i)
	}
	var o Options
	paths := writeFiles(t, &o, string(content), string(content)+"x,y")
	var sizes []int
	next := 0
	_, err := eachBatch(paths, sales, o, func(b *vector.Batch) {
		if b == nil {
			return
		}
		sizes = append(sizes, b.Rows)
		for row := range b.Rows {
			if want := fmt.Sprintf("a\r\n\"%d", next%rows); string(b.Columns[1].Text(row)) != want {
				t.Fatalf("row %d has %q", next, b.Columns[1].Text(row))
			}
			next++
		}
	})
	if want := []int{chunkRecords, chunkRecords, 5, chunkRecords, chunkRecords}; !slices.Equal(sizes, want) {
		t.Errorf("the chunks have %v rows, want %v", sizes, want)
	}
	if want := fmt.Sprintf(`b.csv:%d: column "id": "x" is not INTEGER`, 3*rows+2); err == nil || err.Error() != want {
		t.Errorf("got %v, want %s", err, want)
	}
}

func TestLoadChecksEveryPath(t *testing.T) {
	var o Options
	paths := writeFiles(t, &o, salesFile)
	if _, err := Load(t.Context(), append(paths, paths[0]+"x"), sales, o, nil); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("got %v", err)
	}
}

func TestSpool(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	path, remove, err := Spool(strings.NewReader(salesFile), spill.Config{})
	if err != nil {
		t.Fatal(err)
	}
	if got, err := os.ReadFile(path); string(got) != salesFile {
		t.Errorf("read back %q, %v", got, err)
	}
	remove()
	if _, _, err := Spool(iotest.ErrReader(io.ErrClosedPipe), spill.Config{}); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("a failing reader gave %v", err)
	}
	quota := spill.NewQuota(10)
	if _, _, err := Spool(strings.NewReader(salesFile), spill.Config{Quota: quota}); err == nil || !strings.Contains(err.Error(), "--spill-limit") || quota.Used() != 0 {
		t.Errorf("input over the quota gave %v, and left %d bytes counted", err, quota.Used())
	}
	if left, _ := os.ReadDir(dir); len(left) != 0 {
		t.Errorf("left behind %v", left)
	}
}

func BenchmarkLineitem(b *testing.B) {
	const rows = 16 * chunkRecords
	content := []byte{}
	for i := range rows {
		content = fmt.Appendf(content, "%d,%d,%d,%d,%d.00,%d.18,0.04,0.02,N,O,1996-03-13,1996-02-12,1996-03-22,DELIVER IN PERSON,TRUCK,%s\n",
			i, i*7919%600000, i*31%30000, i%7, i%50, i*13%100000, "furiously regular courts above the slyly"[i%30:])
	}
	var columns []types.Column
	for i, t := range slices.Concat(
		slices.Repeat([]types.Type{types.Of(types.BigInt)}, 4), slices.Repeat([]types.Type{types.DecimalOf(15, 2)}, 4),
		slices.Repeat([]types.Type{types.Of(types.Text)}, 2), slices.Repeat([]types.Type{types.Of(types.Date)}, 3),
		slices.Repeat([]types.Type{types.Of(types.Text)}, 3)) {
		columns = append(columns, types.Column{Name: fmt.Sprint("c", i), Type: t})
	}
	o := Options{NoHeader: true}
	paths := writeFiles(b, &o, string(content))
	for b.Loop() {
		if _, err := eachBatch(paths, columns, o, func(*vector.Batch) {}); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*rows), "ns/row")
}
