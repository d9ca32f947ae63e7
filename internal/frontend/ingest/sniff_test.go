package ingest

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/scand-db/scand/internal/data/types"
)

var cityColumns = []types.Column{types.Named("n", types.BigInt), types.Named("city", types.Text)}

// checkBothWays loads each case into a new table and into one of cityColumns.
func checkBothWays(t *testing.T, o Options, cases []guessCase) {
	t.Helper()
	checkGuesses(t, nil, o, cases)
	checkGuesses(t, cityColumns, o, cases)
}

func TestBackslashEscapes(t *testing.T) {
	checkBothWays(t, Options{}, []guessCase{
		{`n,city` + "\n" + `1,"the \"Big\", Apple"` + "\n" + `2,"a\\b\n"`, `1|the "Big", Apple/2|a\b\n`, "a backslash escapes a quote (--escape)"},
		{"n;city\n1;\"5\\\"\"\n2;\"x\ny\"\n", "1|5\"/2|x\ny", "--escape"},
		{"n,city\n" + strings.Repeat("1,a\n", 200) + `2,"\"b\""`, strings.Repeat("1|a/", 200) + `2|"b"`, "--escape"},
		{"n,city\n" + strings.Repeat("1,a\n", readBytes/4) + `2,"\"b\" c"`, "a.csv:65538: ", "--escape backslash"},
		{"n,city\n1,\"C:\\\"\n2,\"D:\\\\\"\n", `1|C:\/2|D:\\`, ""},
	})
	checkBothWays(t, Options{Escape: Backslash}, []guessCase{{"n,city\n1,\"a\\\\b\"\n", `1|a\b`, ""}})
	checkBothWays(t, Options{Escape: DoubledQuote}, []guessCase{{"n,city\n1,\"a\\\"b\"\n", "a.csv:2: ", "text follows the closing quote"}})
}

func TestJoinedFiles(t *testing.T) {
	const mark, want = byteOrderMark, "1|Lima/2|Kyiv"
	checkBothWays(t, Options{}, []guessCase{
		{mark + "n,city\r\n1,Lima\r\n" + mark + "n,city\n2,Kyiv\n" + mark, want, "skipped 1 repeat of the header"},
		{"n,city\n1,Lima\n" + mark + mark + `"n","city"` + "\n2,Kyiv\n", want, "skipped 1 byte-order mark"},
		{wide("n,city\n1,Lima\n", unicode.LittleEndian) + wide("n,city\n2,Kyiv\n", unicode.LittleEndian), want, ""},
		{mark + "1,Lima\n" + mark + "2,Kyiv\n", want, "byte-order mark"},
		{"n,city\n1,Lima\n" + mark + "city,n\nKyiv,2\n", "a.csv:3: ", "other columns"},
		{"n,city\n1,\"a\n" + mark + "b\"\n", "1|a\n" + mark + "b", ""},
		{mark + `{"n":1,"city":"Lima"}` + "\n" + mark + `{"n":2,"city":"Kyiv"}`, want, ""},
		{mark + `{"n":1,"city":"Lima"}` + mark + `{"n":2,"city":"Kyiv"}`, want, ""},
		{mark + `[{"n":1,"city":"Lima"}]` + mark + `[{"n":2,"city":"Kyiv"}]`, want, ""},
	})
	checkGuesses(t, nil, Options{}, []guessCase{{mark + "a,b\nx,y\n" + mark + "a,b\nz,w\n", "x|y/z|w", "repeat"}})
}

func TestRepeatedCarriageReturns(t *testing.T) {
	checkGuesses(t, nil, Options{}, []guessCase{
		{"city\r\r\nLima\r\r\n\r\r\nKyiv\r\r\r\n", "Lima/∅/Kyiv", ""},
		{"city\rLima\r\rKyiv\r", "Lima/∅/Kyiv", ""},
		{"a,b\r\r\n1,2\r\r\n3\r\r\n", "a.csv:3: ", ""},
	})
}

func TestComments(t *testing.T) {
	const want = "1|Lima/2|Kyiv"
	checkBothWays(t, Options{}, []guessCase{
		{"n,city\n# morning\n1,Lima\n#noon\n# late, \"wet\" day\n2,Kyiv\n# end", want, "skipped 4 comments starting with # (--comment '' skips none)"},
		{strings.Repeat("# a; b, c\n", 150) + "n,city\n1,Lima\n2,Kyiv\n", want, `skipped 150 lines above the table, from "# a; b, c"`},
		{"#one\n#two\n#three\n#four\nn;city\n1;Lima\n2;Kyiv\n", want, "skipped 4 lines above"},
		{"# survey, part 2\nn,city\n1,Lima\n2,Kyiv\n", want, "skipped 1 line above"},
		{"# survey\n1,Lima\n2,Kyiv\n", want, "skipped 1 line above"},
		{"n,city\n1,Lima\n2,Kyiv\nTotal,\n# end\n", want, "skipped the totals row"},
		{"n,city\n1,\"a\n# b\"\n", "1|a\n# b", ""},
		{"n,city\n1,Lima\n#N/A\n", "a.csv:3: expected 2 fields", ""},
	})
	checkGuesses(t, nil, Options{}, []guessCase{
		{"# tags\ntag,owner\n#go,Ann\n#sql,Bob\n", "#go|Ann/#sql|Bob", "skipped 1 line above"},
		{"tag,owner\n#go,Ann\n#sql\n", "a.csv:3: expected 2 fields", ""},
		{"tag,owner\n# go,Ann\nsql,Bob\n", "# go|Ann/sql|Bob", "loaded 1 row that may be a comment (--comment '#'"},
		{"# made today\n# x,y\n1,2\n3,4\n", "1|2/3|4", "skipped 1 line above"},
		{"a,b\n1,2\n% half\n", "a.csv:3: ", "--comment"},
		{"n\n1\n# half\n2\n", "1/2", "skipped 1 comment"},
		{"# tag,owner\ngo,Ann\nsql,Bob\n", "a.csv:1: ", "--skip"},
	})
	slashes, none := "//", ""
	checkBothWays(t, Options{Comment: &slashes}, []guessCase{{"// a,\"b\nn,city\n1,Lima\n//3,Rome\n2,Kyiv\n//", want, ""}})
	checkBothWays(t, Options{Comment: &none}, []guessCase{{"n,city\n1,Lima\n# end\n", "a.csv:3: expected 2 fields", ""}})
}

func TestTitlesAsWideAsTheTable(t *testing.T) {
	checkBothWays(t, Options{}, []guessCase{
		{"Visits, spring\nn,city\n1,Lima\n2,Kyiv\n", "1|Lima/2|Kyiv", "skipped 1 line above"},
		{"Visits;spring\n\nn;city\n1;Lima\n2;Kyiv\n", "1|Lima/2|Kyiv", "skipped 2 lines above"},
	})
	checkGuesses(t, nil, Options{}, []guessCase{
		{"Our offices\ncity,land\nLima,Peru\n", "Lima|Peru", "skipped 1 line above"},
		{"Offices\ncity,land\nLima,Peru\n", "Lima|Peru", "skipped 1 line above"},
		{"#run 7,warm\nx,y\n1,2\n3,4\n", "1|2/3|4", "skipped 1 line above"},
		{"#made today,v2\ncity,land\nLima,Peru\n", "a.csv:1: ", "--skip"},
		{"Our visits,spring\ncity,n\nLima,1\nKyiv,2\n", "a.csv:1: ", "--skip"},
		{"Offices, spring\ncity,land\nLima,Peru\n", "a.csv:1: ", "--skip"},
		{"Printed,2025-02-03\ncity,n\nLima,1\nKyiv,2\n", "a.csv:1: ", "--skip"},
		{"Visits,spring\ncity,n\nLima,1\nKyiv,2\n", "city|n/Lima|1/Kyiv|2", "may be the header (--skip)"},
		{"city, land\nLima,Peru\nKyiv,Ukraine\n", "Lima|Peru/Kyiv|Ukraine", ""},
	})
}

func TestRowsThatLookLikeUnitsOrTotals(t *testing.T) {
	checkGuesses(t, nil, Options{}, []guessCase{
		{"code,sum\npetty,\n7,1\n8,2\n", "petty|∅/7|1/8|2", "--subheader 1"},
		{"code,sum\n(blank),open\n7,1\n8,2\n", "(blank)|open/7|1/8|2", "--subheader 1"},
		{"size,sum\nM,\n7,1\n8,2\n", "M|∅/7|1/8|2", "--subheader 1"},
		{"heat,speed\n°C,m/s\n7,1\n8,2\n", "7|1/8|2", "as a row of units"},
		{"firm,place\nA,1\nB,2\nTotal,3\n", "A|1/B|2/Total|3", "may be a totals row"},
		{"firm,sites,staff\nA,4,9\nB,6,3\nTotal,10,50\n", "A|4|9/B|6|3/Total|10|50", "may be a totals row"},
		{"firm,staff\nA,4\nTotal,4\n", "A|4/Total|4", "may be a totals row"},
		{"code,staff\n1,4\n2,9\nSum,50\n", "1|4/2|9/Sum|50", "may be a totals row"},
		{"firm,sites,staff,age\nA,1,9,30\nB,2,3,40\nTotal,3,12,35\n", "A|1|9|30/B|2|3|40", "skipped the totals row"},
	})
}

func TestFirstRowsThatAreData(t *testing.T) {
	for _, id := range []string{"0F8FAD5B-D9CB-469F-A165-70867728950E", "d41d8cd98f00b204e9800998ecf8427e", "ann@example.org", "2001:db8::a", "0a:1b:2c:3d:4e:5f"} {
		checkGuesses(t, nil, Options{}, []guessCase{
			{"Ann," + id + "\nBob," + id + "\n", "Ann|" + id + "/Bob|" + id, "the first row is data"},
			{"name,id\nBob," + id + "\n", "Bob|" + id, ""},
		})
	}
	checkGuesses(t, nil, Options{}, []guessCase{
		{"INV-104,Ann\nCRN-2210,Bob\n", "a.csv:1: ", "--no-header"},
		{"a3f91c2,Ann\n7be0d4f,Bob\n", "a.csv:1: ", "--no-header"},
		{"/home,Ann\n/a/b,Bob\n", "a.csv:1: ", "--no-header"},
		{"Ann,yes\nBob,no\n", "a.csv:1: ", "--no-header"},
		{"Ann,NA\nBob,4\n", "a.csv:1: ", "--no-header"},
		{"col1,col2\nval1,val2\n", "val1|val2", ""},
	})
}

func TestJSONKeysThatDifferInCase(t *testing.T) {
	const content = `{"p":1,"P":2,"q":3}` + "\n" + `{"P":4,"p":5}` + "\n" + `{"P":6,"Q":7}`
	cases := []guessCase{{content, "1|2|3/5|4|∅/∅|6|7", ""}}
	checkGuesses(t, nil, Options{}, cases)
	checkGuesses(t, []types.Column{types.Named("p", types.BigInt), types.Named("P_1", types.BigInt), types.Named("q", types.BigInt)}, Options{}, cases)
	for content, want := range map[string]string{
		content:                           "p BIGINT, P_1 BIGINT, q BIGINT",
		`{"ab":1,"AB":2,"Ab":3,"ab_1":4}`: "ab BIGINT, AB_2 BIGINT, Ab_3 BIGINT, ab_1 BIGINT",
		strings.Repeat(`{"p":1}`+"\n"+`{"P":"x"}`+"\n", chunkRecords) + `{"p":1,"P":"y"}`: "p BIGINT, P_1 VARCHAR",
	} {
		if got := infer(t, Options{}, content); got != want {
			t.Errorf("%.40s: got %s, want %s", content, got, want)
		}
	}
}
