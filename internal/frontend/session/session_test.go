package session

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/render"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

// client is a session on an embedded node.
type client struct {
	*Session
	t *testing.T
}

func newClient(t *testing.T) client {
	t.Parallel()
	e, err := engine.Embed(t.Context(), t.TempDir(), engine.Options{Threads: 2, Memory: 256 << 20, Log: slog.New(slog.DiscardHandler)})
	fixture.Must(t, err)
	t.Cleanup(e.Close)
	return open(t, NewServer(e, ServerOptions{Concurrency: 1}), Options{Protocol: "test"})
}

func open(t *testing.T, s *Server, o Options) client {
	c := client{s.Open(o), t}
	t.Cleanup(c.Close)
	return c
}

func (c client) parse(text string) sql.Statement {
	c.t.Helper()
	statement, err := sql.Parse(text)
	fixture.Must(c.t, err)
	return statement
}

// outcome returns a statement's rows as CSV, or its tag if it has no result, or else its error.
func (c client) outcome(statement sql.Statement) string {
	var rows strings.Builder
	hasResult := false
	result, err := c.Execute(c.t.Context(), statement, func(_ context.Context, columns []types.Column) (func(*vector.Batch) error, error) {
		hasResult = true
		return render.NewDelimited(&rows, columns, render.DelimitedOptions{NoHeader: true}).Write, nil
	})
	switch {
	case err != nil:
		return fmt.Sprint(errcode.Of(c.t.Context(), err).Code, ": ", err)
	case hasResult:
		return strings.TrimSpace(rows.String())
	}
	return result.Tag
}

// script takes lines of a statement, => and its outcome. An error needs only its code and some of its words.
func (c client) script(lines string) {
	c.t.Helper()
	for line := range strings.Lines(strings.TrimSpace(lines)) {
		text, want, _ := strings.Cut(strings.TrimSpace(line), " => ")
		got := c.outcome(c.parse(text))
		code, words, isError := strings.Cut(want, ": ")
		if got != want && (!isError || !strings.HasPrefix(got, code+": ") || !strings.Contains(got, words)) {
			c.t.Errorf("%s:\ngot  %s\nwant %s", text, got, want)
		}
	}
}

func TestSettings(t *testing.T) {
	c := newClient(t)
	fixture.Must(t, c.SetDefault("timezone", "asia/tokyo"))
	c.script(`
		SHOW TIME ZONE => Asia/Tokyo
		SET timezone TO 'UTC' => SET
		SELECT current_setting('TimeZone'), current_setting('none', true) IS NULL => UTC,true
		RESET TimeZone => RESET
		SHOW timezone => Asia/Tokyo
		SET statement_timeout = 120000 => SET
		SHOW statement_timeout => 2min
		SET statement_timeout = '-1s' => invalid_sql: takes milliseconds
		SET datestyle = iso, dmy => SET
		SHOW DateStyle => "ISO, DMY"
		SET DateStyle = German => invalid_sql: style ISO
		SET client_encoding = LATIN1 => invalid_sql: always in UTF8
		SET standard_conforming_strings = off => invalid_sql: takes only on
		SET extra_float_digits = 0 => invalid_sql: takes only
		SET search_path = other => invalid_sql: one schema
		SET server_version = '9' => invalid_sql: cannot be changed
		SET default_transaction_isolation = serializable => invalid_sql: takes only
		SET SESSION CHARACTERISTICS AS TRANSACTION ISOLATION LEVEL READ COMMITTED, READ ONLY => SET
		SHOW TRANSACTION ISOLATION LEVEL => read committed
		CREATE TABLE t (n INTEGER) => permission_denied: READ ONLY
		RESET ALL => RESET
		SELECT set_config('application_name', 'a' || 'b', false) => ab
		SELECT application FROM system.queries => ab
		SELECT set_config('application_name', 'c', false) WHERE false => invalid_sql: nothing else
		SELECT setting FROM system.settings WHERE name = 'application_name' => ab
		BEGIN => BEGIN
		SET application_name = undone => SET
		ROLLBACK => ROLLBACK
		SHOW application_name => ab
		BEGIN => BEGIN
		SET application_name = kept => SET
		SET LOCAL application_name = passing => SET
		SHOW application_name => passing
		COMMIT => COMMIT
		SET LOCAL application_name = ignored => SET
		SHOW application_name => kept
		CREATE TEMP TABLE u (n INTEGER) => CREATE TABLE
		DISCARD ALL => DISCARD ALL
		SHOW application_name => ""
		FROM u => not_found: does not exist
		SET statement_timeout = '0.1ms' => SET
		SELECT sum(range) FROM range(1000000000000) => timeout: statement_timeout of 1ms`)
}

func TestTagsAndSystemTables(t *testing.T) {
	c := newClient(t)
	c.script(`
		CREATE TABLE t (n INTEGER NOT NULL, s VARCHAR DEFAULT 'x') => CREATE TABLE
		INSERT INTO t (n) VALUES (1), (2), (3) => INSERT 0 3
		UPDATE t SET n = 4 WHERE n > 9 => UPDATE 0
		CREATE TABLE u AS FROM t => SELECT 3
		CREATE OR REPLACE VIEW v AS SELECT n FROM t => CREATE VIEW
		TRUNCATE u => TRUNCATE TABLE
		SELECT name, kind, rows FROM system.tables WHERE name = 'v' => v,view,
		SELECT rows, columns, extents, replicas, bytes > 0 FROM system.tables WHERE name = 't' => 3,2,1,1,true
		SELECT name, type, not_null, default_value FROM system.columns WHERE table_name = 't' AND position = 2 => s,VARCHAR,false,'x'
		SELECT table_name, rows, state FROM system.extents JOIN system.nodes ON name = nodes[1] => t,3,up
		SELECT disk, free_bytes BETWEEN 1 AND bytes FROM system.disks => 1,true
		SELECT count(*) FROM system.followers => 0
		SELECT query, state, protocol FROM system.queries => "SELECT query, state, protocol FROM system.queries",running,test
		SELECT 1 // 'x' => invalid_sql: line 1
		SELECT query, error_code FROM system.query_log WHERE state = 'failed' => SELECT 1 // 'x',invalid_sql
		SELECT rows FROM system.query_log WHERE query LIKE 'INSERT%' => 3
		KILL QUERY 'none' => not_found: no running statement`)
	open(t, c.server, Options{ReadOnly: true}).script(`
		SELECT count(*) FROM t => 3
		DELETE FROM t => permission_denied: change nothing
		KILL QUERY 'any' => permission_denied: change nothing`)
}

func TestParametersTakeTheTypesOfTheirPlaces(t *testing.T) {
	c := newClient(t)
	c.script("CREATE TABLE t (n INTEGER, price DECIMAL(9,2), day DATE, ts TIMESTAMP, s VARCHAR) => CREATE TABLE")
	for text, want := range map[string]string{
		"SELECT $1":                   "[VARCHAR] [VARCHAR]",
		"SELECT $2::UUID, $1 + 1":     "[INTEGER UUID] [UUID INTEGER]",
		"SELECT n FROM t WHERE ?":     "[BOOLEAN] [INTEGER]",
		"DELETE FROM t WHERE day = ?": "[DATE] []",
		"SELECT n FROM t WHERE price > ? AND day BETWEEN ? AND ? LIMIT ?":              "[DECIMAL(9,2) DATE DATE BIGINT] [INTEGER]",
		"SELECT s FROM t WHERE n IN (?, 2) OR n = ANY(?) OR s LIKE ?":                  "[INTEGER INTEGER[] VARCHAR] [VARCHAR]",
		"SELECT ts + ?, day + ?, coalesce(?, n), CASE WHEN ? THEN ? ELSE s END FROM t": "[INTERVAL INTEGER INTEGER BOOLEAN VARCHAR] [TIMESTAMP DATE INTEGER VARCHAR]",
		"SELECT substr(s, ?), date_trunc(?, ts), sqrt(?) FROM t":                       "[BIGINT VARCHAR DOUBLE] [VARCHAR TIMESTAMP DOUBLE]",
		"SELECT s FROM t GROUP BY s HAVING count(*) > ?":                               "[BIGINT] [VARCHAR]",
		"SELECT s FROM t WHERE n = (SELECT max(n) FROM t WHERE ts < ?)":                "[TIMESTAMP] [VARCHAR]",
		"INSERT INTO t (day, n) VALUES (?, ?)":                                         "[DATE INTEGER] []",
		"UPDATE t SET day = ? WHERE n = ?":                                             "[DATE INTEGER] []",
		"SELECT set_config(?, ?, ?)":                                                   "[VARCHAR VARCHAR BOOLEAN] [VARCHAR]",
	} {
		p, err := Prepare(text, nil)
		fixture.Must(t, err)
		err = c.Infer(t.Context(), p)
		if got := fmt.Sprint(p.Parameters, types.OfColumns(p.Columns)); err != nil || got != want {
			t.Errorf("%s:\ngot  %s %v\nwant %s", text, got, err, want)
		}
	}
	c.script("SELECT count(*) FROM system.query_log => 1")
}

func TestBindingRoundsNothing(t *testing.T) {
	c := newClient(t)
	c.script("CREATE TABLE t AS SELECT 2 AS n, 1.01::DECIMAL(9,2) AS price, DATE '2026-01-31' AS day => SELECT 1")
	for _, test := range []struct {
		condition string
		declared  []types.Type
		value     string
		want      string
	}{
		{"price = $1", nil, "1.005", "0"},
		{"price = $1", nil, "1.010", "1"},
		{"price = ANY($1)", nil, "[1.005]", "0"},
		{"n = $1", nil, "2", "1"},
		{"n = $1", nil, "1.5", "refused"},
		{"n > $1", []types.Type{{Kind: types.Decimal}}, "1.5", "1"},
		{"day = $1", []types.Type{varchar}, "2026-01-31", "1"},
	} {
		p, err := Prepare("SELECT count(*) FROM t WHERE "+test.condition, test.declared)
		fixture.Must(t, err)
		fixture.Must(t, c.Infer(t.Context(), p))
		got := "refused"
		if statement, err := p.Bind([]sql.Parameter{{Kind: sql.String, Text: test.value}}); err == nil {
			got = c.outcome(statement)
		}
		if got != test.want {
			t.Errorf("%s with %s: got %s, want %s", test.condition, test.value, got, test.want)
		}
	}
}

// failing is an Output whose first rows meet an error.
func failing(err error) Output {
	return func(context.Context, []types.Column) (func(*vector.Batch) error, error) {
		return func(*vector.Batch) error { return err }, nil
	}
}

func TestAResultThatEndsEarly(t *testing.T) {
	c := newClient(t)
	c.script("CREATE TABLE t AS SELECT 1 AS n => SELECT 1\nBEGIN => BEGIN")
	for _, text := range []string{"FROM range(1000000000000)", "UPDATE t SET n = n + 1 RETURNING n"} {
		_, err := c.Execute(t.Context(), c.parse(text), failing(ErrEnough))
		fixture.Must(t, err)
	}
	c.script("COMMIT => COMMIT\nFROM t => 2")
	_, err := c.Execute(t.Context(), c.parse("UPDATE t SET n = n + 1 RETURNING n"), failing(errcode.New(errcode.TooLarge, "no room")))
	if err == nil || errcode.Of(t.Context(), err).Code != errcode.Uncertain {
		t.Errorf("a committed change gives %v", err)
	}
	c.script("FROM t => 3")
}

func TestAStalledQueryLetsOthersRunUntilItIsCancelled(t *testing.T) {
	c := newClient(t)
	stalled, ended := make(chan struct{}), make(chan error)
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		_, err := c.Execute(ctx, c.parse("SELECT 1"), func(ctx context.Context, _ []types.Column) (func(*vector.Batch) error, error) {
			close(stalled)
			<-ctx.Done()
			return nil, context.Cause(ctx)
		})
		ended <- err
	}()
	<-stalled
	c.script("SELECT count(*) FROM system.queries => 2")
	cancel()
	if err := <-ended; err == nil || errcode.Of(t.Context(), err).Code != errcode.Cancelled {
		t.Errorf("got %v", err)
	}
}

func TestAppendedRowsAreAnInsert(t *testing.T) {
	c := newClient(t)
	c.script(`CREATE TABLE "a""b" (s VARCHAR DEFAULT 'x', n INTEGER) => CREATE TABLE`)
	errBroken := errors.New("broken")
	for _, last := range []error{errBroken, nil} {
		var sent int64
		result, err := c.Append(t.Context(), c.parse("SELECT 'stands for COPY'"), `a"b`, []string{"n"}, func(context.Context, []types.Column) (engine.Records, error) {
			return func(b *vector.Batch) (bool, error) {
				if sent == 3000 {
					return false, last
				}
				sent++
				b.AppendValues(types.IntValue(sent))
				return true, nil
			}, nil
		})
		if !errors.Is(err, last) || err == nil && result.Tag != "COPY 3000" {
			t.Errorf("%s: %v", result.Tag, err)
		}
	}
	c.script(`SELECT s, count(*), max(n) FROM "a""b" GROUP BY s => x,3000,3000`)
}

func TestTheLogOfAnotherFrontendComesWhole(t *testing.T) {
	c := newClient(t)
	other := open(t, NewServer(c.server.engine, ServerOptions{}), Options{Protocol: "other"})
	leave, err := other.server.Join()
	fixture.Must(t, err)
	for i := range logLength + 10 {
		other.server.finish(other.newRunning(fmt.Sprintf("%04d%s", i, strings.Repeat("é", keptText))), engine.Stats{}, nil)
	}
	c.script("SELECT count(*), min(query)[:4], max(strlen(query)) FROM system.query_log => 1000,0010,2003")
	leave()
	c.script("SELECT count(*) FROM system.query_log WHERE protocol = 'other' => 0")
}
