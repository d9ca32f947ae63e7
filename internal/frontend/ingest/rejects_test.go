package ingest

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

func TestRejects(t *testing.T) {
	o := Options{Rejects: filepath.Join(t.TempDir(), "bad.csv"), Encoding: "utf-8"}
	paths := writeFiles(t, &o,
		"note,id\na,1\n\"b\nb\",x\nshort\n\"c\"c,3\n\xe9,4\nd,NA\ne,5,6\nf,7",
		"{\"id\":8}\n{\"id\":9,\n{\"note\":\"g\",\"id\":1.5}\n{\"id\":10}",
		exported(t, "parquet", []types.Column{types.Named("id", types.Text)}, [][]types.Value{{{Text: "y"}}, {{Text: "11"}}}))
	rows, outcome, err := readRows(paths, sales[:2], o)
	if got := joinRows(rows); got != "1|a/∅|d/7|f/8|∅/10|∅/11|∅" || outcome.Rejected != 8 {
		t.Errorf("loaded %s and set %d aside: %v", got, outcome.Rejected, err)
	}
	rows, _, err = readRows([]string{o.Rejects}, nil, Options{})
	var got []string
	for _, row := range rows {
		got = append(got, strings.Join(slices.Delete(row, 3, 4), " "))
	}
	if want := []string{
		"a.csv 4 id \"b\nb\",x", "a.csv 5 ∅ short", `a.csv 6 Note "c"c,3`, `a.csv 7 Note \xE9,4`, "a.csv 9 ∅ e,5,6",
		`b.csv 2 ∅ {"id":9`, `b.csv 3 id {"note":"g","id":1.5}`, `c.csv 1 id {"id":"y"}`,
	}; !slices.Equal(got, want) {
		t.Errorf("the rejects are %q: %v", got, err)
	}
}

func TestRejectsKeepTheirOrder(t *testing.T) {
	o := Options{Rejects: filepath.Join(t.TempDir(), "bad.csv")}
	paths := writeFiles(t, &o, "id\nx\n", "id\ny\n", "id\nz\n")
	_, err := Load(t.Context(), paths, sales, o, func(_ []types.Column, r *Reader) error {
		for range paths {
			chunk, _ := r.Next()
			defer func() { _ = chunk.Fill(vector.NewBatch(types.OfColumns(sales))) }()
		}
		return nil
	})
	want := "file,line,column,error,record\n"
	for i, value := range "xyz" {
		want += fmt.Sprintf("%c.csv,2,id,\"\"\"%c\"\" is not INTEGER\",%[2]c\n", 'a'+i, value)
	}
	if got, _ := os.ReadFile(o.Rejects); string(got) != want {
		t.Errorf("got %s: %v", got, err)
	}
}

func TestWhatRejectsDoNotForgive(t *testing.T) {
	o := Options{Rejects: filepath.Join(t.TempDir(), "bad.csv")}
	if got := load(t, sales, o, "id,note\n1,\"a\n2,b\n"); got != `a.csv:2: column "Note": the quote is never closed` {
		t.Errorf("an open quote gave %s", got)
	}
	paths := writeFiles(t, &o, salesFile)
	o.Rejects = paths[0]
	if _, _, err := readRows(paths, sales, o); err == nil || err.Error() != "a.csv: --rejects would overwrite this file" {
		t.Errorf("got %v", err)
	}
}
