package ingest

import (
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

func TestJSONRows(t *testing.T) {
	columns := []types.Column{types.Named("id", types.BigInt), types.Named("Note", types.Text), {Name: "sum", Type: types.DecimalOf(38, 2)}}
	const big = "123456789012345678901234567890123456.78"
	for record, want := range map[string]string{
		`{"id":9223372036854775807,"sum":` + big + `}`:        "9223372036854775807|∅|" + big,
		`{"SUM":"` + big + `", "id": "-9007199254740993"}`:    "-9007199254740993|∅|" + big,
		` [1e3, "a\"\\\/\n\u00e9\ud83d\udd29", null] ` + "\n": "1000|a\"\\/\né🔩|∅",
		`{"note": {"a": [1.10, "} "]}}`:                       `∅|{"a":[1.10,"} "]}|∅`,
		`{"note":1.50}`:                                       "∅|1.50|∅",
		`{}`:                                                  "∅|∅|∅",

		`{"note":"x","sum":` + big + `,"id":1.5}`: `column "id": "1.5" is not BIGINT: it has a fraction`,
		`{"note":null,"id":1,"ID":2}`:             `column "id": the record has two values for it`,
		`{"id":1,"colour":2}`:                     `the table has no column named "colour"`,
		`{"note":"\ud83d"}`:                       `column "note": the escape at "\\ud83d" is not a character`,
		"{\"note\":\"\xe9\"}":                     `column "note": "\xe9" is not valid UTF-8`,
		`{"id":01}`:                               `column "id": expected a JSON value, found "01}"`,
		`{"id":1,}`:                               `expected a key in double quotes, found "}"`,
		`{"id":1} x`:                              `expected the end of the record, found "x"`,
		`{"id":1`:                                 "the JSON is cut short",
		`[1,2]`:                                   "expected an array of 3 values, found 2",
		`7`:                                       `expected a JSON object or array, found "7"`,
	} {
		rows, b := NewJSONRows(columns), vector.NewBatch(types.OfColumns(columns))
		if err := rows.Append(b, []byte(`[1,"before",2]`)); err != nil {
			t.Fatal(err)
		}
		appendErr := rows.Append(b, []byte(record))
		if err := rows.Append(b, []byte(`{"id":3,"note":"after","sum":4}`)); err != nil {
			t.Fatal(err)
		}
		lines := []string{"1|before|2.00", want, "3|after|4.00"}
		if appendErr != nil {
			if lines = append(lines[:1], lines[2]); appendErr.Error() != want {
				t.Errorf("%s:\n got %v\nwant %s", record, appendErr, want)
			}
		}
		if got := joinRows(rowsOf(b)); got != strings.Join(lines, "/") {
			t.Errorf("%s: got %s", record, got)
		}
	}
}
