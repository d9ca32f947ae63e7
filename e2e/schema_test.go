package e2e

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/ingest"
	"github.com/scand-db/scand/internal/frontend/source"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

// rowsAfter runs statements, and returns the rows of the last as CSV, with a space after each but the last.
func rowsAfter(t *testing.T, e *engine.Engine, statements string) string {
	t.Helper()
	o, err := execute(t.Context(), e, statements, "csv")
	must(t, err)
	_, rows, _ := strings.Cut(strings.TrimSuffix(o.result, "\n"), "\n")
	return strings.ReplaceAll(rows, "\n", " ")
}

func expectRowsAfter(t *testing.T, e *engine.Engine, statements, want string) {
	t.Helper()
	if got := rowsAfter(t, e, statements); got != want {
		t.Errorf("%s: got %q, want %q", statements, got, want)
	}
}

func TestALoadUnderTheOldColumnsFitsTheNewOrFails(t *testing.T) {
	t.Parallel()
	e := embeddedSite(t).engine()
	for _, c := range []struct{ alter, want string }{ // nothing is wanted of a load that must fail
		{"ALTER TABLE t RENAME a TO z", "1,"},
		{"ALTER TABLE t ALTER a TYPE HUGEINT", "1,"},
		{"ALTER TABLE t ALTER b SET DEFAULT 5", "1,"},
		{"ALTER TABLE t ADD c INTEGER DEFAULT 7 NOT NULL", "1,,7"},
		{"ALTER TABLE t ADD c INTEGER DEFAULT 7; CREATE PROJECTION p ON t (c) ORDER BY (c)", "1,,7"},
		{"ALTER TABLE t DROP a", ""},
		{"ALTER TABLE t DROP b; ALTER TABLE t ADD b INTEGER", ""},
		{"ALTER TABLE t ALTER a TYPE DECIMAL(18,2)", ""},
		{"ALTER TABLE t ALTER b SET NOT NULL", ""},
		{"ALTER TABLE t ADD c INTEGER NOT NULL", ""},
		{"ALTER TABLE t ADD c UUID DEFAULT uuid()", ""},
	} {
		rowsAfter(t, e, "CREATE OR REPLACE TABLE t (a INTEGER, b INTEGER)")
		old, err := e.Table(t.Context(), "t")
		must(t, err)
		_, err = e.Append(t.Context(), old, func(w *extentwriter.Writer) error {
			rowsAfter(t, e, c.alter)
			row := vector.NewBatch(types.OfColumns(old.Columns))
			row.Columns[0].AppendInt(1)
			row.Columns[1].AppendNull()
			row.Rows = 1
			return w.AddBatch(row)
		})
		if c.want == "" && !errors.Is(err, catalog.ErrColumnsChanged) || c.want != "" && err != nil {
			t.Errorf("%s: the load gave %v", c.alter, err)
		}
		expectRowsAfter(t, e, "FROM t", c.want)
		if strings.Contains(c.alter, "PROJECTION") {
			expectRowsAfter(t, e, "SELECT c FROM t ORDER BY c LIMIT 1", "7")
		}
	}
}

func TestRewritesLoseNoRowToWritersAndMerges(t *testing.T) {
	t.Parallel()
	e := embeddedSite(t).engine()
	rowsAfter(t, e, "CREATE TABLE t (pad INTEGER, id INTEGER, n INTEGER)")
	const rows = 30
	var others sync.WaitGroup
	retry := func(statement string) {
		_, err := execute(t.Context(), e, statement, "csv")
		for errors.Is(err, catalog.ErrColumnsChanged) {
			_, err = execute(t.Context(), e, statement, "csv")
		}
		if err != nil {
			t.Errorf("%s: %v", statement, err)
		}
	}
	others.Go(func() {
		for i := range rows {
			retry(fmt.Sprintf("INSERT INTO t (id, n) VALUES (%d, %[1]d), (%d, 0)", i, rows+i))
			retry(fmt.Sprintf("DELETE FROM t WHERE id = %d", rows+i))
		}
	})
	for _, alter := range []string{"ALTER n TYPE DECIMAL(18,2)", "ALTER n SET NOT NULL", "DROP pad", "ALTER n TYPE DOUBLE", "ADD u UUID DEFAULT uuid()", "ALTER n TYPE BIGINT"} {
		retry("ALTER TABLE t " + alter)
		must(t, compactAll(t.Context(), e))
	}
	others.Wait()
	expectRowsAfter(t, e, "SELECT count(*), count(*) FILTER (id = n), count(DISTINCT u) FROM t", fmt.Sprintf("%d,%[1]d,%[1]d", rows))
}

func TestCompactErasesADroppedColumn(t *testing.T) {
	t.Parallel()
	const secret = "seventeen pelicans"
	s := embeddedSite(t)
	e := s.engine()
	for _, layout := range []string{"", "ORDER BY (id)", "CLUSTER BY (k, id)"} {
		rowsAfter(t, e, "CREATE OR REPLACE TABLE t (s VARCHAR, id INTEGER, k INTEGER) "+layout+"; INSERT INTO t SELECT '"+secret+"', range, range % 10 FROM range(1000)")
		must(t, compactAll(t.Context(), e))
		rowsAfter(t, e, "ALTER TABLE t DROP s")
		if len(filesWith(t, secret, s.place)) == 0 {
			t.Fatalf("%q: dropping the column has rewritten the table", layout)
		}
		must(t, compactAll(t.Context(), e))
		if left := filesWith(t, secret, s.place); len(left) > 0 {
			t.Errorf("%q: the column is still in %q", layout, left)
		}
		expectRowsAfter(t, e, "SELECT sum(id), min(k) FROM t WHERE id BETWEEN 13 AND 15", "42,3")
		if table, err := e.Table(t.Context(), "t"); err != nil || table.NeedsSorting() {
			t.Errorf("%q: the table is left to be arranged: %v", layout, err)
		}
	}
}

func TestLoadsFillWhatAFileLacksWithDefaults(t *testing.T) {
	t.Parallel()
	e, dir := embeddedSite(t).engine(), t.TempDir()
	e.Files = source.AllFiles()
	for _, format := range []string{"csv", "json", "parquet"} {
		path := filepath.Join(dir, "rows."+format)
		rowsAfter(t, e, `CREATE OR REPLACE TABLE t (n INTEGER DEFAULT 7 NOT NULL, id BIGINT, s VARCHAR DEFAULT 'given', u UUID DEFAULT uuid(), ts TIMESTAMP DEFAULT now());
			COPY (SELECT range AS id, NULL::VARCHAR AS s FROM range(3000)) TO '`+path+"'")
		_, err := e.Load(t.Context(), "t", []string{path, path}, ingest.Options{})
		must(t, err)
		expectRowsAfter(t, e, "SELECT sum(n), count(s), count(DISTINCT u), count(DISTINCT ts) FROM t", "42000,0,6000,1")
	}
}

// An earlier release did not note which names are a view's own, nor update a view when its table grew.
func TestAViewOfAnEarlierReleaseKeepsItsOwnNames(t *testing.T) {
	t.Parallel()
	e := embeddedSite(t).engine()
	rowsAfter(t, e, "CREATE TABLE t AS SELECT 1 AS a, 2 AS b, 3 AS c; CREATE VIEW named AS SELECT c FROM t")
	columns := []types.Column{types.Named("x", types.Integer), types.Named("b", types.Integer), types.Named("z", types.Integer)}
	must(t, e.Cluster().Catalog.Create(t.Context(), &catalog.Table{Kind: types.View, Name: "v", Columns: columns, Text: "SELECT *, 9 AS z FROM t"}, false))
	expectRowsAfter(t, e, "SELECT x, b, c, z FROM v", "1,2,3,9")
	expectRowsAfter(t, e, "ALTER TABLE t DROP b; SELECT x, c, z FROM v", "1,3,9")
	if v, err := e.Table(t.Context(), "named"); err != nil || v.Aliases != nil {
		t.Errorf("a view without * has left the first format: %+v, %v", v, err)
	}
}

func TestATransactionDoesNotWriteToAnothersNewColumn(t *testing.T) {
	t.Parallel()
	e := embeddedSite(t).engine()
	rowsAfter(t, e, "CREATE TABLE t (a INTEGER)")
	session := e.NewSession(engine.SessionOptions{})
	run := func(text string) error {
		statement, err := sql.Parse(text)
		must(t, err)
		_, err = executeIn(t.Context(), session, statement, "csv")
		return err
	}
	must(t, errors.Join(run("BEGIN"), run("ALTER TABLE t ADD mine INTEGER"), run("INSERT INTO t VALUES (1, 2)")))
	rowsAfter(t, e, "ALTER TABLE t ADD theirs INTEGER")
	if err := run("COMMIT"); !errors.Is(err, catalog.ErrColumnsChanged) {
		t.Errorf("COMMIT gave %v", err)
	}
	expectRowsAfter(t, e, "SELECT count(*), count(theirs) FROM t", "0,0")
}

// alteredTableSQL gives a table all that its record can hold, and leaves dropped columns in its extents.
const alteredTableSQL = `
CREATE TABLE t (pad VARCHAR, id INTEGER, ts TIMESTAMP, n SMALLINT, last VARCHAR) PARTITION BY (id % 2) TTL ts + INTERVAL 1 DAY;
INSERT INTO t SELECT 'pad', range, now() - INTERVAL 1 DAY * (range < 10)::INTEGER * 2, 1, 'dropped' FROM range(100);
CREATE PROJECTION by_id ON t (id, ts) ORDER BY (id);
CREATE MATERIALIZED VIEW parity AS SELECT id % 2 AS odd, count(*) AS c FROM t GROUP BY ALL;
CREATE VIEW everything (key) AS SELECT id, * EXCLUDE (id, ts) FROM t;
ALTER TABLE t DROP pad; ALTER TABLE t DROP last; ALTER TABLE t ALTER n TYPE BIGINT; ALTER TABLE t RENAME n TO amount;
ALTER TABLE t ADD note VARCHAR DEFAULT 'old'; ALTER TABLE t ALTER note SET DEFAULT 'new';
ALTER TABLE t ADD rate INTEGER DEFAULT 2; ALTER TABLE t ALTER rate TYPE DOUBLE USING rate / 4;
ALTER TABLE t ADD last VARCHAR DEFAULT 'kept'; INSERT INTO t (id, ts, amount) VALUES (101, now(), 5); ALTER TABLE t DROP last;
UPDATE t SET amount = 1000 WHERE id = 50; DELETE FROM t WHERE id = 51;
COMMENT ON TABLE t IS 'of the table'; COMMENT ON COLUMN t.amount IS 'of a column';
ALTER TABLE t ADD spare INTEGER; ALTER TABLE t DROP spare`

func TestBackupsAndRecoveryKeepAllThatATableHas(t *testing.T) {
	t.Parallel()
	s, backup := embeddedSite(t), filepath.Join(t.TempDir(), "backup")
	s.frontend("query", alteredTableSQL).succeeds()
	s.frontend("backup", backup).succeeds()
	must(t, os.RemoveAll(filepath.Join(s.place, "catalog")))
	s.recover("had lost it")
	for _, copied := range []site{s, restored(t, backup)} {
		e := copied.engine()
		rowsAfter(t, e, "ALTER TABLE t ADD last VARCHAR; INSERT INTO t (id, ts) VALUES (102, now())")
		for range 2 {
			expectRowsAfter(t, e, "SELECT note, count(*), sum(amount), max(rate), count(last) FROM everything GROUP BY ALL ORDER BY ALL", "new,2,5,2.0,0 old,89,1088,0.5,0")
			expectRowsAfter(t, e, "FROM parity ORDER BY odd", "0,46 1,45")
			expectRowsAfter(t, e, "SELECT id FROM t WHERE id BETWEEN 50 AND 52 OR id < 11 ORDER BY id", "10 50 52")
			must(t, compactAll(t.Context(), e))
		}
		if plan := rowsAfter(t, e, "EXPLAIN SELECT id % 2, count(*) FROM t GROUP BY ALL"); !strings.Contains(plan, "parity") {
			t.Errorf("the summary is not used: %s", plan)
		}
		expectRowsAfter(t, e, `SELECT table_comment, column_comment FROM information_schema.tables JOIN information_schema.columns USING (table_name)
			WHERE table_name = 't' AND column_name = 'amount'`, "of the table,of a column")
	}
}
