package shred

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/jsontext"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// split returns a joiner of all the parts of some documents, or nil if they stay whole.
func split(documents ...string) *Joiner {
	docs := vector.New(types.Of(types.JSON))
	for _, doc := range documents {
		docs.AppendText([]byte(doc))
	}
	var s Splitter
	count := s.Split(docs, MaxColumns)
	if count == 0 {
		return nil
	}
	j := &Joiner{Skeleton: &s.Skeleton, Rest: &s.Rest}
	for i := range count {
		c, values := s.Column(i)
		own := vector.New(c.Type())
		own.AppendRange(values, 0, values.Len())
		j.Columns = append(j.Columns, Filling{&c, own})
	}
	return j
}

func expectSameText(t *testing.T, j *Joiner, documents []string) {
	t.Helper()
	for row, doc := range documents {
		if got, err := j.AppendDocument(nil, row); err != nil || string(got) != doc {
			t.Fatalf("%q comes back as %q, %v", doc, got, err)
		}
	}
}

func TestKinds(t *testing.T) {
	for values, want := range map[string]Kind{
		`1 -0 null`: Integers, `1.0 2.50`: Reals, `1 2.5`: Numbers, `1 2.0`: Mixed, `9007199254740993 0.5`: Mixed,
		`true false`: Booleans, `"a" "\u00e9"`: Strings, `"a" 1`: Mixed, `[1] {}`: Mixed,
		`"2026-01-02T03:04:05.10Z" "0001-01-01T00:00:00.00Z"`:       Timestamps,
		`"2026-01-02T03:04:05+00:00" "2026-01-02T03:04:05.5+00:00"`: Timestamps,
		`"2026-01-02T03:04:05Z" "2026-02-30T03:04:05Z"`:             Strings,
		`"2026-01-02T03:04:05Z" "2026-01-02T03:04:05"`:              Strings,
	} {
		var documents []string
		for value := range strings.FieldsSeq(values) {
			documents = append(documents, `{"o":{"k":`+value+`}}`)
		}
		j := split(documents...)
		if c := j.Columns[0]; c.Kind != want || strings.Join(c.Path, ".") != "o.k" {
			t.Errorf("%s: kind %d at %v, not %d", values, c.Kind, c.Path, want)
		}
		expectSameText(t, j, documents)
	}
}

func TestThousandsOfKeys(t *testing.T) {
	var wide strings.Builder
	for i := range 5000 {
		fmt.Fprintf(&wide, `"k%d":%d,`, i, i)
	}
	doc := `{"id":0,` + wide.String() + `"last":true}`
	documents := []string{doc, doc, `{"id":1}`}
	j := split(documents...)
	if len(j.Columns) != MaxColumns || j.Columns[0].Path[0] != "id" {
		t.Errorf("%d columns, of which the first is %v", len(j.Columns), j.Columns[0].Path)
	}
	expectSameText(t, j, documents)
	j.Path = jsontext.Path{{Key: "k4999"}}
	if got, err := j.Find(1); string(got) != "4999" {
		t.Errorf("the last key has %q, %v", got, err)
	}
}

// expectSameValues looks at the joiner's path, through the skeletons and through any column that leads there.
func expectSameValues(t *testing.T, j *Joiner, documents []string) {
	t.Helper()
	for row, doc := range documents {
		want := j.Path.Find([]byte(doc))
		if got, err := j.Find(row); err != nil || !bytes.Equal(got, want) {
			t.Fatalf("%v in %q is %q, %v", j.Path, doc, got, err)
		}
		for _, column := range j.Columns {
			if !column.Leads(j.Path) || jsontext.KindOf(want) <= jsontext.Null {
				continue
			}
			got := j.Path[len(column.Path):].Find(column.AppendJSON(nil, column.Values, row))
			if !bytes.Equal(got, jsontext.AppendCompact(nil, want)) {
				t.Fatalf("the column has %q for %v in %q", got, j.Path, doc)
			}
		}
	}
}

// FuzzSplit holds the parts equal to the documents. It also takes the last of those as a damaged skeleton.
func FuzzSplit(f *testing.F) {
	f.Add(` {"a":{"b":1.50, "c":null},"a":2,"t":"2026-01-02 03:04:05"} `, `{"\u0061":{"b":[1, 2],"d":"x"}}`, "{\"a\":\xffAA,\"b\":\xff_}", "$.a.b")
	f.Add(`{"a":"x\/y","":{"":1}}`, `[1]`, `{"a":null,"a":{"b":1}}`, "//")
	f.Fuzz(func(t *testing.T, a, b, c, pathText string) {
		documents := []string{a, b, a, b}
		if !strings.Contains(c, "\xff") {
			documents = append(documents, c)
		}
		path, err := jsontext.ParsePath(pathText)
		j := split(documents...)
		if j == nil || err != nil || path.HasWildcard() {
			return
		}
		j.Path = path
		if !slices.ContainsFunc(documents, func(doc string) bool { return !jsontext.Valid([]byte(doc)) }) {
			expectSameText(t, j, documents)
			expectSameValues(t, j, documents)
		}
		j.Skeleton = vector.New(types.Of(types.JSON))
		j.Skeleton.AppendText([]byte(c))
		_, _ = j.AppendDocument(nil, 0) // any result will do but a panic
		_, _ = j.Find(0)
	})
}
