package ingest

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
)

func describe(columns []types.Column) string {
	var parts []string
	for _, c := range columns {
		parts = append(parts, c.Name+" "+c.Type.String())
	}
	return strings.Join(parts, ", ")
}

// infer describes the columns of some files, which must then load, or returns the error.
func infer(t *testing.T, o Options, contents ...string) string {
	t.Helper()
	paths := writeFiles(t, &o, contents...)
	_, outcome, err := readRows(paths, nil, o)
	if err != nil {
		return err.Error()
	}
	return describe(outcome.Inferred)
}

func TestInferTypes(t *testing.T) {
	for want, columns := range map[string][]string{
		"BOOLEAN":        {"true", "TRUE|false|", "yes|No", "t|f"},
		"BIGINT":         {"1|-|NULL|N/A| ", `"1,234"|5`, "1 234|5|−3", "0|1", `-5| 6 |""|"7"`, "9223372036854775807|-9223372036854775808"},
		"DOUBLE":         {"1|2.5", "1e3", ".5|5.", "1.234|2.500", `"1,5"|2`, "1,5|2,25|3", "(1.50)|2", "1|NaN|-inf", "0.30000000000000004", "1.7976931348623157e308|5e-324", "1.50000000000000000000"},
		"DECIMAL(38,0)":  {"9223372036854775808", "1|12345678901234567890", "100000000000000000000"},
		"DECIMAL(38,1)":  {"9007199254740993|0.5"},
		"DECIMAL(38,20)": {"0.12345678901234567891|1e3"},
		"DATE":           {"2024-01-05|2024/1/6", "13/01/2026|2/3/2026", "1.2.2026", "5 Jan 2024|NA", "1/31/24"},
		"TIMESTAMP":      {"1/31/2024 3:05 PM|2/1/2024", "2024-01-05|2024-01-05T10:00:00Z", "2024-01-05 10:00:00.123456000+00:00"},
		"VARCHAR": {"", "00501|12345", "01.5", "+4930123", "0x1F", "1_000", "1|x", "1|true", "NA|-", "12E345", "1e-400", "F|F", "Nan",
			"true| false", strings.Repeat("7", 39), "0.12345678901234567891|nan", "2024-01-05|5", "2024-02-30", "1-2-3", "1.2.10|1.3.11", "13/01/2026|1/13/2026",
			"612 345 678|699 000 111", "192.168.100.200|10.100.200.123", "(1)|(2)", "5|5-", "$5", "5%", "001.234", `"1.234,5"|1.5`, `"0,5"|１．５`,
			"2024-01-05 10:00:00+02", "2024-01-05 10:00:00.1234567"},
	} {
		for _, values := range columns {
			if got := infer(t, Options{}, "c\n"+strings.ReplaceAll(values, "|", "\n")); got != "c "+want {
				t.Errorf("%s: got %s, want %s", values, got, want)
			}
		}
	}
}

func TestInferHeaders(t *testing.T) {
	for _, c := range []struct {
		o             Options
		content, want string
	}{
		{Options{}, "a,,a,A, b ,a_1", "a VARCHAR, column1 VARCHAR, a_1 VARCHAR, A_2 VARCHAR, b VARCHAR, a_1_1 VARCHAR"},
		{Options{}, "[id];No;t;Q1, EUR\n1;2;3;x\n", "[id] BIGINT, No BIGINT, t BIGINT, Q1, EUR VARCHAR"},
		{Options{}, "a,b\na,1\n", "a VARCHAR, b BIGINT"},
		{Options{Header: true}, "country,2019\nPeru,5\n", "country VARCHAR, 2019 BIGINT"},
		{Options{NoHeader: true, Null: []string{"-"}}, "1,a\n-,b\n", "column0 BIGINT, column1 VARCHAR"},
		{Options{}, "Peru,2019\nChile,5\n", `a.csv:1: "2019" looks like a value, not a column name (give --no-header if this line is data, or --header`},
		{Options{}, "x,2024-01-05\n", "column0 VARCHAR, column1 DATE"},
		{Options{}, "x,198.18.0.1\n", "column0 VARCHAR, column1 VARCHAR"},
		{Options{}, "id,2019,2020\n1,5,6\n", "id BIGINT, 2019 BIGINT, 2020 BIGINT"},
		{Options{}, "shop,2024-01-31\nA,5\n", "shop VARCHAR, 2024-01-31 BIGINT"},
		{Options{}, "1,unknown,2\n3,4,5\n", `a.csv:1: "1" looks like a value`},
		{Options{}, ",a,\n0,x,\n", "column0 BIGINT, a VARCHAR"},
		{Options{}, "Ann,red\nBob,blue\nEve,red\n", `a.csv:1: "red" looks like a value`},
		{Options{}, "Sales,,\n1,2,3\n4,5,6\n", `a.csv:1: "Sales" looks like a title`},
		{Options{}, "name\nSmith, John\nDoe, Jane\n", "a.csv:2: expected 1 field, found 2 separated by ','"},
		{Options{}, "a,b\n1,2,3\n4,5,6\n", "a.csv:2: expected 2 fields separated by ',', found 3"},
		{Options{Types: []types.Column{types.Named("ID", types.Text)}}, "id,n\n1,2\n", "id VARCHAR, n BIGINT"},
		{Options{Types: []types.Column{types.Named("x", types.Text)}}, "id,n\n1,2\n", `--type: the files have no column named "x"; they have "id", "n"`},
		{Options{}, strings.Repeat("n", 256), "a.csv:1: the name "},
		{Options{}, "\n\n", "a.csv: the file is empty"},
	} {
		if got := infer(t, c.o, c.content); !strings.HasPrefix(got, c.want) {
			t.Errorf("%.60q:\n got %s\nwant %s", c.content, got, c.want)
		}
	}
}

func TestInferSeesEveryRowOfEveryFile(t *testing.T) {
	long := "a,b,c\n" + strings.Repeat("1,2,3\n", 3*chunkRecords) + "1.5,2,3\n"
	if got := infer(t, Options{}, "", long, "c;b\nx;4\n"); got != "a DOUBLE, b BIGINT, c VARCHAR" {
		t.Errorf("got %s", got)
	}
}

func TestInferReportsTheEarliestError(t *testing.T) {
	content := "a,b\n" + strings.Repeat("1,2\n", chunkRecords-1) + strings.Repeat("1\n", 3*chunkRecords)
	if got := infer(t, Options{}, content); !strings.HasPrefix(got, "a.csv:65537: ") {
		t.Errorf("got %s", got)
	}
}

func TestInferStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	var o Options
	paths := writeFiles(t, &o, salesFile)
	if _, err := Load(ctx, paths, nil, o, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
