package pgwire

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/scand-db/scand/internal/testutil/fixture"
)

func TestCancelNeedsTheSecretAndSparesCursors(t *testing.T) {
	t.Parallel()
	s := newSite(t, Options{})
	conn, observer := s.connect("DECLARE c CURSOR WITH HOLD FOR "+torrent), s.connect()
	outcome := s.inBackground(conn, endless)
	s.awaitRunning(observer, endless, 1)
	wrong := slices.Clone(conn.PgConn().SecretKey())
	wrong[0]++
	s.converse(encoded(t, &pgproto3.CancelRequest{ProcessID: conn.PgConn().PID(), SecretKey: wrong}))
	s.awaitRunning(observer, endless, 1)
	fixture.Must(t, conn.PgConn().CancelRequest(t.Context()))
	s.expectState(outcome(), cancelled)
	s.execute(conn, "MOVE 100000 c")
	if n := s.number(conn, "FETCH c"); n != 100000 {
		t.Errorf("the cursor is at %d", n)
	}
}

func TestAQueryEndsWhenItsClientLeaves(t *testing.T) {
	t.Parallel()
	s := newSite(t, Options{})
	conn, observer := s.connect(), s.connect()
	conn.PgConn().Exec(t.Context(), endless)
	s.awaitRunning(observer, endless, 1)
	fixture.Must(t, conn.PgConn().Conn().Close())
	s.awaitRunning(observer, endless, 0)
}

// There is one slot, so each step needs the stalled statements before it to have given way.
func TestStalledClientsHoldNoTurnAndCanBeKilled(t *testing.T) {
	t.Parallel()
	s := newSite(t, Options{})
	const upload = "COPY t FROM STDIN"
	observer, cursor := s.connect("CREATE TABLE t (n INTEGER)"), s.connect("BEGIN", "DECLARE c CURSOR FOR "+torrent)
	unread := s.connect().PgConn().Exec(t.Context(), torrent)
	data, pipe := io.Pipe()
	writer, copied := s.connect(), make(chan error)
	go func() {
		_, err := writer.PgConn().CopyFrom(t.Context(), data, upload)
		copied <- err
	}()
	_, err := io.WriteString(pipe, "1\n")
	fixture.Must(t, err)
	s.awaitRunning(observer, torrent, 2)
	s.awaitRunning(observer, upload, 1)

	rows, _ := observer.Query(t.Context(), "SELECT id FROM system.queries WHERE query IN ($1, $2)", torrent, upload)
	ids, err := pgx.CollectRows(rows, pgx.RowTo[string])
	fixture.Must(t, err)
	for _, id := range ids {
		s.execute(observer, "KILL QUERY '"+id+"'")
	}
	s.awaitRunning(observer, torrent, 0)
	s.awaitRunning(observer, upload, 0)

	fixture.Must(t, pipe.Close())
	s.expectState(<-copied, cancelled)
	s.expectState(unread.Close(), cancelled)
	if _, err = cursor.Exec(t.Context(), "FETCH ALL c"); err == nil || s.number(observer, "SELECT count(*) FROM t") != 0 {
		t.Errorf("a killed cursor gives %v, or a killed COPY has left rows", err)
	}
}

func TestACursorKeepsItsRowsWhileTheTableChanges(t *testing.T) {
	t.Parallel()
	s := newSite(t, Options{})
	conn := s.connect("CREATE TABLE t AS SELECT range AS n FROM range(200000)",
		"BEGIN", "INSERT INTO t VALUES (-1)", "DECLARE c CURSOR WITH HOLD FOR SELECT n FROM t", "DELETE FROM t", "COMMIT", "DROP TABLE t")
	tag, err := conn.Exec(t.Context(), "MOVE ALL c")
	if err != nil || tag.RowsAffected() != 200001 {
		t.Errorf("got %s, %v", tag, err)
	}
}

func TestABatchOfInsertsIsFewStatementsAndLandsWhole(t *testing.T) {
	t.Parallel()
	s := newSite(t, Options{})
	const insert, rows = "INSERT INTO t VALUES ($1, $2)", 10_000
	conn := s.connect("CREATE TABLE t (n INTEGER NOT NULL, s VARCHAR)")
	send := func(last any) error {
		var batch pgx.Batch
		for n := range rows - 1 {
			batch.Queue(insert, n, fmt.Sprint(n))
		}
		batch.Queue(insert, last, "last")
		return conn.SendBatch(t.Context(), &batch).Close()
	}
	s.expectState(send(nil), "23502")
	fixture.Must(t, send(-1))
	statements := s.number(conn, "SELECT count(*) FROM system.query_log WHERE query = $1", insert)
	if n := s.number(conn, "SELECT count(*) FROM t"); n != rows || statements < 4 || statements > 10 {
		t.Errorf("%d rows have come in %d statements", n, statements)
	}
}

func TestAScriptCommitsBeforeWhatNoTransactionCanHold(t *testing.T) {
	t.Parallel()
	s := newSite(t, Options{})
	conn := s.connect(`CREATE TABLE a (n INTEGER); INSERT INTO a VALUES (1);
		CREATE MATERIALIZED VIEW m AS SELECT n, count(*) AS c FROM a GROUP BY n;
		INSERT INTO a VALUES (2); UPDATE a SET n = 3; CREATE ROLE r; CREATE TABLE b (n INTEGER)`)
	_, err := conn.Exec(t.Context(), "INSERT INTO a VALUES (3); INSERT INTO b VALUES (1); SELECT 1 // 0")
	s.expectState(err, "22012")
	if a, b := s.number(conn, "SELECT c FROM m WHERE n = 3"), s.number(conn, "SELECT count(*) FROM b"); a != 3 || b != 0 {
		t.Errorf("the tables have %d and %d rows", a, b)
	}
	s.execute(conn, "TRUNCATE a; INSERT INTO a VALUES (1); DROP TABLE a; SELECT 1")
}

func TestAHeldCursorsEndSparesALaterTransaction(t *testing.T) {
	t.Parallel()
	s := newSite(t, Options{})
	conn, observer := s.connect("DECLARE c CURSOR WITH HOLD FOR "+torrent, "BEGIN"), s.connect()
	var id string
	fixture.Must(t, observer.QueryRow(t.Context(), "SELECT id FROM system.queries WHERE query = $1", torrent).Scan(&id))
	s.execute(observer, "KILL QUERY '"+id+"'")
	s.awaitRunning(observer, torrent, 0)
	s.execute(conn, "CLOSE c", "SELECT 1")
}

func TestMistakesAreNoInternalErrors(t *testing.T) {
	t.Parallel()
	s := newSite(t, Options{})
	conn := s.connect("CREATE TABLE t (n INTEGER); CREATE ROLE r", `SET GLOBAL "default_replicas" = 1`, `SHOW "default_replicas"`)
	for statement, state := range map[string]sqlState{
		"CREATE ROLE pg_x": "22000", "GRANT r TO r": "22000", "ALTER ROLE r SET max_memory = 1": "22000",
		"CREATE INDEX ON nope (n)": "42P01", "CREATE INDEX ON t (nope)": "42703", "DROP VIEW t": "22000",
		"CREATE UNIQUE INDEX ON t (n)": notSupported, "CREATE INDEX ON t (abs(n))": notSupported,
	} {
		_, err := conn.Exec(t.Context(), statement)
		s.expectState(err, state)
	}
}

func TestTheCatalogsRowsCountAgainstMemory(t *testing.T) {
	t.Parallel()
	s := newSite(t, Options{})
	conn, many := s.connect(), "FROM pg_attribute"+strings.Repeat(" UNION ALL FROM pg_attribute", 20)+" LIMIT 1"
	s.execute(conn, many)
	taken := s.engine.Pool().Reserve("all")
	defer taken.Release()
	taken.Force(siteMemory * 3 / 4)
	_, err := conn.Exec(t.Context(), many)
	s.expectState(err, "53200")
}

func TestPgxCopiesRowsInTheSessionsZone(t *testing.T) {
	t.Parallel()
	s := newSite(t, Options{})
	conn := s.connect("CREATE TABLE t (n UTINYINT, seen TIMESTAMPTZ, tags VARCHAR[], kind VARCHAR DEFAULT 'new')", "SET TimeZone = 'Asia/Tokyo'")
	noon := time.Date(2024, 7, 1, 12, 0, 0, 0, time.UTC)
	copyRows := func(rows ...[]any) error {
		_, err := conn.CopyFrom(t.Context(), pgx.Identifier{"t"}, []string{"seen", "n", "tags"}, pgx.CopyFromRows(rows))
		return err
	}
	row := []any{noon, 255, []string{"a"}}
	s.expectState(copyRows(row, []any{noon, 256, nil}), badBinary)
	fixture.Must(t, copyRows(slices.Repeat([][]any{row}, 5000)...))
	_, err := conn.PgConn().CopyFrom(t.Context(), strings.NewReader("255\t2024-07-01 21:00:00\t{a}\tnew\n"), "COPY t FROM STDIN")
	fixture.Must(t, err)
	if n := s.number(conn, "SELECT count(*) FROM t WHERE n = $1 AND seen = $2 AND tags = $3 AND kind = 'new'", 255, noon, []string{"a"}); n != 5001 {
		t.Errorf("%d rows match", n)
	}
}

func TestRowsAreNeverSentAsOtherTypesThanDescribed(t *testing.T) {
	t.Parallel()
	s := newSite(t, Options{})
	conn := s.connect("CREATE TABLE t AS SELECT 1::BIGINT AS n")
	_, err := conn.Prepare(t.Context(), "s", "SELECT n FROM t")
	fixture.Must(t, err)
	s.execute(conn, "CREATE OR REPLACE TABLE t AS SELECT 1::DOUBLE AS n")
	batch := encoded(t, &pgproto3.Bind{PreparedStatement: "s"}, &pgproto3.Execute{}, &pgproto3.Sync{})
	_, err = conn.PgConn().Conn().Write(batch)
	fixture.Must(t, err)
	for {
		m, err := conn.PgConn().Frontend().Receive()
		fixture.Must(t, err)
		switch m := m.(type) {
		case *pgproto3.BindComplete:
		case *pgproto3.ErrorResponse:
			if m.Message == errResultChanged.message {
				return
			}
		default:
			t.Fatalf("got %#v", m)
		}
	}
}
