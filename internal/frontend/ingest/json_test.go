package ingest

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/scand-db/scand/internal/data/types"
)

const ordersJSON = `{"id":1,"name":"Ann","sum":1234.5,"day":"2026-03-04"}
{"id":2,"name":"Bob","sum":-0.25,"day":"2026-03-25"}
{"id":3,"name":null}
`

func TestShapesOfJSON(t *testing.T) {
	array := "[" + strings.ReplaceAll(strings.TrimSpace(ordersJSON), "\n", ",") + "]"
	indent := []string{"{", "{\n  ", `,"`, ",\n  \"", "}", "\n}"}
	for _, content := range []string{
		ordersJSON, array, replaced(array, indent...), replaced(ordersJSON, indent...), gzipped(array), zstandard(ordersJSON),
		wide(ordersJSON, unicode.LittleEndian), "\ufeff\n" + replaced(ordersJSON, "\n", ",\r\n\r\n"), replaced(array, "},{", "}]\n[{"),
		replaced(ordersJSON, "2026-03-04", "04.03.2026", "2026-03-25", "25.03.2026", "null", `null,"sum":"","day":"N/A"`),
		replaced(ordersJSON, "1234.5", `"1234.5"`, `"id":2`, `"ID":2`),
		`[[1,"Ann",1234.5,"2026-03-04"],[2,"Bob",-0.25,"2026-03-25"],[3,null,null,null]]`,
	} {
		for _, columns := range [][]types.Column{nil, orderColumns} {
			if rows, _ := loadNoted(t, columns, Options{}, content); rows != ordersRows {
				t.Errorf("%q gave %s", content, rows)
			}
		}
	}
}

func TestInferJSON(t *testing.T) {
	for content, want := range map[string]string{
		`{"a":"12","b":"true","c":12345678901234567890,"d":{"e":[1]},"":null}`: "a VARCHAR, b VARCHAR, c DECIMAL(38,0), d VARCHAR, column0 VARCHAR",
		"{\"a\":1.234}\n{\"a\":\"nan\",\"b\":true}":                            "a DOUBLE, b BOOLEAN",
		strings.Repeat("{\"a\":1}\n", chunkRecords) + `{"b":1,"a":"x"}`:        "a VARCHAR, b BIGINT",

		"{\"a\":1}\n{\"a\":\n{\"a\":3}\n": `a.csv:2: column "a": the JSON is cut short`,
		"{\"a\":1\n{\"a\":2}\n":           "a.csv:1: the JSON is cut short",
		"[{\"a\":1},\n{\"a\":2}":          "a.csv:2: the array is never closed; is the file truncated?",
		"[{\"a\":1},\n{\"a\":":            "a.csv:2: the JSON is cut short",
		"[{\"a\":1}]\nmore":               `a.csv:2: expected the end of the file, found "more"`,
		"[{\"a\":1},\n7]":                 `a.csv:2: expected a JSON object or array, found "7"`,
		`{"a":1,"a":2}`:                   `a.csv:1: column "a": the record has two values for it`,
		"[]":                              "a.csv: the file is empty, so there are no columns to infer",
	} {
		if got := infer(t, Options{}, content); got != want {
			t.Errorf("%.60q:\n got %s\nwant %s", content, got, want)
		}
	}
}

func TestLongJSONArray(t *testing.T) {
	content := []byte("[")
	for i := range 2 * chunkRecords {
		content = fmt.Appendf(content, "{\"id\":%d,\n\"note\":\"]},\\\"\"},\n", i)
	}
	if got := load(t, sales, Options{}, string(content)+`{"id":"x"}]`); got != fmt.Sprintf(`a.csv:%d: column "id": "x" is not INTEGER`, 4*chunkRecords+1) {
		t.Errorf("got %.200s", got)
	}
}

func TestJSONLimits(t *testing.T) {
	var keys strings.Builder
	for i := range types.MaxColumns + 1 {
		fmt.Fprintf(&keys, "{\"k%d\":1}\n", i)
	}
	for content, want := range map[string]string{
		keys.String(): "a.csv:2001: there are more than 2000 keys",
		`[{"a":"` + strings.Repeat("x", maxRecord):                          "a.csv:1: the record is longer than 64 MiB",
		`{"a":` + strings.Repeat("[", 1e5) + strings.Repeat("]", 1e5) + "}": `a.csv:1: column "a": the JSON is malformed`,
	} {
		if got := infer(t, Options{}, content); !strings.HasPrefix(got, want) {
			t.Errorf("%.20q: got %.200s", content, got)
		}
	}
}
