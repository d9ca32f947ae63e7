package clients

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	wire "github.com/jackc/pgx/v5/pgproto3"

	"github.com/scand-db/scand/internal/testutil/fixture"
)

// spellings has values of each type that both servers know, as PostgreSQL reads them.
var spellings = map[string][]string{
	"boolean":          {"t", "false", "on", " OFF ", "1"},
	"smallint":         {"0", "-32768", "32767"},
	"integer":          {"-2147483648", " +7 "},
	"bigint":           {"-9223372036854775808", "9223372036854775807"},
	"real":             {"0.1", "1e6", "999999", "0.0001", "1e-5", "3.4e38", "-Infinity"},
	"double precision": {"0.1", "100", "1e15", "123456789012345", "5e-324", "-0", "Infinity"},
	"numeric(4,4)":     {"0", "0.0001", "-.5"},
	"numeric(9,2)":     {"0", "0.05", "-1234567.89", "10000", "1e3", "1.005"},
	"numeric(38,0)":    {"100000000", "-99999999999999999999999999999999999999", "18446744073709551616"},
	"numeric(38,21)":   {"0.000000000000000000001", "12345678901234567.123456789012345678901", "-1"},
	"text":             {"", "NULL", "a \"b\" \\ {c},d", "héllo ☃", "tab\tand\nline"},
	"bytea":            {`\x`, `\x00ff5c27`, `a\\b\001`},
	"date":             {"1970-01-01", "2024-02-29", "0044-03-15 BC", "12345-06-07", "2024-02-29 +01"},
	"time":             {"00:00:00", "12:34:56.789", "24:00:00"},
	"timestamp":        {"1999-12-31 23:59:59.999999", "0001-01-01 00:00:00 BC", "2024-02-29T01:02:03+05"},
	"timestamptz":      {"2024-07-01 12:00:00", "2024-01-01 00:00:00.5+05:30", "1800-01-01 00:00:00+00", "0100-01-01 00:00:00+00 BC"},
	"interval":         {"0", "1 year 2 mons 3 days 04:05:06.007", "-1 days +02:03:00", "-1 years -2 mons +3 days -00:00:00.000001", "100:00:00", "1 mon"},
	"uuid":             {"00000000-0000-0000-0000-000000000000", "F47AC10B-58CC-4372-A567-0E02B2C3D479"},
	"inet":             {"192.168.0.1", "10.1.2.3/8", "2001:db8::1/64", "::1"},
	"json":             {`{"a": [1, "é"]}`, "1.50", `"x"`},
}

func asArray(values []string) string {
	escape := strings.NewReplacer(`\`, `\\`, `"`, `\"`)
	text := "{ NULL "
	for _, value := range values {
		if value != "-0" { // a list has only one zero
			text += `,"` + escape.Replace(value) + `"`
		}
	}
	return text + "}"
}

// sameSpellings sends each value as text and in binary, alone and in an array, and reads all back in every format.
func sameSpellings(t *testing.T, ours, theirs, typeName string, values []string) {
	oracle := connect(t, theirs).PgConn()
	for i, column := range []struct {
		typeName string
		values   []string
	}{{typeName, values}, {typeName + "[]", []string{"{}", asArray(values)}}} {
		table := strconv.Quote("of " + typeName + strconv.Itoa(i))
		all := "SELECT v FROM " + table + " ORDER BY n"
		sent := slices.Concat(
			query("SET TimeZone = 'America/St_Johns'", "CREATE TABLE "+table+" (n INTEGER, v "+column.typeName+")"),
			parse("i", "INSERT INTO "+table+" VALUES ($1, $2)"), describe('S', "i"))
		for n, value := range column.values {
			cast := "SELECT $1::text::" + column.typeName
			binary := oracle.ExecParams(t.Context(), cast, [][]byte{[]byte(value)}, nil, nil, []int16{1}).Read()
			fixture.Must(t, binary.Err)
			inBinary := &wire.Bind{PreparedStatement: "i", ParameterFormatCodes: []int16{0, 1}, Parameters: [][]byte{[]byte(strconv.Itoa(2*n + 1)), binary.Rows[0][0]}}
			sent = slices.Concat(sent, call("i", strconv.Itoa(2*n), value), messages{inBinary}, execute("", 0))
		}
		sent = slices.Concat(sent, synced, query(all, "COPY ("+all+") TO STDOUT", "COPY ("+all+") TO STDOUT CSV"),
			parse("", all), messages{&wire.Bind{ResultFormatCodes: []int16{1}}}, execute("", 0), synced)
		sameAnswers(t, ours, theirs, sent)
	}
}
