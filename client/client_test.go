package client_test

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"os"
	"reflect"
	"sync"
	"testing"
	"time"

	"github.com/scand-db/scand/client"
	"github.com/scand-db/scand/internal/node/daemon"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

// startNode runs a node that hosts NATS on loopback.
func startNode() (url string, stop func()) {
	dir, err := os.MkdirTemp("", "scand")
	check(err)
	d, err := daemon.Start(context.Background(), daemon.Config{
		Name: "one", Disks: []string{dir}, Listen: "127.0.0.1:0", Threads: 2, Memory: 256 << 20, Log: slog.New(slog.DiscardHandler),
	})
	check(err)
	return d.URL, func() {
		d.Close()
		check(os.RemoveAll(dir))
	}
}

func embed(t *testing.T, statements ...string) *client.Client {
	t.Parallel()
	c, err := client.Embed(t.Context(), t.TempDir(), nil)
	fixture.Must(t, err)
	t.Cleanup(func() { fixture.Must(t, c.Close()) })
	for _, statement := range statements {
		_, err := c.Exec(t.Context(), statement)
		fixture.Must(t, err)
	}
	return c
}

// withNumbers has a table whose n runs from 0 to 99,999.
func withNumbers(t *testing.T) *client.Client {
	c := embed(t, "CREATE TABLE numbers (n BIGINT, word VARCHAR)")
	rows := make([][]any, 100_000)
	for i := range rows {
		rows[i] = []any{i, fmt.Sprint("w", i%7)}
	}
	_, err := c.Append(t.Context(), "numbers", "", rows)
	fixture.Must(t, err)
	return c
}

const endless = "SELECT a.n FROM numbers a, numbers b"

func code(err error) string {
	if e, ok := errors.AsType[*client.Error](err); ok {
		return e.Code
	}
	return fmt.Sprint(err)
}

func TestValuesComeBackAsTheyWent(t *testing.T) {
	c := embed(t)
	type level int16
	text, exact := "'; --\x00語", json.Number("-123456789012345678901234567890.12")
	moment := time.Date(1969, time.December, 31, 23, 59, 59, 999_999_000, time.UTC)
	for i, test := range []struct {
		column  string
		in, out any
	}{
		{"BOOLEAN", true, true},
		{"INTEGER", level(-7), int64(-7)},
		{"INTEGER", 3e6, int64(3_000_000)},
		{"BIGINT", int64(math.MinInt64), int64(math.MinInt64)},
		{"BIGINT", sql.NullInt64{Int64: math.MaxInt64, Valid: true}, int64(math.MaxInt64)},
		{"BIGINT", (*int)(nil), nil},
		{"BIGINT", (*sql.NullInt64)(nil), nil},
		{"DECIMAL(20,0)", uint64(math.MaxUint64), "18446744073709551615"},
		{"DECIMAL(38,2)", &exact, string(exact)},
		{"DECIMAL(9,2)", 0.1, "0.10"},
		{"DOUBLE", math.SmallestNonzeroFloat64, math.SmallestNonzeroFloat64},
		{"DOUBLE", math.Inf(1), math.Inf(1)},
		{"DOUBLE", float32(0.5), 0.5},
		{"DATE", time.Time{}, time.Time{}},
		{"DATE", "1900-02-28", time.Date(1900, time.February, 28, 0, 0, 0, 0, time.UTC)},
		{"TIMESTAMP", moment.Add(999).In(time.FixedZone("", 9*3600)), moment},
		{"INTERVAL", "1 day 02:30:00", "1 day 02:30:00"},
		{"INTERVAL", -90*time.Minute - time.Microsecond, "-01:30:00.000001"},
		{"VARCHAR", &text, text},
		{"VARCHAR", []byte{}, ""},
		{"VARCHAR", []byte(nil), nil},
		{"VARCHAR", json.RawMessage(`{"a":1}`), `{"a":1}`},
	} {
		table := fmt.Sprint("t", i)
		_, creating := c.Exec(t.Context(), fmt.Sprintf("CREATE TABLE %s (v %s)", table, test.column))
		_, inserting := c.Exec(t.Context(), "INSERT INTO "+table+" VALUES (?)", test.in)
		_, appending := c.Append(t.Context(), table, "", [][]any{{test.in}})
		var got any
		var count int
		reading := c.DB().QueryRow("SELECT v, count(*) FROM "+table+" WHERE v IS NOT DISTINCT FROM ? GROUP BY v", test.in).Scan(&got, &count)
		if err := errors.Join(creating, inserting, appending, reading); err != nil || count != 2 || !reflect.DeepEqual(got, test.out) {
			t.Errorf("%#v as %s: %d of %#v: %v", test.in, test.column, count, got, err)
		}
	}
}

func TestColumnsHaveTypes(t *testing.T) {
	rows, err := embed(t).Query(t.Context(), "SELECT 1.50 AS price, DATE '2026-01-31' AS day WHERE false")
	fixture.Must(t, err)
	defer rows.Close()
	columns, err := rows.ColumnTypes()
	fixture.Must(t, err)
	got := ""
	for _, c := range columns {
		precision, scale, decimal := c.DecimalSize()
		got += fmt.Sprintln(c.Name(), c.DatabaseTypeName(), c.ScanType(), precision, scale, decimal)
	}
	if got != "price DECIMAL sql.NullString 3 2 true\nday DATE sql.NullTime 0 0 false\n" || rows.Next() || rows.Err() != nil {
		t.Error(got, rows.Err())
	}
}

func TestErrorsHaveCodes(t *testing.T) {
	c := embed(t, "CREATE TABLE t (n INTEGER, note VARCHAR)")
	failure := func(_ any, err error) string { return code(err) }
	ctx := t.Context()
	stopped, stop := startNode()
	stop()
	for i, test := range [][2]string{
		{"invalid_sql", failure(c.Query(ctx, "SELECT ?"))},
		{"not_found", failure(c.Query(ctx, "SELECT * FROM missing"))},
		{"already_exists", failure(c.Exec(ctx, "CREATE TABLE t (n INTEGER)"))},
		{"query_error", failure(c.Exec(ctx, "INSERT INTO t SELECT 1, 'a' UNION ALL SELECT n + 2147483647, 'b' FROM (VALUES (1), (2)) v(n)"))},
		{"bad_request", failure(c.Query(ctx, "SELECT ?", []any{1}))},
		{"bad_request", failure(c.Query(ctx, "SELECT ?", sql.Named("n", 1)))},
		{"bad_request", failure(c.DB().BeginTx(t.Context(), &sql.TxOptions{Isolation: sql.LevelSerializable}))},
		{"invalid_sql", failure(c.Query(ctx, "SELECT ?", json.Number("1 OR true")))},
		{"not_found", failure(c.Append(ctx, "missing", "", nil))},
		{"bad_row", failure(c.Append(ctx, "t", "", [][]any{{1, "a"}, {1}}))},
		{"bad_row", failure(c.Append(ctx, "t", "", [][]any{{1.5, "a"}}))},
		{"bad_row", failure(c.Append(ctx, "t", "", [][]any{{1 << 31, "a"}}))},
		{"bad_row", failure(c.Append(ctx, "t", "", [][]any{{1, "caf\xe9"}}))},
		{"bad_row", failure(c.Append(ctx, "t", "", [][]any{{1, make([]byte, 1<<24)}}))},
		{"bad_request", failure(client.Connect(ctx, "", nil))},
		{"bad_request", failure(client.Embed(ctx, t.TempDir(), &client.Options{Memory: 1}))},
		{"unavailable", failure(client.Connect(ctx, stopped, nil))},
	} {
		if test[0] != test[1] {
			t.Errorf("case %d: got %s, want %s", i, test[1], test[0])
		}
	}
	if rows, err := c.Exec(ctx, "DELETE FROM t"); rows != 0 || err != nil {
		t.Errorf("failures have left %d rows: %v", rows, err)
	}
}

func TestAPreparedStatementServesManyGoroutines(t *testing.T) {
	statement, err := withNumbers(t).DB().Prepare("SELECT n, word FROM numbers WHERE n >= ? ORDER BY n")
	fixture.Must(t, err)
	defer statement.Close()
	var readers sync.WaitGroup
	for reader := range 4 {
		readers.Go(func() {
			want := reader * 30_000
			rows, err := statement.Query(want)
			for ; err == nil && rows.Next(); want++ {
				var n int
				var word string
				if err = rows.Scan(&n, &word); n != want || word != fmt.Sprint("w", n%7) {
					err = fmt.Errorf("got %d and %s", n, word)
				}
			}
			if err != nil || rows.Err() != nil || want != 100_000 {
				t.Errorf("at row %d: %v", want, err)
			}
		})
	}
	readers.Wait()
}

func TestAResultThatIsCutShortSaysSo(t *testing.T) {
	c := withNumbers(t)
	finish := func(ctx context.Context, statement string, meanwhile func()) error {
		rows, err := c.Query(ctx, statement)
		fixture.Must(t, err)
		for first := true; rows.Next(); first = false {
			if first {
				meanwhile()
			}
		}
		return rows.Err()
	}
	ctx, cancel := context.WithCancel(t.Context())
	if err := finish(ctx, endless, cancel); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
	if err := finish(t.Context(), "SELECT n FROM numbers UNION ALL SELECT word::BIGINT FROM numbers", func() {}); code(err) != "query_error" {
		t.Errorf("a late failure: %v", err)
	}
	ctx, cancel = context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := c.Exec(ctx, endless); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("timed out: %v", err)
	}
	var n int
	fixture.Must(t, c.DB().QueryRow(endless).Scan(&n)) // which closes the rows early
	if err := finish(t.Context(), endless, func() { fixture.Must(t, c.Close()) }); code(err) != "unavailable" {
		t.Errorf("closed: %v", err)
	}
	if _, err := c.Append(t.Context(), "numbers", "", nil); code(err) != "unavailable" {
		t.Errorf("after closing: %v", err)
	}
}

func TestClosingFreesTheFolderWhichKeepsItsIDs(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	for _, want := range []int64{1, 0} {
		db, err := sql.Open("scand", "file:"+dir)
		fixture.Must(t, err)
		fixture.Must(t, db.Ping())
		_, err = db.Exec("CREATE TABLE IF NOT EXISTS t (n INTEGER)")
		fixture.Must(t, err)
		fixture.Must(t, db.Close())
		c, err := client.Embed(t.Context(), dir, nil)
		fixture.Must(t, err)
		if added, err := c.Append(t.Context(), "t", "a", [][]any{{1}}); added != want || err != nil {
			t.Errorf("%d rows were added: %v", added, err)
		}
		fixture.Must(t, c.Close())
	}
}
