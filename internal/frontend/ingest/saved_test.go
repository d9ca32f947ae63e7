package ingest

import (
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/ingest/locale"
)

var orderColumns = []types.Column{
	types.Named("id", types.BigInt), types.Named("name", types.Text), types.Named("sum", types.Double), types.Named("day", types.Date),
}

const (
	ordersHead = "id,name,sum,day\n"
	ordersBody = "1,Ann,1234.5,2026-03-04\n2,Bob,-0.25,2026-03-25\n3,,,\n"
	ordersFile = ordersHead + ordersBody
	ordersRows = "1|Ann|1234.5|2026-03-04/2|Bob|-0.25|2026-03-25/3|∅|∅|∅"
)

func replaced(text string, pairs ...string) string {
	return strings.NewReplacer(pairs...).Replace(text)
}

// loadNoted returns the rows of some files, or the error, and the notes.
func loadNoted(t *testing.T, columns []types.Column, o Options, contents ...string) (rows, notes string) {
	t.Helper()
	paths := writeFiles(t, &o, contents...)
	list, outcome, err := readRows(paths, columns, o)
	if err != nil {
		return err.Error(), ""
	}
	return joinRows(list), strings.Join(outcome.Notes, "\n")
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	semicolons := replaced(ordersFile, ",", ";")
	for _, c := range []struct{ content, note string }{
		{ordersFile, ""},
		{"Orders\n" + ordersFile, `skipped 1 line above the table, from "Orders" (--skip)`},
		{"Orders, March 2026\n\n" + ordersFile, "skipped 2 lines above"},
		{"\"Big\" orders\nBy:,Ann,,\n,,,\n" + ordersFile, "skipped 3 lines above"},
		{"Who,,What,\n" + ordersFile, "skipped 1 line above"},
		{"Orders\n\n" + ordersBody, "the first row is data"},
		{ordersHead + ",,[EUR],\n" + ordersBody, `skipped ",,[EUR]," below the header, as a row of units (--subheader 0 keeps it)`},
		{replaced(ordersFile, "1234.5", "１２３４．５"), ""},
		{`"` + strings.TrimSuffix(replaced(ordersFile, ",", `","`, "\n", "\"\n\""), `"`), `every field is in quotes, so "" is NULL`},
		{ordersBody, "the first row is data, so columns go by position (--header)"},
		{replaced(ordersBody, "\n", "|\n", ",", "|"), "separated by \"|\""},
		{"sep=;\r\n" + semicolons, `fields are separated by ";" (--delimiter)`},
		{replaced(ordersFile, ",Ann", `, "Ann"`, ",", ", "), `fields are separated by ", "`},
		{replaced(ordersFile, "\n", ",\n"), ""},
		{ordersHead + replaced(ordersBody, "\n", ",\n"), ""},
		{replaced(ordersFile+",,,\n,,,\n", "\n", "\r\n"), "skipped 2 rows of nothing but delimiters (--blank-rows keep)"},
		{replaced(ordersFile, "3,,,", ordersHead+"3,,,"), "skipped 1 repeat of the header"},
		{ordersFile + "Total,,1234.25,\n\n", `skipped the totals row on line 5, "Total,,1234.25," (--skip-last 0 keeps it)`},
		{semicolons + ";Summe;1234.3;\n;;;\n", "skipped the totals row on line 5"},
		{replaced(semicolons, "1234.5", "1.234,5", "0.25", "0,25"), `in "sum", the decimal mark is a comma (--decimal)`},
		{replaced(ordersBody, "1234.5", "1234,5", "0.25", "0,25", ",", ";"), "the decimal mark is a comma"},
		{replaced(ordersFile, "1234.5", `"1,234.50"`, "-0.25", "(0.25)"), "thousands are separated"},
		{replaced(ordersFile, "2026-03-04", "04/03/2026", "2026-03-25", "25/03/2026"), `in "day", dates are in the order dmy (--date-order)`},
		{replaced(ordersFile, "2026-03-04", "3/4/26", "2026-03-25", "3/25/26"), "years of two digits are from 1969 to 2068 (--first-year)"},
		{replaced(ordersFile, "2026-03-04", "4-Mar-2026", "2026-03-25", `"March 25, 2026"`), ""},
		{replaced(ordersFile, "3,,,", `3,\N,\N,\N`), `an unquoted \N is NULL in every column`},
		{replaced(ordersFile, "3,,,", "3,,N/A,-"), `in "sum", N/A is NULL (--null '' reads it as text)`},
	} {
		for name, columns := range map[string][]types.Column{"new": nil, "existing": orderColumns} {
			if rows, notes := loadNoted(t, columns, Options{}, c.content); rows != ordersRows || !strings.Contains(notes, c.note) {
				t.Errorf("%q, into a table that is %s:\n%s\n%s", c.content, name, rows, notes)
			}
		}
	}
	if _, notes := loadNoted(t, nil, Options{}, ordersFile); notes != "" {
		t.Errorf("a clean file has the notes %s", notes)
	}
}

func TestEncodingsAreNoted(t *testing.T) {
	western, _ := charmap.Windows1252.NewEncoder().String("größe\n€ ß\n")
	eastern, _ := japanese.ShiftJIS.NewEncoder().String("名前\n表ソ\n")
	rows, notes := loadNoted(t, nil, Options{}, western)
	more, moreNotes := loadNoted(t, nil, Options{}, eastern)
	if got := rows + more + notes + moreNotes; got != "€ ß表ソa.csv: read as windows-1252 (--encoding)a.csv: read as shift_jis (--encoding)" {
		t.Error(got)
	}
}

func TestGuessesAndTheirFlags(t *testing.T) {
	zero, two := 0, 2
	whole := []types.Column{types.Named("a", types.Integer), types.Named("b", types.Text)}
	money := []types.Column{{Name: "a", Type: types.DecimalOf(9, 2)}, types.Named("b", types.Text)}
	texts := []types.Column{types.Named("a", types.Text), types.Named("b", types.Text)}
	days := []types.Column{types.Named("a", types.Date), types.Named("b", types.Timestamp)}
	for _, c := range []struct {
		columns       []types.Column
		o             Options
		content, want string
	}{
		{nil, Options{}, "a\n03/04/2026\n", `a.csv:2: column "a": "03/04/2026" is an ambiguous date, as are all in the column: ` +
			"nothing tells the day from the month (give --date-order dmy or --date-order mdy)"},
		{days, Options{}, "a\n25/03/24\n", `a.csv:2: column "a": "25/03/24" is an ambiguous date`},
		{days, Options{Dates: locale.DateStyle{Order: locale.MDY}}, "a\n03/04/2026\n", "2026-03-04|∅"},
		{days, Options{Dates: locale.DateStyle{Order: locale.DMY, FirstYear: 1900}}, "a\n03/04/26\n", "1926-04-03|∅"},
		{days, Options{}, "a,b\n03/04/2026,13/04/2026 10:00\n", "2026-04-03|2026-04-13 10:00:00"},
		{days, Options{}, "a\n13/04/2026\n14/04/2026\n04/15/2026\n", `a.csv:4: column "a": "04/15/2026" is not DATE in the order dmy`},
		{days, Options{}, "b\n2026-03-04 10:00+02\n", `a.csv:2: column "b": "2026-03-04 10:00+02" is not TIMESTAMP: it has a time zone other than UTC (--to-utc`},
		{nil, Options{Dates: locale.DateStyle{ToUTC: true}}, "b\n2026-03-04 10:00+02\n", "2026-03-04 08:00:00"},
		{nil, Options{Types: whole[1:]}, "b\n03/04/2026\n", "03/04/2026"},

		{nil, Options{}, "a;b\n1,234;x\n", `a.csv:2: column "a": "1,234" is ambiguous, as is the whole column: ` +
			"the decimal mark could be a point or a comma (give --decimal . or --decimal ,)"},
		{nil, Options{}, "a;b\n5;x\n1.234;x\n", `a.csv:3: column "a": "1.234" is ambiguous`},
		{money, Options{}, "a;b\n1.234;x\n", `a.csv:2: column "a": "1.234" is ambiguous`},
		{whole, Options{}, "a;b\n1.000;x\n", "1000|x"},
		{nil, Options{Decimal: locale.Comma}, "a;b\n1.234;1.5\n", "1234|1.5"},
		{nil, Options{Decimal: locale.Point}, "a;b\n1,234;1,5\n", "1234|1,5"},
		{nil, Options{}, "a;b\n1.234;1,5\n", "1234|1.5"},
		{nil, Options{}, "a;b\n1.234;1.5\n", "1.234|1.5"},
		{nil, Options{}, "a,b\n\"1,2\",1.5\n", "1,2|1.5"},
		{nil, Options{}, "a,b\n\"1,2\",1.234\n", `a.csv:2: column "b": "1.234" is ambiguous`},
		{money, Options{}, "a;b\n1.5;x\n2.5;x\n1,5;x\n", `a.csv:4: column "a": "1,5" is not DECIMAL(9,2) where the decimal mark is a point`},
		{money, Options{}, "a,b\n\"$1,200.50\",x\n3,x\n", "1200.50|x/3.00|x"},
		{money, Options{}, "a,b\n$1,x\n£3,x\n", `a.csv:3: column "a": "£3" is not DECIMAL(9,2): a column may have the sign of only one currency`},
		{days, Options{}, "a\n46024\n", `a.csv:2: column "a": "46024" is not DATE (if it is a spreadsheet's number for a day`},
		{nil, Options{Subheader: &zero}, "a,b\nkg,m\n1,2\n3,4\n", "kg|m/1|2/3|4"},
		{nil, Options{}, "a,b\n1,2\n(1 row)\n", `a.csv:3: expected 2 fields separated by ',', found 1; column "b" is the first without one (--skip-last`},

		{nil, Options{}, "a,b\nNA,NA\n1,x\n", "∅|NA/1|x"},
		{nil, Options{}, "a,b\nNULL,\"NULL\"\n1,NULL\n", "∅|NULL/1|∅"},
		{nil, Options{Null: []string{""}}, "a,b\nNA,x\n1,x\n", "NA|x/1|x"},
		{texts, Options{}, "a,b\nkg,m\n1,2\n3,4\n5,6\na,b\n7,8\n9,1\nTotal,21\n", "kg|m/1|2/3|4/5|6/a|b/7|8/9|1/Total|21"},
		{texts, Options{}, "a,b\n\"1\",\"\"\n", "1|"},
		{whole, Options{}, "a,b\n,\n1,x\n", "∅|∅/1|x"},
		{whole, Options{BlankRows: SkipBlankRows}, "a,b\n,\n1,x\n", "1|x"},
		{nil, Options{BlankRows: KeepBlankRows}, "a,b\r\n,\r\n1,x\r\n", "∅|∅/1|x"},
		{nil, Options{}, "firm,n\nShell,5\nBP,6\nTotal,7\n", "Shell|5/BP|6/Total|7"},
		{nil, Options{}, "firm,n\nShell,5\nBP,6\nTotal,11\n", "Shell|5/BP|6"},
		{nil, Options{SkipLast: &zero}, "firm,n\nShell,5\nTotal,5\n", "Shell|5/Total|5"},
		{nil, Options{Skip: &two, SkipLast: &two}, "x,y\n\"\na,b\n1,2\n(1 row)\n\nby \"me\n \n", "1|2"},
		{nil, Options{Delimiter: ','}, "a, b\n1, x\n", "1| x"},
	} {
		if got, _ := loadNoted(t, c.columns, c.o, c.content); got != c.want && (!strings.HasPrefix(c.want, "a.csv") || !strings.HasPrefix(got, c.want)) {
			t.Errorf("%q:\n got %s\nwant %s", c.content, got, c.want)
		}
	}
}

func TestALateValueSettlesTheEarlyOnes(t *testing.T) {
	content := "a\tday\n" + strings.Repeat("1.234\t01/02/2026\n", 2*chunkRecords) + "1,5\t01/13/2026\n"
	for _, columns := range [][]types.Column{nil, {types.Named("a", types.Double), orderColumns[3]}} {
		var o Options
		paths := writeFiles(t, &o, content)
		rows, _, err := readRows(paths, columns, o)
		if len(rows) != 2*chunkRecords+1 || !slices.Equal(rows[0], []string{"1234.0", "2026-01-02"}) {
			t.Errorf("got %d rows, from %q: %v", len(rows), rows[:min(len(rows), 1)], err)
		}
	}
}

func TestSeveralFiles(t *testing.T) {
	rows, notes := loadNoted(t, nil, Options{}, "id,day\n1,03/04/2026\n", "2,13/04/2026\n", "ID;n\n3;1,5\n", `{"id":4,"n":2}`)
	if rows != "1|2026-04-03|∅/2|2026-04-13|∅/3|∅|1.5/4|∅|2.0" ||
		!strings.Contains(notes, `a.csv, b.csv: in "day", dates are in the order dmy`) || !strings.Contains(notes, `c.csv: adds "n"`) {
		t.Errorf("%s\n%s", rows, notes)
	}
	if got, _ := loadNoted(t, nil, Options{}, "id,n\n1,2\n", "x,y\n1,2\n"); !strings.HasPrefix(got, `b.csv:1: the table has no column named "x"`) {
		t.Errorf("an unrelated file gave %s", got)
	}
}

func TestTextIsExplained(t *testing.T) {
	for content, want := range map[string]string{
		"n\n1\n2\n1O\n":                  `a.csv: "n" is VARCHAR because of "1O" on line 4`,
		"t\n2026-03-04T10:00:00+02:00\n": `a.csv: "t" is VARCHAR, to keep the time zone of`,
		"firm,n\nShell,5\nTotal,7\n":     `a.csv: line 3, "Total,7", was loaded but may be a totals row (--skip-last 1)`,
		"n\n$1.50\n":                     `a.csv: "n" is VARCHAR, to keep the sign $`,
		"land,n\nNA,1\nDE,2\n":           `a.csv: in "land", NA is kept as text (--null 'NA' reads it as NULL)`,
	} {
		if _, notes := loadNoted(t, nil, Options{}, content); !strings.HasPrefix(notes, want) {
			t.Errorf("%q: got %s", content, notes)
		}
	}
}

func TestProgress(t *testing.T) {
	var seen []Progress
	content := "a\n" + strings.Repeat("1234567\n", 3*chunkRecords)
	loadNoted(t, nil, Options{Progress: func(p Progress) { seen = append(seen, p) }}, content, content)
	total := int64(2 * len(content))
	if len(seen) != 12 || seen[0].Bytes == 0 || seen[0].Bytes >= total/2 ||
		seen[5] != (Progress{true, total, total, 6 * chunkRecords}) || seen[11] != (Progress{false, total, total, 6 * chunkRecords}) {
		t.Errorf("got %v", seen)
	}
}
