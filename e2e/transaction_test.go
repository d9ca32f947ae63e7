package e2e

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// conversation is one session of several that take turns.
type conversation struct {
	t *testing.T
	*engine.Session
}

func converse(t *testing.T, e *engine.Engine) conversation {
	s := e.NewSession(engine.SessionOptions{})
	t.Cleanup(s.Close)
	return conversation{t, s}
}

// try returns the last statement's rows, separated by spaces.
func (c conversation) try(text string) (rows string, _ error) {
	for one := range strings.SplitSeq(text, ";") {
		statement, err := sql.Parse(one)
		if err != nil {
			return "", err
		}
		o, err := executeIn(c.t.Context(), c.Session, statement, "csv")
		if err != nil {
			return "", err
		}
		_, rows, _ = strings.Cut(o.result, "\n")
	}
	return strings.Join(strings.Fields(rows), " "), nil
}

func (c conversation) gives(text, want string) {
	c.t.Helper()
	if got, err := c.try(text); err != nil || got != want {
		c.t.Fatalf("%s gives %q, not %q: %v", text, got, want, err)
	}
}

func (c conversation) fails(text string, want error) {
	c.t.Helper()
	if _, err := c.try(text); err == nil || want != nil && !errors.Is(err, want) {
		c.t.Fatalf("%s gives %v, not %v", text, err, want)
	}
}

// twoSessions returns sessions on the tables a and b, which each have the numbers 1 to 3.
func twoSessions(t *testing.T) (s site, e *engine.Engine, one, other conversation) {
	t.Parallel()
	s = embeddedSite(t)
	e = s.engine()
	one, other = converse(t, e), converse(t, e)
	one.gives("CREATE TABLE a AS FROM range(1, 4) r(n); CREATE TABLE b AS FROM a", "")
	return s, e, one, other
}

func TestATransactionKeepsItsSnapshotOfTablesThatItHasNotRead(t *testing.T) {
	s, e, reader, writer := twoSessions(t)
	reader.gives("BEGIN; SELECT sum(n) FROM a", "6")
	writer.gives("INSERT INTO a VALUES (10); INSERT INTO b VALUES (10); DELETE FROM b WHERE n = 1; CREATE TABLE c AS SELECT 1", "")
	must(t, compactAll(t.Context(), e))
	writer.gives("DROP TABLE a", "")
	reader.gives("SELECT sum(a.n * b.n) FROM a JOIN b USING (n)", "14")
	reader.gives("SHOW TABLES", "a b")
	reader.gives("COMMIT; SELECT sum(n) FROM b", "15")
	awaitNoGarbage(t, e, []string{s.place})
}

func TestATransactionsWritesLandTogetherOrNotAtAll(t *testing.T) {
	s, e, writer, reader := twoSessions(t)
	const writes = "BEGIN; INSERT INTO a VALUES (4), (5); DELETE FROM a WHERE n IN (1, 4); ALTER TABLE a ADD COLUMN m INT; INSERT INTO a VALUES (6, 6); FROM a"
	writer.gives(writes, "2, 3, 5, 6,6")
	reader.gives("FROM a", "1 2 3")
	writer.gives("ROLLBACK; FROM a", "1 2 3")
	awaitNoGarbage(t, e, []string{s.place})

	writer.gives(writes, "2, 3, 5, 6,6")
	reader.gives("INSERT INTO a VALUES (7)", "")
	writer.gives("COMMIT", "")
	reader.gives("FROM a ORDER BY n", "2, 3, 5, 6,6 7,")

	writer.gives("BEGIN; DROP TABLE b; CREATE TABLE b (s TEXT); INSERT INTO b VALUES ('x'); ALTER TABLE b RENAME TO c; FROM c", "x")
	reader.gives("FROM b", "1 2 3")
	writer.gives("COMMIT; SHOW TABLES", "a c")
	reader.gives("FROM c", "x")
	awaitNoGarbage(t, e, []string{s.place})
}

func TestAFailedStatementKeepsItsTransactionFromCommitting(t *testing.T) {
	_, _, c, _ := twoSessions(t)
	c.fails("BEGIN; INSERT INTO a VALUES (4); INSERT INTO b VALUES (4)", catalog.ErrSecondTable)
	c.fails("SELECT 1", engine.ErrAborted)
	c.fails("COMMIT", engine.ErrRolledBack)
	c.gives("SELECT count(*) FROM (FROM a UNION ALL FROM b)", "6")

	c.fails("BEGIN; INSERT INTO a VALUES (4); SAVEPOINT p; INSERT INTO a VALUES (5); INSERT INTO a VALUES ('x')", nil)
	c.gives("ROLLBACK TO p; INSERT INTO a VALUES (6); COMMIT; FROM a", "1 2 3 4 6")

	c.fails("BEGIN; SET GLOBAL default_replicas = 1", catalog.ErrInTransaction)
}

func TestConflictingTransactionsAreToldToRetry(t *testing.T) {
	_, _, first, second := twoSessions(t)
	for _, change := range []string{"UPDATE a SET n = n + 10 WHERE n > 2", "DELETE FROM a WHERE n = (SELECT min(n) FROM a)", "DELETE FROM a"} {
		first.gives("BEGIN; "+change, "")
		second.gives("BEGIN; "+change, "")
		want, err := first.try("COMMIT; FROM a")
		must(t, err)
		if _, err := second.try("COMMIT"); !errors.Is(err, catalog.ErrConflict) || !strings.Contains(err.Error(), "retry") {
			t.Fatalf("%s: %v", change, err)
		}
		second.gives("FROM a", want)
	}
	first.gives("BEGIN; DELETE FROM b", "")
	second.gives("INSERT INTO b VALUES (9)", "")
	first.gives("COMMIT; FROM b", "9")
}

func TestATemporaryTableIsItsSessionsOwn(t *testing.T) {
	s, e, owner, other := twoSessions(t)
	owner.gives("CREATE TEMP TABLE a AS SELECT n * 10 AS n FROM a; INSERT INTO a VALUES (1); DELETE FROM a WHERE n = 20; FROM a", "10 30 1")
	other.gives("FROM a", "1 2 3")
	must(t, compactAll(t.Context(), e))
	owner.gives("SELECT n FROM a JOIN b USING (n)", "1")
	owner.gives("BEGIN; INSERT INTO b FROM a; TRUNCATE a; CREATE TEMP TABLE c (n INT); ROLLBACK; SHOW TABLES", "a b")
	owner.gives("BEGIN; INSERT INTO b FROM a; ALTER TABLE a RENAME TO c; COMMIT; SELECT sum(n) FROM (FROM a UNION ALL FROM c)", "47")
	other.gives("SELECT sum(n) FROM b", "47")
	other.fails("FROM c", catalog.ErrNoTable)
	owner.Close()
	awaitNoGarbage(t, e, []string{s.place})
}

func TestRenamedTablesOutliveTheirCatalog(t *testing.T) {
	t.Parallel()
	s := embeddedSite(t)
	s.frontend("query", "CREATE TABLE a AS SELECT 1 AS n; CREATE TABLE b AS SELECT 2 AS n").succeeds()
	s.frontend("query", "ALTER TABLE a RENAME TO c; ALTER TABLE b RENAME TO a; CREATE TABLE b AS SELECT 3 AS n; CREATE OR REPLACE TABLE c AS SELECT n + 3 AS n FROM c").succeeds()
	must(t, os.RemoveAll(filepath.Join(s.place, "catalog")))
	s.frontend("recover").succeeds()
	for name, n := range map[string]int{"a": 2, "b": 3, "c": 4} {
		s.expect("FROM "+name, fmt.Sprint(n))
	}
}

func TestATransactionCannotDropATableWithItsMaterializedViews(t *testing.T) {
	_, _, one, _ := twoSessions(t)
	one.fails("CREATE MATERIALIZED VIEW v AS SELECT sum(n) FROM a; BEGIN; DROP TABLE a", catalog.ErrInTransaction)
	one.gives("ROLLBACK; FROM v", "6")
}
