package ingest

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// mangled returns one of some texts, and now and then changes, adds or drops a byte of it.
func mangled(r *rand.Rand, rarity int, letters string, texts ...string) string {
	text := texts[r.IntN(len(texts))]
	for r.IntN(rarity) == 0 {
		at := r.IntN(len(text) + 1)
		text = text[:at] + string(letters[r.IntN(len(letters))])[:r.IntN(2)] + text[min(len(text), at+r.IntN(2)):]
	}
	return text
}

func TestRunsAgreeWithCasts(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for _, typ := range []types.Type{
		types.Of(types.BigInt), types.Of(types.UTinyInt), types.Of(types.UBigInt), types.Of(types.Date), types.Of(types.Text),
		types.Of(types.Timestamp), types.Of(types.Boolean),
		types.DecimalOf(4, 2), types.DecimalOf(9, 1), types.DecimalOf(12, 7), types.DecimalOf(18, 8), types.DecimalOf(38, 20),
	} {
		var data []byte
		g := grid{width: 1}
		for range 10_000 {
			start := len(data)
			data = append(data, mangled(r, 2, "0123456789012.-/: \x00", "7", "255", "-12.50", "99.99", ".1234567", "12345678", "123456789012345678",
				"2024-02-29", "2023-02-28", "2023-12-31", "0000-01-01", "2023-12-31 23:59:59", "0001-01-01T00:00:00.5",
				"9999-12-31 19:50:09.123456", "true", "false", strings.Repeat("x", 48))...)
			g.fields = append(g.fields, field{start: int32(start), end: int32(len(data))})
		}
		taken := 0
		for got := vector.New(typ); g.more(); g.position++ {
			first := g.position
			got.Reset(typ)
			g.appendRun(got, data)
			for row, f := range g.fields[first:g.position] {
				want := vector.New(typ)
				if err := literal.AppendExact(want, data[f.start:f.end]); err != nil || want.Value(0) != got.Value(row) {
					t.Fatalf("%q as %s gives %v: %v", data[f.start:f.end], typ, got.Value(row), err)
				}
			}
			taken += got.Len()
		}
		if taken < 100 && typ.Scale < types.NarrowDigits {
			t.Errorf("runs took only %d values of %s", taken, typ)
		}
	}
}

func TestRunsTakeEmptyFields(t *testing.T) {
	data := []byte("12345678" + strings.Repeat(" ", 100))
	for _, c := range []struct {
		kind    types.Kind
		empties empties
		want    string
	}{
		{types.Text, emptyEndsRun, "[[1]]"},
		{types.Text, bareIsNull, "[[1] [NULL] [] [2]]"},
		{types.Text, emptyIsNull, "[[1] [NULL] [NULL] [2]]"},
		{types.BigInt, emptyEndsRun, "[[1]]"},
		{types.BigInt, bareIsNull, "[[1] [NULL]]"},
		{types.BigInt, emptyIsNull, "[[1] [NULL] [NULL] [2]]"},
	} {
		g := grid{width: 1, empties: c.empties, fields: []field{{end: 1}, {}, {quoted: true}, {start: 1, end: 2}}}
		v := vector.New(types.Of(c.kind))
		g.appendRun(v, data)
		var rows [][]string
		for row := range v.Len() {
			rows = append(rows, []string{"NULL"})
			if !v.IsNull(row) {
				rows[row][0] = string(literal.Format(nil, v, row))
			}
		}
		if got := fmt.Sprint(rows); got != c.want || g.position != v.Len() {
			t.Errorf("%+v gives %s, and passes %d fields", c, got, g.position)
		}
	}
}

// randomCSV returns records of about three fields, in a dialect of any kind.
func randomCSV(r *rand.Rand) (dialect, []byte) {
	d := dialect{delimiter: ',', padded: r.IntN(8) == 0, unquoted: r.IntN(8) == 0, backslash: r.IntN(8) == 0}
	if r.IntN(8) == 0 {
		d.comment = "a"
	}
	var data []byte
	for range r.IntN(300) {
		data = append(data, mangled(r, 8, "\",\r\n\\ #", "a,bc,def\n", "1,,\r\n", `"a,b",c,""`+"\n", "b,\"two\nlines\",\"c\"\r\n", `b,"c""d",e`+"\n", ",,\n")...)
	}
	return d, data
}

func TestSimpleRecordsAgreeWithSplit(t *testing.T) {
	r, simple := rand.New(rand.NewPCG(1, 1)), 0
	for range 500 {
		d, data := randomCSV(r)
		s := stripe{splitter: splitter{dialect: d, data: data}, grid: grid{width: 3}}
		for s.splitter.more(false) {
			singly := splitter{dialect: d, data: data, at: s.at}
			s.fields = s.fields[:0]
			if !s.splitSimple([]byte("a,bc,def\n")) {
				ends := newBoundaries(data, d, true)
				s.at, _ = ends.end(s.at)
				continue
			}
			for got := range slices.Chunk(s.fields, s.width) {
				start := singly.at
				want, err := singly.split(nil)
				if text := string(data[start:singly.at]); err != nil || !slices.Equal(got, want) || isBare(got) || text == "a,bc,def\n" {
					t.Fatalf("in %+v, %q gives %v, not %v: %v", d, text, got, want, err)
				}
				simple++
			}
			if s.at != singly.at {
				t.Fatalf("in %+v, the records of %q end at %d, not %d", d, data, s.at, singly.at)
			}
		}
	}
	if simple < 10_000 {
		t.Errorf("only %d records were simple", simple)
	}
}

func TestChunkerAgreesWithBoundaries(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		d, data := randomCSV(r)
		most := limit{records: 1 + r.IntN(400), bytes: 1 + r.IntN(4000)}
		var want []int32
		size := 0
		for ends := newBoundaries(data, d, true); size < min(len(data), most.bytes) && len(want) < most.records; {
			_, skipped := d.skippedLine(data, size, false)
			size, _ = ends.end(size)
			if !skipped {
				want = append(want, int32(size))
			}
		}
		cut := r.IntN(len(data) + 1)
		c := chunker{pending: slices.Clone(data[:cut]), stream: bytes.NewReader(data[cut:])}
		_, got, err := c.measure(d, most, false)
		if err != nil || got != size || !slices.Equal(c.records, want) || c.measured.breaks != countBreaks(data[:size]) {
			t.Fatalf("in %+v, %q has records up to %v, not %v, and %d line breaks: %v", d, data, c.records, want, c.measured.breaks, err)
		}
	}
}

func TestJSONStripesAgreeWithSingleRecords(t *testing.T) {
	columns := append(slices.Clone(sales), types.Column{Name: "n", Type: types.Of(types.BigInt), Default: "5"}, types.Named("doc", types.JSON))
	columns[0].NotNull = true
	r, striped := rand.New(rand.NewPCG(1, 1)), 0
	for round := range 3000 {
		var data []byte
		var records []span
		for range 6 {
			start := len(data)
			data = append(data, mangled(r, 6, `{}[]",:\ 0.-e`,
				`{"id":1,"Note":"a, {b}","price":10.50,"day":"2024-01-05"}`, `{"id": -20, "note": "\"\u00e9\\", "price": 0.5, "n": null }`,
				`{"day":null,"doc":{"a":["}"]},"id":"3","Note":""}`, `{"id":0,"Note":12,"doc":"x","more":[1],"n":100}`, `{"id":1,"ID":2}`)...)
			records = append(records, span{start, len(data)})
		}
		data = append(data, strings.Repeat(`"},`, r.IntN(20))...)
		newRows := func() *JSONRows {
			rows := NewJSONRows(columns)
			rows.IgnoreExtra, rows.converters = round%2 == 0, make([]converter, len(columns))
			return rows
		}
		got, want := vector.NewBatch(types.OfColumns(columns)), vector.NewBatch(types.OfColumns(columns))
		s, singly := newJSONStripe(newRows(), data), newRows()
		n := s.splitSome(records)
		if !s.appendTo(got) {
			n = 0
		}
		for _, at := range records[:n] {
			if err := singly.Append(want, data[at.start:at.end]); err != nil {
				t.Fatalf("%s was taken: %v", data[at.start:at.end], err)
			}
		}
		if !got.IsRectangular() || fmt.Sprint(rowsOf(got)) != fmt.Sprint(rowsOf(want)) {
			t.Fatalf("%s gives %q, not %q", data, rowsOf(got), rowsOf(want))
		}
		striped += n
	}
	if striped < 2000 {
		t.Errorf("stripes took only %d records", striped)
	}
}

func TestLinesAreCountedAcrossWindowsAndChunks(t *testing.T) {
	for _, end := range []string{"\n", "\r\n", "\r", "\r\r\n"} {
		rows := strings.Repeat("1,plain,1.50,2024-01-05"+end+`2,"two`+end+`lines",2.5,2024-01-06`+end+end, chunkRecords/2+1)
		got := load(t, sales, Options{}, "id,Note,price,day"+end+rows+"x,,,"+end)
		if want := fmt.Sprintf("a.csv:%d: ", 2+4*(chunkRecords/2+1)); !strings.HasPrefix(got, want) {
			t.Errorf("with %q, got %.80s, want %s", end, got, want)
		}
	}
}
