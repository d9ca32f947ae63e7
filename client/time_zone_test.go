package client_test

import (
	"database/sql"
	"testing"
	"time"

	"github.com/scand-db/scand/client"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

func TestEachConnectionHasItsZone(t *testing.T) {
	t.Parallel()
	if _, err := client.Embed(t.Context(), t.TempDir(), &client.Options{TimeZone: "Nowhere"}); code(err) != "bad_request" {
		t.Errorf("an unknown zone: %v", err)
	}
	c, err := client.Embed(t.Context(), t.TempDir(), &client.Options{TimeZone: "Asia/Tokyo"})
	fixture.Must(t, err)
	defer c.Close()
	conn, err := c.DB().Conn(t.Context())
	fixture.Must(t, err)
	defer conn.Close()
	expect := func(row *sql.Row, want string) {
		t.Helper()
		var got string
		if err := row.Scan(&got); err != nil || got != want {
			t.Errorf("got %q and %v, want %q", got, err, want)
		}
	}
	const shows = "SELECT ?::VARCHAR"
	_, err = conn.ExecContext(t.Context(), "SET TimeZone = ?", "Europe/Berlin")
	fixture.Must(t, err)
	expect(conn.QueryRowContext(t.Context(), shows, time.Unix(0, 0)), "1970-01-01 01:00:00+01")
	expect(c.DB().QueryRowContext(t.Context(), shows, time.Unix(0, 0)), "1970-01-01 09:00:00+09")
	_, err = conn.ExecContext(t.Context(), "RESET TimeZone")
	fixture.Must(t, err)
	expect(conn.QueryRowContext(t.Context(), shows, time.Unix(0, 0)), "1970-01-01 09:00:00+09")
}

func TestADroppedOffsetWarns(t *testing.T) {
	c := embed(t, "CREATE TABLE t (moment TIMESTAMP)")
	var warnings []string
	ctx := client.OnWarning(t.Context(), func(message string) { warnings = append(warnings, message) })
	for want, value := range []any{time.Unix(0, 0).In(time.FixedZone("", 3600)), "2026-12-24T00:00:00-05:00"} {
		_, err := c.Exec(ctx, "INSERT INTO t VALUES (?)", value)
		if err != nil || len(warnings) != want {
			t.Errorf("%v: %v, and the warnings %q", value, err, warnings)
		}
	}
}
