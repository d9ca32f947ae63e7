package main

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func init() { features["formats"] = textFiles }

// textFiles writes CSV and JSON files, and queries that ask for their types and their values.
func textFiles(r *rand.Rand) (setup []string, query func() string) {
	dir, err := os.MkdirTemp(string(testBinaries), "formats")
	if err != nil {
		panic(err)
	}
	files := 0
	save := func(content string) string {
		files++
		path := filepath.Join(dir, fmt.Sprint(files))
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			panic(err)
		}
		return quoteText(path)
	}
	return nil, func() string {
		call, columns := pick(r, randomCSVCall, randomJSONCall)(r, save)
		var items []string
		for _, name := range columns {
			if len(items) == 0 || r.IntN(3) > 0 {
				items = append(items, fmt.Sprintf("typeof(%s), %[1]s::VARCHAR", name))
			}
		}
		return fmt.Sprintf("SELECT %s FROM %s", strings.Join(items, ", "), call)
	}
}

// spelling writes random values of one type.
type spelling func(*rand.Rand) string

func oneOf(texts ...string) spelling { return func(r *rand.Rand) string { return pick(r, texts...) } }

func randomDay(r *rand.Rand) string {
	return fmt.Sprintf("%d-%02d-%02d", 1950+r.IntN(100), 1+r.IntN(12), 1+r.IntN(28))
}

func randomClock(r *rand.Rand) string {
	return fmt.Sprintf("%02d:%02d:%02d%s", r.IntN(24), r.IntN(60), r.IntN(60), pick(r, "", ".5", ".123456"))
}

var (
	bareSpellings = []spelling{
		oneOf("true", "false"),
		func(r *rand.Rand) string { return fmt.Sprint(r.Int64N(2000) - 1000) },
		func(r *rand.Rand) string { return fmt.Sprint(r.Uint64() >> r.IntN(2)) },
		oneOf("1.5", "-0.25", "2", "1e3", "1.25E-7", "123456789.125"),
	}
	stringSpellings = []spelling{
		randomDay, randomClock,
		func(r *rand.Rand) string { return randomDay(r) + " " + randomClock(r)[:len(time.TimeOnly)] + ".25" },
		func(r *rand.Rand) string { return randomDay(r) + "T" + randomClock(r)[:len(time.TimeOnly)] },
		func(r *rand.Rand) string { return randomDay(r) + "T" + randomClock(r) + pick(r, "+02:00", "-05:30") },
		oneOf("pen", "NA", "é", "a b", "x,y", `say "hi"`, "two\nlines", "007", "it's"),
	}
)

func randomCSVCall(r *rand.Rand, save func(string) string) (call string, columns []string) {
	delimiter, null, end := pick(r, ",", ";", "|", "\t"), pick(r, "", "", "NIL"), pick(r, "\n", "\r\n")
	spellings, header := []spelling{bareSpellings[1]}, r.IntN(4) > 0
	for range 1 + r.IntN(4) {
		spellings = append(spellings, pick(r, slices.Concat(bareSpellings, stringSpellings)...))
	}
	var text strings.Builder
	for i := range spellings {
		columns = append(columns, fmt.Sprint(map[bool]string{true: "c", false: "column"}[header], i))
	}
	options := ""
	if r.IntN(4) == 0 {
		text.WriteString("A title" + end)
		options += ", skip = 1"
	}
	if header {
		text.WriteString(strings.Join(columns, delimiter) + end)
	}
	for row := range 3 + r.IntN(20) {
		var cells []string
		for _, spell := range spellings {
			cell := spell(r)
			switch {
			case row > 1 && r.IntN(6) == 0:
				cell = null
			case strings.ContainsAny(cell, ",\"\n") || r.IntN(10) == 0:
				cell = `"` + strings.NewReplacer(`"`, `""`, "\n", end).Replace(cell) + `"`
			}
			cells = append(cells, cell)
		}
		text.WriteString(strings.Join(cells, delimiter) + end)
	}
	if null != "" {
		options += ", nullstr = " + quoteText(null)
	}
	options += pick(r, "", ", delim = "+quoteText(delimiter)) + pick(r, "", fmt.Sprint(", header = ", header))
	options += pick(r, "", "", ", all_varchar = true", ", types = {"+columns[0]+": 'SMALLINT'}", ", types = ['DECIMAL(9,1)']", ", sample_size = -1")
	return "read_csv(" + save(text.String()) + options + ")", columns
}

// randomDocument returns a spelling of JSON values of one random shape. With full set, it writes
// no null and nothing empty, whose type DuckDB calls "NULL".
func randomDocument(r *rand.Rand, depth int, full *bool) spelling {
	var spell spelling
	switch n := r.IntN(4 + 3*min(depth, 1)); n {
	case 0, 1:
		spell = pick(r, bareSpellings...)
	case 2, 3:
		text := pick(r, stringSpellings...)
		spell = func(r *rand.Rand) string { return fmt.Sprintf("%q", text(r)) }
	case 4:
		element := randomDocument(r, depth-1, full)
		spell = func(r *rand.Rand) string {
			var elements []string
			for n := r.IntN(4); len(elements) < n || *full && elements == nil; {
				elements = append(elements, element(r))
			}
			return "[" + strings.Join(elements, pick(r, ",", " , ")) + "]"
		}
	case 5:
		spell, _ = randomObject(r, depth-1, full)
	default:
		spell = oneOf(`1.50`, `"a\u00e9"`, `{"k": [1, null]}`)
		return func(r *rand.Rand) string { return cmp.Or(map[bool]string{true: "true"}[*full], spell(r)) }
	}
	return func(r *rand.Rand) string {
		if !*full && r.IntN(8) == 0 {
			return "null"
		}
		return spell(r)
	}
}

func randomObject(r *rand.Rand, depth int, full *bool) (_ spelling, keys []string) {
	fields := map[string]spelling{}
	for i := range 1 + r.IntN(4) {
		fields[fmt.Sprint("k", i)] = randomDocument(r, depth, full)
	}
	keys = slices.Sorted(maps.Keys(fields))
	return func(r *rand.Rand) string {
		var members []string
		for _, i := range r.Perm(len(keys)) {
			if *full || r.IntN(6) > 0 {
				members = append(members, fmt.Sprintf("%q: %s", keys[i], fields[keys[i]](r)))
			}
		}
		return "{" + strings.Join(members, ",") + "}"
	}, keys
}

func randomJSONCall(r *rand.Rand, save func(string) string) (call string, columns []string) {
	full := true
	record, columns := randomObject(r, 3, &full)
	var records []string
	for range 1 + r.IntN(12) {
		records = append(records, record(r))
		full = false
	}
	layout := pick(r, "newline_delimited", "array", "unstructured")
	text := map[string]string{
		"newline_delimited": strings.Join(records, "\n") + "\n",
		"array":             "[" + strings.Join(records, ",\n") + "]",
		"unstructured":      strings.Join(records, " "),
	}[layout]
	arguments := save(text) + pick(r, "", ", format = "+quoteText(layout))
	switch r.IntN(8) {
	case 0:
		return "read_json_objects(" + arguments + ")", []string{"json"}
	case 1:
		return "read_json(" + arguments + ", records = false)", []string{"json"}
	case 2:
		return "read_json(" + arguments + ", columns = {k0: 'JSON', k1: 'VARCHAR', other: 'DATE'})", []string{"k0", "k1", "other"}
	}
	return "read_json(" + arguments + pick(r, "", "", ", maximum_depth = 2") + ")", columns
}

// TestDuckDBReadsAnExportOfEveryType writes each scalar type, and random nested ones, to Parquet.
func TestDuckDBReadsAnExportOfEveryType(t *testing.T) {
	const scalars = `SELECT (-128)::TINYINT AS a, 32767::SMALLINT AS b, 255::UTINYINT AS c, 65535::USMALLINT AS d, 4294967295::UINTEGER AS e,
		18446744073709551615::UBIGINT AS f, 1.1::FLOAT AS g, TIME '23:59:59.5' AS h, TIMESTAMPTZ '2026-01-31 12:00:00+05:30' AS i,
		'f0000000-0000-0000-0000-000000000001'::UUID AS j, '\x00\xFF'::BLOB AS k, '{"a": 1}'::JSON AS l, '[nan, 1]'::DOUBLE[] AS m,
		'{1=[a, NULL], 2=NULL, 3=[]}'::MAP(INTEGER, VARCHAR[]) AS n, '[{}, NULL, {x=\{a\: 1.5\}}]'::MAP(VARCHAR, VARCHAR)[] AS o`
	queries, r, dir := []string{scalars}, rand.New(rand.NewPCG(*randomSeed, 0)), t.TempDir()
	for len(queries) < *randomEach/3 {
		call, _ := randomJSONCall(r, func(content string) string {
			path := filepath.Join(dir, fmt.Sprint(len(queries), ".json"))
			if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
				t.Fatal(err)
			}
			return quoteText(path)
		})
		if !strings.Contains(call, "maximum_depth") {
			queries = append(queries, "FROM "+call)
		}
	}
	var copies, checks []string
	for i, query := range queries {
		export := quoteText(filepath.Join(dir, fmt.Sprint(i, ".parquet")))
		copies = append(copies, fmt.Sprintf("COPY (%s) TO %s", query, export))
		texts := "SELECT replace(typeof(COLUMNS(*)), 'HUGEINT', 'DECIMAL(38,0)'), COLUMNS(*)::VARCHAR FROM "
		checks = append(checks, texts+"("+query+")", texts+export)
	}
	f := frontend{bin: built(t), flag: "--data", place: t.TempDir()}
	if _, err := f.run(t.Context(), "query", strings.Join(copies, ";\n")); err != nil {
		t.Fatal(err)
	}
	replies, _, err := converse(command(t.Context(), built(t).path("duckdb"), ""), []string{"SET TimeZone = 'UTC'"}, checks)
	if err != nil {
		t.Fatal(err)
	}
	for i, query := range queries {
		if want, got := replies[2*i], replies[2*i+1]; want.err() != nil || got.CSV != want.CSV {
			t.Errorf("%s\ngot  %s %v\nwant %s %v", query, got.CSV, got.err(), want.CSV, want.err())
		}
	}
}
