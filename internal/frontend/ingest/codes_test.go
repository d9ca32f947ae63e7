package ingest

import (
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/ingest/locale"
)

// guessCase is a file for a new table, with its rows or the start of its error, and a part of its notes.
type guessCase struct{ content, want, note string }

func checkGuesses(t *testing.T, columns []types.Column, o Options, cases []guessCase) {
	t.Helper()
	for _, c := range cases {
		got, notes := loadNoted(t, columns, o, c.content)
		refused := strings.HasPrefix(c.want, "a.csv") && strings.HasPrefix(got, c.want)
		if refused {
			notes = got
		}
		if got != c.want && !refused || !strings.Contains(notes, c.note) {
			t.Errorf("%.200q:\n got %.200s\nwant %.200s\nwith %q in the notes %s", c.content, got, c.want, c.note, notes)
		}
	}
}

func TestCodesKeepTheirText(t *testing.T) {
	checkGuesses(t, nil, Options{}, []guessCase{
		{"c\n88e2\n5120\n", "88e2/5120", `"c" is VARCHAR, as "88e2" could be a code (--type`},
		{"c\n0e12\n5120\n", "0e12/5120", "could be a code"},
		{"c\n4e2\n7\n", "400.0/7.0", "a number with an exponent (--type"},
		{"c\n25e2\n0.5\n", "2500.0/0.5", "a number with an exponent (--type"},
		{`{"c":25e2}`, "2500.0", ""},
		{"c\n1.2\n1.20\n1.21\n", "1.2/1.20/1.21", `"1.20" could be a version (--type`},
		{"os_version\n22.04\n22.10\n", "22.04/22.10", "could be a version"},
		{"c\n3.9\n3.10\n", "3.9/3.1", `"3.10" is a number, not a version`},
		{"c\n2.5\n2.50\n1.05\n", "2.5/2.5/1.05", ""},
		{"c\n2025.7.1\n2025.10.11\n", "2025.7.1/2025.10.11", `"2025.7.1" could be a date (--date-order)`},
		{"c\n2025.07.01\n", "2025-07-01", "is a date, not a version (--type"},
		{"c\n6.1.7601\n6.3.9600\n", "6.1.7601/6.3.9600", "could be a code"},
		{"c\n4711-01-02\n", "4711-01-02", "could be a code"},
		{"c\n20250701-1015\n", "20250701-1015", "could be a date"},
		{"c\n+44\n+1\n", "+44/+1", "could be a code"},
		{"c\n+4420794600\n0\n", "+4420794600/0", "could be a code"},
		{"c\n+1.4155550100\n", "+1.4155550100", "could be a code"},
	})
	checkGuesses(t, nil, Options{Dates: locale.DateStyle{Order: locale.YMD}}, []guessCase{{"c\n2025.7.1\n", "2025-07-01", ""}})
}

func TestNumbersAsProgramsPrintThem(t *testing.T) {
	checkGuesses(t, nil, Options{}, []guessCase{
		{"c\n+3\n-4\n", "3/-4", ""},
		{"c\n+3\n0\n", "3/0", ""},
		{"c\n+0.25\n+12.5\n", "0.25/12.5", ""},
		{"c;d\n+1.200,5;x\n-3,5;y\n", "1200.5|x/-3.5|y", ""},
		{"c\n+1.23456789E+02\n", "123.456789", ""},
		{"c\n1\n+Infinity\n-nan\n", "1.0/inf/nan", ""},
		{"c\n0.20000000000000001\ninf\n", "0.2/inf", "printed with extra digits (--type"},
		{"c\n6.999999999999999556e-01\n2.500000000000000000e+00\n", "0.7/2.5", "extra digits"},
		{"c\n0.70000000000000000001\n", "0.70000000000000000001", ""},
		{`{"c":+1}`, "a.csv:1: ", "expected a JSON value"},
	})
}

func TestListsDoNotSetTheDecimalMark(t *testing.T) {
	checkGuesses(t, nil, Options{}, []guessCase{
		{"m\tdoors\n2.375\t4,1\n", `a.csv:2: column "m": "2.375" is ambiguous`, "--decimal"},
		{"m;doors\n2.375;1,4\n1.125;2\n", `a.csv:2: column "m": "2.375" is ambiguous`, "--decimal"},
		{"m,doors\n\"2,375\",\"1,4\"\n", `a.csv:2: column "m": "2,375" is ambiguous`, "--decimal"},
		{"m|doors\n2.5|1,4\n", "2.5|1,4", `"doors" is VARCHAR`},
		{"m\tprice\n2.375\t4,05\n", "2375|4.05", "the decimal mark is a comma"},
		{"m;price\n2.375;12,5\n1.125;2\n", "2375|12.5/1125|2.0", "the decimal mark is a comma"},
	})
}
