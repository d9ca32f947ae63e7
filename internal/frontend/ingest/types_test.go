package ingest

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// declared returns columns such as "a INTEGER!", where ! is NOT NULL.
func declared(t testing.TB, definitions ...string) (columns []types.Column) {
	t.Helper()
	for _, definition := range definitions {
		name, text, _ := strings.Cut(definition, " ")
		text, notNull := strings.CutSuffix(text, "!")
		typ, err := sql.ParseType(text)
		if err != nil {
			t.Fatal(err)
		}
		columns = append(columns, types.Column{Name: name, Type: typ, NotNull: notNull})
	}
	return columns
}

// checkValues loads one value into a column of each type. A want that starts with ! is part of an error.
func checkValues(t *testing.T, before, after string, cases [][3]string) {
	t.Helper()
	for _, c := range cases {
		got := load(t, declared(t, "n INTEGER", "v "+c[0]), Options{}, before+c[1]+after)
		if reason, fails := strings.CutPrefix(c[2], "!"); fails && !strings.Contains(got, reason) || !fails && got != "1|"+c[2] {
			t.Errorf("%s as %s: got %s, want %s", c[1], c[0], got, c[2])
		}
	}
}

func TestCSVIntoEveryType(t *testing.T) {
	checkValues(t, "n,v\n1,", "\n", [][3]string{
		{"TINYINT", "-128", "-128"},
		{"TINYINT", "128", `!a.csv:2: column "v": "128" is not TINYINT`},
		{"UTINYINT", "-1", "!is not UTINYINT"},
		{"USMALLINT", `"65,535"`, "65535"},
		{"UINTEGER", "4294967296", "!is not UINTEGER"},
		{"UBIGINT", "-5", "!is not UBIGINT"},
		{"UBIGINT", "18446744073709551615", "18446744073709551615"},
		{"HUGEINT", "-5", "-5"},
		{"SMALLINT", "1.5", "!is not SMALLINT"},
		{"FLOAT", "1.1", "1.1"},
		{"TIME", "3:05 PM", "15:05:00"},
		{"TIME", "10:00:00+02", "!time zone"},
		{"TIMESTAMPTZ", "2026-01-31T12:00:00+05:30", "2026-01-31 06:30:00+00"},
		{"TIMESTAMPTZ", "31/Jan/2026:15:05:00 -0100", "2026-01-31 16:05:00+00"},
		{"TIMESTAMPTZ", "31/01/2026 15:05", "2026-01-31 15:05:00+00"},
		{"TIMESTAMP[]", "[2026-01-31 12:00:00+02]", "!is not TIMESTAMP"},
		{"BLOB", "NULL", "NULL"},
		{"BLOB", `a\xff`, `a\xFF`},
		{"INET", "10.0.0.0/8", "10.0.0.0/8"},
		{"JSON", `"{""a"": 1}"`, `{"a": 1}`},
		{"JSON", "{", "!is not JSON"},
		{"VARCHAR[]", `"[a, 'b c']"`, "[a, b c]"},
		{"VARCHAR[]", `"[""\u00e9"", null]"`, "[é, NULL]"},
		{"MAP(VARCHAR, INTEGER)", `"{""a"": 1}"`, "{a=1}"},
	})
}

func TestJSONIntoEveryType(t *testing.T) {
	const point = "STRUCT(x INTEGER, y DATE[])"
	checkValues(t, `{"n": 1, "v": `, "}\n", [][3]string{
		{"JSON", `"a\u0041"`, `"a\u0041"`},
		{"JSON", `{"a": [1.10, 1e400]}`, `{"a":[1.10,1e400]}`},
		{"TINYINT[]", `[1, null, "2"]`, "[1, NULL, 2]"},
		{"TINYINT[]", `[1, 300]`, `!column "v": element 2: "300" is not TINYINT`},
		{"TINYINT[]", `{"a": 1}`, "!is not TINYINT[]"},
		{"TINYINT[]", `5`, "!is not TINYINT[]"},
		{"VARCHAR[]", `["NULL", "", {"a": 1}]`, `['NULL', '', '{"a":1}']`},
		{"TIMESTAMP[]", `["2026-01-31T12:00:00+02:00"]`, "!--to-utc"},
		{point, `{"Y": ["31-Jan-2026"]}`, "{'x': NULL, 'y': [2026-01-31]}"},
		{point, `[1, []]`, "{'x': 1, 'y': []}"},
		{point, `{"x": 1, "X": 2}`, "!two values"},
		{point, `{"z": 1}`, `!no field named "z" (--ignore-extra leaves it out)`},
		{"MAP(INTEGER, JSON)", `{"2": "a", "1": null}`, `{2='"a"', 1=NULL}`},
		{"MAP(INTEGER, JSON)", `{"1": 1, "01": 2}`, "!two values"},
	})
}

func TestWholeDocuments(t *testing.T) {
	for content, want := range map[string]string{
		"{\"a\": 1}\n{\"doc\": 2}\n[3]\n": `{"a": 1}/{"doc": 2}/[3]`,
		`[{"a": 1}, {"b": 2}]`:            `{"a": 1}/{"b": 2}`,
		"{\"doc\": {\"a\": 1}}\n":         `{"a":1}`,
		"{\"doc\": 1}\n{\"a\": 1}\n":      `a.csv:2: the table has no column named "a" (--ignore-extra leaves it out)`,
	} {
		if got := load(t, declared(t, "doc JSON"), Options{}, content); got != want {
			t.Errorf("%q: got %s, want %s", content, got, want)
		}
	}
}

func TestRowsWithoutANotNullValueAreSetAside(t *testing.T) {
	o := Options{Rejects: filepath.Join(t.TempDir(), "rejects.csv")}
	got := load(t, declared(t, "a VARCHAR", "b INTEGER!"), o, "a,b\nx,1\ny,\nz,3\n", "a\nw\n", "{\"b\": 4}\n{\"a\": \"v\"}\n{\"b\": null}\n")
	if got != "x|1/z|3/"+null+"|4" {
		t.Errorf("got %s", got)
	}
	rejects, err := os.ReadFile(o.Rejects)
	if err != nil {
		t.Fatal(err)
	}
	for _, place := range []string{"a.csv,3,b,", "b.csv,2,b,", "c.csv,2,b,", "c.csv,3,b,"} {
		if !strings.Contains(string(rejects), place+`"it is NOT NULL`) {
			t.Errorf("the rejects lack %s:\n%s", place, rejects)
		}
	}
}

func TestRichTypes(t *testing.T) {
	const uuid = `"0f8fad5b-d9cb-469f-a165-70867728950e"`
	for _, c := range []struct{ values, plain, rich string }{
		{`"2026-01-31T12:00:00+02:00"|"2026-01-31"`, "VARCHAR", "TIMESTAMP WITH TIME ZONE"},
		{`"31/Jan/2026:15:05:00 +0100"`, "VARCHAR", "TIMESTAMP WITH TIME ZONE"},
		{`"2026-01-31T12:00:00Z"`, "TIMESTAMP", "TIMESTAMP WITH TIME ZONE"},
		{`"2026-01-31 12:00:00"`, "TIMESTAMP", "TIMESTAMP"},
		{`"2026-01-31T12:00:00.123456789Z"`, "VARCHAR", "VARCHAR"},
		{`"09:30"|"23:59:59.5"`, "VARCHAR", "TIME"},
		{`"9:30"`, "VARCHAR", "VARCHAR"},
		{uuid, "VARCHAR", "UUID"},
		{uuid + `|"x"`, "VARCHAR", "VARCHAR"},
		{`{"a": 1}|5|"x"`, "VARCHAR", "JSON"},
		{`[1, 2.5]|[]|[null]`, "VARCHAR", "DOUBLE[]"},
		{`["a"]|["1"]`, "VARCHAR", "VARCHAR[]"},
		{`[1]|["a"]`, "VARCHAR", "JSON"},
		{`[1]|2`, "VARCHAR", "JSON"},
		{`[[1]]`, "VARCHAR", "JSON"},
		{`[]`, "VARCHAR", "JSON"},
	} {
		content := `{"v": ` + strings.ReplaceAll(c.values, "|", "}\n{\"v\": ") + "}\n"
		plain, rich := infer(t, Options{}, content), infer(t, Options{RichTypes: true}, content)
		if plain != "v "+c.plain || rich != "v "+c.rich {
			t.Errorf("%s: got %s, and with rich types %s", c.values, plain, rich)
		}
		_, notes := loadNoted(t, nil, Options{}, content)
		if want := c.plain == "VARCHAR" && c.rich != c.plain; strings.Contains(notes, "--rich-types") != want {
			t.Errorf("%s: the notes are %q", c.values, notes)
		}
	}
	if got := infer(t, Options{RichTypes: true}, `{"v": {"a": 1}}`, "v\nword\n"); got != "v VARCHAR" {
		t.Errorf("objects and the words of a CSV file are %s", got)
	}
}
