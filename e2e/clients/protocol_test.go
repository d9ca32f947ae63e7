package clients

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	wire "github.com/jackc/pgx/v5/pgproto3"

	"github.com/scand-db/scand/internal/testutil/fixture"
)

type messages = []wire.FrontendMessage

func query(texts ...string) (m messages) {
	for _, text := range texts {
		m = append(m, &wire.Query{String: text})
	}
	return m
}

func parse(name, text string, oids ...uint32) messages {
	return messages{&wire.Parse{Name: name, Query: text, ParameterOIDs: oids}}
}

func bind(portal, statement string, values ...string) messages {
	m := &wire.Bind{DestinationPortal: portal, PreparedStatement: statement}
	for _, value := range values {
		m.Parameters = append(m.Parameters, []byte(value))
	}
	return messages{m}
}

func describe(kind byte, name string) messages {
	return messages{&wire.Describe{ObjectType: kind, Name: name}}
}

func execute(portal string, rows uint32) messages {
	return messages{&wire.Execute{Portal: portal, MaxRows: rows}}
}

func call(statement string, values ...string) messages {
	return slices.Concat(bind("", statement, values...), describe('P', ""), execute("", 0))
}

func extended(text string, values ...string) messages {
	return slices.Concat(parse("", text), call("", values...), synced)
}

// copyIn sends data in pieces that ignore its rows.
func copyIn(statement, data string) messages {
	m := query(statement)
	for piece := range slices.Chunk([]byte(data), 3) {
		m = append(m, &wire.CopyData{Data: piece})
	}
	return append(m, &wire.CopyDone{})
}

var (
	synced  = messages{&wire.Sync{}}
	flushed = messages{&wire.Flush{}}
)

var beforeRows = regexp.MustCompile("^(ParseComplete|BindComplete|RowDescription)")

// transcript sends messages, and describes what a client relies on in the answers.
func transcript(t *testing.T, url string, sent messages) (lines []string) {
	t.Helper()
	conn, err := pgconn.Connect(t.Context(), url)
	fixture.Must(t, err)
	raw, err := conn.Hijack()
	fixture.Must(t, err)
	defer raw.Conn.Close()
	fixture.Must(t, raw.Conn.SetDeadline(time.Now().Add(patience)))
	for _, m := range append(slices.Clip(sent), &wire.Terminate{}) {
		raw.Frontend.Send(m)
	}
	fixture.Must(t, raw.Frontend.Flush())
	for {
		m, err := raw.Frontend.Receive()
		if err != nil {
			return lines
		}
		line := strings.TrimPrefix(fmt.Sprintf("%T", m), "*pgproto3.")
		switch m := m.(type) {
		case *wire.NoticeResponse:
			continue
		case *wire.ErrorResponse:
			line += " " + m.Code
			if m.Code == "42601" || m.Code == "42703" || m.Code == "42P01" {
				line += fmt.Sprint(" at ", m.Position)
			}
			t.Log(m.Code, m.Message)
			// The servers find some errors at different steps of a statement.
			for len(lines) > 0 && beforeRows.MatchString(lines[len(lines)-1]) {
				lines = lines[:len(lines)-1]
			}
		case *wire.RowDescription:
			for _, f := range m.Fields {
				line += fmt.Sprintf(" %d/%d/%d", f.DataTypeOID, f.DataTypeSize, f.Format)
			}
		case *wire.DataRow:
			for _, value := range m.Values {
				line += fmt.Sprintf(" %t:%q", value != nil, value)
			}
		case *wire.CommandComplete:
			line += " " + string(m.CommandTag)
		case *wire.ReadyForQuery:
			line += " " + string(m.TxStatus)
		case *wire.CopyData:
			line += fmt.Sprintf(" %q", m.Data)
		default:
			line += fmt.Sprint(" ", m)
		}
		lines = append(lines, line)
	}
}

// sameAnswers reports the first line in which two servers differ.
func sameAnswers(t *testing.T, ours, theirs string, sent messages) {
	t.Helper()
	want, got := append(transcript(t, theirs, sent), "the end"), append(transcript(t, ours, sent), "the end")
	if len(want) == 1 {
		t.Fatal("PostgreSQL has not answered")
	}
	for i := range want {
		if got[i] != want[i] {
			t.Fatalf("after\n%s\ngot  %s\nwant %s", strings.Join(want[max(0, i-6):i], "\n"), got[i], want[i])
		}
	}
}

const numbers = "SELECT n FROM numbers ORDER BY n"

// Each has the table numbers to read, and may make others under its own name.
var conversations = map[string][]messages{
	"simple": {query(
		"", " ; -- nothing", "SELECT 1; SELECT 'a', NULL::text", "SELECT n FROM numbers WHERE n < 0",
		"SELECT 1; SELECT 'é' FROM FROM", "SELECT 1;\nSELECT 'é',\n  nope FROM numbers; SELECT 2", "SELECT * FROM nowhere",
		"SET TimeZone = 'Asia/Tokyo'", "SET application_name = 'a test'", "RESET application_name",
	)},
	"tags": {query(
		"CREATE TABLE tags (n INTEGER)", "INSERT INTO tags VALUES (1), (2)", "INSERT INTO tags SELECT * FROM numbers",
		"DELETE FROM tags WHERE n = 1", "TRUNCATE tags", "CREATE VIEW tags_view AS SELECT 1 AS n", "DROP VIEW tags_view",
		"ALTER TABLE tags ADD COLUMN m INTEGER", "DROP TABLE tags", "CREATE TABLE tags AS SELECT * FROM numbers",
	)},
	"states": {query(
		"CREATE TABLE states (n INTEGER NOT NULL)", "CREATE TABLE states (n INTEGER)", "INSERT INTO states VALUES (NULL)",
		"SELECT nope(1)", "SELECT 'x'::integer", "SELECT (n || 'x')::integer FROM numbers", "SELECT n + 2147483647 FROM numbers",
		"SELECT n, count(*) FROM numbers", "SELECT n FROM numbers a, numbers b", "SET nope = 1",
		"SELECT 'out of memory'::integer", `SELECT "is not supported" FROM numbers`,
		"CREATE INDEX ON states (n DESC)", "CREATE INDEX i ON states USING btree (n)",
		"BEGIN READ ONLY", "INSERT INTO states VALUES (1)", "SELECT 1", "COMMIT",
	)},
	"statements": {
		parse("a", "SELECT n, $2::text FROM numbers WHERE n > $1 ORDER BY n LIMIT $3"), describe('S', "a"), call("a", "1", "x", "2"), synced,
		parse("a", "SELECT 1"), call("a"), synced,
		call("a", "1"), synced, call("a", "one", "x", "1"), synced, call("a", "4", "", "9"), synced,
		messages{&wire.Close{ObjectType: 'S', Name: "a"}, &wire.Close{ObjectType: 'P', Name: "none"}}, call("a"), synced,
		parse("a", "SELECT * FROM nowhere"), describe('S', "a"), synced,
		parse("a", "SELECT $1, $2", 20, 1082), describe('S', "a"), call("a", "7", "2024-02-29"), synced,
		parse("", ""), describe('S', ""), call(""), synced,
		query("DEALLOCATE a", "DEALLOCATE a"), execute("none", 0), synced,
	},
	"recovery": {
		parse("", "SELECT 1"), call(""), parse("", "SELECT 1 FROM FROM"), call(""), query("SELECT 2"), flushed, synced, extended("SELECT 3"),
		query("BEGIN"), extended("SELECT nope FROM numbers"), query("SELECT 1", "ROLLBACK"), extended("SELECT 4"),
	},
	"portals": {
		parse("", numbers), bind("p", ""), bind("q", ""), execute("p", 2), execute("q", 1), execute("p", 3), execute("p", 1), execute("p", 0), synced,
		execute("q", 1), synced,
		query("BEGIN"), parse("", numbers), bind("p", ""), describe('P', "p"), flushed, execute("p", 2), synced,
		query("SELECT 1", "FETCH 1 FROM p"), execute("p", 1), synced, bind("p", ""), synced, query("ROLLBACK"), execute("p", 1), synced,
	},
	"cursors": {
		query("DECLARE c CURSOR FOR "+numbers, "BEGIN", "DECLARE C NO SCROLL CURSOR FOR "+numbers, `DECLARE "C" BINARY CURSOR WITH HOLD FOR `+numbers),
		query("FETCH c", `FETCH FORWARD 2 IN "C"`, "MOVE 1 FROM c"), describe('P', "c"), extended("FETCH 2 FROM c"), query("FETCH ALL c", "FETCH c", "CLOSE c"),
		extended("DECLARE d CURSOR FOR SELECT n FROM numbers WHERE n > $1 ORDER BY n", "2"), query("FETCH 1 d", "CLOSE d", "SELECT 1", "COMMIT"),
		query(`FETCH "C"`, "FETCH d", "BEGIN", "DECLARE e CURSOR WITH HOLD FOR SELECT 1", "DECLARE f CURSOR FOR SELECT nope", `FETCH "C"`, "ROLLBACK"),
		query("FETCH e", `FETCH "C"`, "CLOSE ALL", `FETCH "C"`),
	},
	"prepare": {
		query("PREPARE p (integer) AS SELECT n FROM numbers WHERE n = $1; EXECUTE p (2)", "PREPARE q AS SELECT n FROM numbers WHERE n > $1 ORDER BY n"),
		extended("EXECUTE q ('3')"), call("q", "4"), synced, query("SELECT 1; PREPARE r AS SELECT nope", "DEALLOCATE ALL", "EXECUTE p (1)"),
		parse("s", "SELECT 1"), synced, query("DISCARD ALL"), call("s"), synced,
	},
	"changed": {
		query("CREATE TABLE changed (n INTEGER)"), parse("s", "SELECT * FROM changed"), describe('S', "s"), synced,
		query("ALTER TABLE changed ADD COLUMN m TEXT"), parse("", "SELECT * FROM changed"), call(""), synced,
	},
	"batch": {
		query("CREATE TABLE batch (n INTEGER NOT NULL, s TEXT)"), parse("i", "INSERT INTO batch VALUES ($1, $2)"), parse("j", "INSERT INTO batch (n) VALUES ($1), (0)"),
		call("i", "1", "a"), call("i", "2", "b"), flushed, call("i", "3", "c"), call("j", "4"), call("j", "5"), extended("SELECT count(*) FROM batch"),
		call("i", "6", "lost"), call("i", "seven", "lost"), call("i", "8", "lost"), synced,
		call("i", "6", "lost"), flushed, call("i", "seven", "lost"), synced,
		bind("", "i", "9", "kept"), execute("", 0), synced,
		messages{&wire.Bind{PreparedStatement: "i", Parameters: [][]byte{nil, nil}}}, execute("", 0), call("i", "10", "lost"), parse("k", "SELECT 1"), synced,
		parse("k", "SELECT 1"), synced, query("BEGIN"), call("i", "11", "lost"), call("i", "12", "lost"), synced, query("ROLLBACK"),
		query("SELECT * FROM batch ORDER BY n, s"),
	},
	"implicit": {
		query("CREATE TABLE implicit (n INTEGER NOT NULL); INSERT INTO implicit VALUES (1), (2)"),
		query("DELETE FROM implicit; INSERT INTO implicit VALUES (NULL)"),
		query("UPDATE implicit SET n = 7; SET application_name = 'lost'; SELECT sum(n)::bigint FROM implicit; SELECT nope", "SHOW application_name"),
		query("INSERT INTO implicit VALUES (8); ROLLBACK; INSERT INTO implicit VALUES (3); COMMIT; SELECT nope"),
		copyIn("TRUNCATE implicit; COPY implicit FROM STDIN", "9\nx\n"),
		parse("u", "UPDATE implicit SET n = $1 WHERE n = $2"), parse("i", "INSERT INTO implicit VALUES ($1)"), synced,
		call("u", "10", "1"), call("i", "11"), call("u", "twelve", "2"), synced,
		call("i", "13"), extended("SELECT nope"),
		call("u", "4", "1"), call("i", "5"), call("u", "6", "5"), synced,
		query("INSERT INTO implicit VALUES (0); CREATE TABLE second (n INTEGER); INSERT INTO second VALUES (1); DELETE FROM implicit WHERE n = 2"),
		query("SELECT n FROM implicit ORDER BY n", "ALTER TABLE second RENAME TO third", "BEGIN; DROP TABLE third; CREATE TABLE third (m INTEGER); COMMIT"),
		query("CREATE TABLE second (k INTEGER)", "SELECT m FROM third", "DROP TABLE third", "SELECT k FROM second"),
	},
	"savepoints": {query(
		"SAVEPOINT a", "BEGIN", "SET TimeZone = 'Asia/Tokyo'", "SAVEPOINT a", "SET TimeZone = 'Asia/Dubai'", "ROLLBACK TO a", "ROLLBACK TO b", "ROLLBACK TO a",
		"SHOW TimeZone", "COMMIT", "SHOW TimeZone", "BEGIN", "DISCARD ALL", "ROLLBACK",
		"SET default_transaction_read_only = on", "BEGIN READ WRITE", "CREATE TABLE written (n INTEGER)", "COMMIT", "DROP TABLE written",
	)},
	"activity": {query(
		"SELECT state, query FROM pg_stat_activity WHERE pid = pg_backend_pid()",
	)},
	"copy": {
		query("CREATE TABLE copied (n INTEGER, s TEXT)"),
		copyIn("COPY copied FROM STDIN", "1\ta\\tb\\\\\\n\\101\\x42\\q\n2\t\\N\n3\t\n4\ttwo\\\nlines\n5\t\\\\N\n\\.\n"),
		copyIn("COPY copied (s, n) FROM STDIN WITH CSV HEADER", "s,n\r\n\"a,\"\"b\"\"\r\nc\",6\r\n,7\r\n\"\",8\r\nx\"y z\",9"),
		copyIn(`COPY copied FROM STDIN (FORMAT csv, DELIMITER ';', NULL 'nil', QUOTE '''', ESCAPE '\', HEADER match)`, "n;s\n10;nil\n11;'nil'\n12;'it\\'s \\\\'\n"),
		copyIn("COPY copied FROM STDIN BINARY", "PGCOPY\n\xff\r\n\x00\x00\x00\x00\x00\x00\x00\x00\x01!\x00\x02\x00\x00\x00\x04\x00\x00\x00\x0d\xff\xff\xff\xff\xff\xff"),
		copyIn("COPY copied FROM STDIN", ""), copyIn("COPY copied FROM STDIN", "20\ta\nx\tb\n21\tc\n"), copyIn("COPY copied FROM STDIN", "20\n"),
		copyIn("COPY copied FROM STDIN", "20\ta\tb\n"), copyIn("COPY copied FROM STDIN CSV", "20,\"open\n"), copyIn("COPY copied FROM STDIN BINARY", "PGCOPY"),
		query("COPY copied FROM STDIN"), messages{&wire.CopyData{Data: []byte("20\ta\n\\.\n")}, &wire.CopyFail{Message: "no"}},
		extended("COPY copied (n) FROM STDIN"), messages{&wire.CopyData{Data: []byte("14\n")}, &wire.CopyDone{}}, synced,
		query("BEGIN"), copyIn("COPY copied FROM STDIN", "20\ta\n"), query("ROLLBACK"),
		query("COPY (SELECT * FROM copied ORDER BY n) TO STDOUT", "COPY (SELECT * FROM copied ORDER BY n) TO STDOUT CSV HEADER"),
		query(`COPY (SELECT * FROM copied ORDER BY n) TO STDOUT (FORMAT csv, FORCE_QUOTE *, HEADER, ESCAPE '\')`),
		query("COPY (SELECT * FROM copied ORDER BY n) TO STDOUT BINARY", "COPY (SELECT 1 WHERE false) TO STDOUT BINARY"),
		extended("COPY (SELECT 'a|b', NULL::text) TO STDOUT DELIMITER '|' NULL '-'"),
	},
}

func TestTheWireAgreesWithPostgreSQL(t *testing.T) {
	t.Parallel()
	ours, theirs := serve(t).url(), startPostgres(t).URL()
	sameAnswers(t, ours, theirs, query("CREATE TABLE numbers (n INTEGER); INSERT INTO numbers VALUES (1), (2), (3), (4), (5)"))
	for name, parts := range conversations {
		t.Run(name, func(t *testing.T) { sameAnswers(t, ours, theirs, slices.Concat(parts...)) })
	}
	for name, values := range spellings {
		t.Run(name, func(t *testing.T) { sameSpellings(t, ours, theirs, name, values) })
	}
}
