package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// hiddenText is in rows, and in the name of a column, that only admin and maker's views may read.
const hiddenText = "hush"

// grantsSetup gives each user one kind of right. The name of a user is also its password.
const grantsSetup = `
	CREATE TABLE sales (id INTEGER, region TEXT, note TEXT, doc JSON);
	INSERT INTO sales VALUES (1, 'north', '10', '{"k":1}'), (2, 'south', 'hush', '{"k":"hush"}'), (3, 'north', '30', '{"k":3}');
	CREATE TABLE secret AS SELECT 1 AS id, 'hush' AS hush;
	CREATE TABLE inbox (id INTEGER);
	CREATE TABLE blocked AS SELECT 'south' AS region;
	CREATE VIEW north AS SELECT id, note, doc, note::INTEGER AS amount FROM sales WHERE region NOT IN (SELECT region FROM blocked);
	CREATE VIEW grouped AS SELECT id, note FROM sales GROUP BY id, note HAVING min(region) = 'north';
	CREATE CATEGORY zones (zone TEXT, region TEXT) AS VALUES ('hush', 'north'), ('hush', 'south');
	CREATE MATERIALIZED VIEW totals AS SELECT region, count(*) AS n FROM sales GROUP BY region;
	CREATE ROLE staff; CREATE ROLE analysts IN ROLE staff;
	CREATE USER admin SUPERUSER PASSWORD 'admin'; CREATE USER nobody PASSWORD 'nobody';
	CREATE USER analyst PASSWORD 'analyst' IN ROLE analysts; CREATE USER partner PASSWORD 'partner';
	CREATE USER loader PASSWORD 'loader'; CREATE USER editor PASSWORD 'editor'; CREATE USER maker PASSWORD 'maker';
	CREATE USER auditor PASSWORD 'auditor' IN ROLE pg_read_all_data, pg_read_server_files;
	GRANT SELECT ON sales TO staff, maker; GRANT SELECT ON north, grouped, totals TO partner;
	GRANT INSERT, DELETE ON inbox TO loader; GRANT SELECT, UPDATE ON inbox TO editor;
	GRANT CREATE ON SCHEMA main TO maker`

// grantCases run in order. An outcome is the rows, "refused: " and a part of the message of a
// denial, or "failed: " and a part of another error's. $FILES is the folder of the service's files.
var grantCases = []struct{ user, statement, outcome string }{
	// Reading.
	{"analyst", "SELECT count(*) FROM sales", "3"},
	{"nobody", "SELECT 1", "1"},
	{"nobody", "SELECT count(*) FROM sales", `refused: table "sales": user "nobody" lacks SELECT`},
	{"nobody", "SELECT 1 FROM main.SALES LIMIT 0", "refused: sales"},
	{"analyst", "SELECT hus FROM secret", "refused: secret"},
	{"analyst", "SELECT * FROM sales JOIN secret USING (id)", "refused: secret"},
	{"analyst", "SELECT (SELECT max(id) FROM secret) FROM sales", "refused: secret"},
	{"analyst", "SELECT id FROM sales WHERE EXISTS (FROM secret s WHERE s.id = sales.id)", "refused: secret"},
	{"analyst", "WITH s AS (FROM secret) SELECT id FROM sales UNION SELECT id FROM s", "refused: secret"},
	{"analyst", "WITH secret AS (SELECT 7) FROM secret", "7"},
	{"analyst", "PIVOT secret ON id USING count(*)", "refused: secret"},
	{"analyst", "EXPLAIN FROM secret", "refused: secret"},
	{"analyst", "EXPLAIN ANALYZE FROM secret", "refused: secret"},
	{"analyst", "DESCRIBE secret", "refused: secret"},
	{"analyst", "SUMMARIZE secret", "refused: secret"},
	{"analyst", "SELECT count(*) FROM sales GROUP BY CATEGORY(region TO zones.zone)", `refused: category "zones"`},
	{"auditor", "SELECT id FROM secret", "1"},

	// Views and materialized views. A cast of the hidden row would fail, and quote it.
	{"partner", "SELECT id FROM north ORDER BY id", "1 3"},
	{"partner", "SELECT id FROM grouped WHERE note::INTEGER > 20", "3"},
	{"partner", "SELECT id FROM north WHERE note::INTEGER > 20 AND id > 0", "3"},
	{"partner", "SELECT id FROM north WHERE amount > 20", "3"},
	{"partner", "SELECT id FROM north JOIN (VALUES (10)) v(n) ON note::INTEGER = n", "1"},
	{"partner", "SELECT sum((doc->>'k')::INTEGER), max(note::INTEGER) FROM north", "4,30"},
	{"partner", "SELECT count(*) FROM grouped WHERE id > 100 AND note::INTEGER > 0", "0"},
	{"partner", "SELECT rows_scanned FROM system.query_log WHERE starts_with(query, 'SELECT count(*) FROM grouped')", "0"},
	{"partner", "SELECT id, (SELECT count(*) FROM grouped o WHERE o.note::INTEGER <= n.note::INTEGER) FROM north n ORDER BY id", "1,1 3,2"},
	{"partner", "SELECT count(*) FROM sales", "refused: sales"},
	{"partner", "SELECT * FROM north, sales", "refused: sales"},
	{"partner", "EXPLAIN ANALYZE FROM north WHERE id = 2", "refused: which EXPLAIN needs"},
	{"analyst", "FROM north", `refused: view "north"`},
	{"partner", "SELECT n FROM totals ORDER BY region", "2 1"},
	{"partner", "SELECT region, count(*) FROM sales GROUP BY region", "refused: sales"},
	{"analyst", "FROM totals", "refused: totals"},
	{"analyst", "SELECT count(*) FROM sales GROUP BY region ORDER BY region", "2 1"},

	// Writing.
	{"loader", "INSERT INTO inbox VALUES (1), (2)", ""},
	{"loader", "FROM inbox", "refused: lacks SELECT"},
	{"loader", "INSERT INTO inbox FROM inbox", "refused: lacks SELECT"},
	{"loader", "INSERT INTO inbox SELECT id FROM secret", "refused: secret"},
	{"loader", "DELETE FROM inbox WHERE id = 1", "refused: lacks SELECT"},
	{"loader", "DELETE FROM inbox RETURNING id", "refused: lacks SELECT"},
	{"loader", "UPDATE inbox SET id = 3", "refused: UPDATE"},
	{"analyst", "INSERT INTO sales (id) VALUES (4)", "refused: lacks INSERT"},
	{"auditor", "UPDATE sales SET id = 0", "refused: lacks UPDATE"},
	{"analyst", "DELETE FROM sales", "refused: lacks DELETE"},
	{"analyst", "TRUNCATE sales", "refused: lacks DELETE"},
	{"editor", "UPDATE inbox SET id = 5 WHERE id = 2", ""},
	{"editor", "UPDATE inbox SET id = (SELECT max(id) FROM secret)", "refused: secret"},
	{"editor", "UPDATE inbox SET id = 0 FROM secret WHERE secret.id = inbox.id", "refused: secret"},
	{"editor", "MERGE INTO inbox USING secret ON secret.id = inbox.id WHEN MATCHED THEN UPDATE SET id = 0", "refused: secret"},
	{"editor", "MERGE INTO inbox USING (VALUES (9)) v(n) ON id = n WHEN NOT MATCHED THEN INSERT VALUES (n)", "refused: lacks INSERT"},
	{"editor", "MERGE INTO inbox USING (VALUES (1)) v(n) ON id = n WHEN MATCHED THEN DELETE", "refused: lacks DELETE"},
	{"editor", "MERGE INTO inbox USING (VALUES (1)) v(n) ON id = n WHEN MATCHED THEN UPDATE SET id = 4", ""},
	{"editor", "SELECT id FROM inbox ORDER BY id", "4 5"},
	{"loader", "TRUNCATE inbox", ""},

	// Files.
	{"analyst", "FROM read_csv('$FILES/in.csv')", "refused: pg_read_server_files"},
	{"analyst", "FROM '$FILES/in.csv'", "refused: pg_read_server_files"},
	{"analyst", "FROM read_parquet('$FILES/*')", "refused: pg_read_server_files"},
	{"analyst", "FROM glob('$FILES/*')", "refused: pg_read_server_files"},
	{"loader", "COPY inbox FROM '$FILES/in.csv'", "refused: pg_read_server_files"},
	{"auditor", "FROM read_csv('$FILES/in.csv')", "8"},
	{"auditor", "COPY inbox FROM '$FILES/in.csv'", "refused: lacks INSERT"},
	{"auditor", "COPY sales TO '$FILES/out.csv'", "refused: pg_write_server_files"},
	{"admin", "GRANT pg_write_server_files TO analyst", ""},
	{"analyst", "COPY secret TO '$FILES/out.csv'", "refused: secret"},
	{"analyst", "COPY sales TO '$FILES/out.csv'", ""},

	// Definitions.
	{"analyst", "CREATE TABLE mine (id INTEGER)", "refused: lacks CREATE"},
	{"analyst", "CREATE VIEW mine AS SELECT 1", "refused: lacks CREATE"},
	{"analyst", "CREATE CATEGORY mine (a TEXT) AS SELECT 'a'", "refused: lacks CREATE"},
	{"maker", "CREATE TABLE mine AS FROM secret", "refused: secret"},
	{"maker", "CREATE VIEW mine AS FROM secret", "refused: secret"},
	{"maker", "CREATE MATERIALIZED VIEW mine AS SELECT region, max(id) FROM sales GROUP BY region", "refused: not its owner"},
	{"maker", "CREATE OR REPLACE TABLE secret AS SELECT 1 AS id", "refused: not its owner"},
	{"maker", "CREATE OR REPLACE VIEW north AS SELECT 1 AS id", "refused: not its owner"},
	{"maker", "CREATE TABLE IF NOT EXISTS secret (id INTEGER)", ""},
	{"maker", "DROP TABLE IF EXISTS sales", "refused: not its owner"},
	{"maker", "DROP TABLE IF EXISTS absent", ""},
	{"partner", "DROP VIEW north", "refused: not its owner"},
	{"partner", "DROP MATERIALIZED VIEW totals", "refused: not its owner"},
	{"maker", "ALTER TABLE sales ADD COLUMN x INTEGER", "refused: not its owner"},
	{"maker", "ALTER TABLE sales DROP COLUMN note", "refused: not its owner"},
	{"maker", "ALTER TABLE secret RENAME TO found", "refused: not its owner"},
	{"maker", "ALTER TABLE sales SET (replicas = 1)", "refused: not its owner"},
	{"maker", "COMMENT ON TABLE sales IS 'x'", "refused: not its owner"},
	{"maker", "CREATE PROJECTION p ON sales (id) ORDER BY (id)", "refused: not its owner"},
	{"maker", "CREATE INDEX ON sales (id)", "refused: not its owner"},
	{"maker", "DROP PROJECTION IF EXISTS p ON sales", "refused: not its owner"},
	{"maker", "SET GLOBAL default_replicas = 1", "refused: not a superuser"},

	// An owner's rights, and how they are lent.
	{"maker", "CREATE TABLE mine AS SELECT id FROM sales", ""},
	{"maker", "ALTER TABLE mine ADD COLUMN x INTEGER", ""},
	{"maker", "COMMENT ON TABLE mine IS 'x'", ""},
	{"maker", "CREATE MATERIALIZED VIEW tally AS SELECT x, count(*) AS n FROM mine GROUP BY x", ""},
	{"maker", "SELECT n FROM tally", "3"},
	{"maker", "DROP MATERIALIZED VIEW tally", ""},
	{"maker", "DELETE FROM mine WHERE id IN (SELECT id FROM secret)", "refused: secret"},
	{"maker", "DELETE FROM mine USING secret WHERE secret.id = mine.id", "refused: secret"},
	{"maker", "CREATE VIEW lent AS SELECT max(id) FROM sales", ""},
	{"maker", "GRANT SELECT ON mine, lent TO nobody", ""},
	{"nobody", "FROM lent", "3"},
	{"maker", "CREATE OR REPLACE VIEW lent AS SELECT max(id) FROM secret", "refused: secret"},
	{"admin", "CREATE OR REPLACE VIEW lent AS SELECT min(id) FROM sales", ""},
	{"nobody", "FROM lent", "1"},
	{"admin", "REVOKE ALL ON sales FROM maker", ""},
	{"nobody", "FROM lent", `refused: user "maker" lacks SELECT`},
	{"admin", "ALTER VIEW lent OWNER TO analysts", ""},
	{"nobody", "FROM lent", "1"},
	{"maker", "DROP VIEW lent", "refused: not its owner"},
	{"analyst", "DROP VIEW lent", ""},

	// A grant belongs to a table, and not to a name.
	{"maker", "ALTER TABLE mine RENAME TO ours", ""},
	{"maker", "CREATE TABLE mine AS SELECT 1 AS id", ""},
	{"nobody", "SELECT count(*) FROM ours", "3"},
	{"nobody", "FROM mine", "refused: mine"},
	{"maker", "CREATE OR REPLACE TABLE ours AS SELECT 1 AS id", ""},
	{"nobody", "FROM ours", "refused: ours"},
	{"maker", "GRANT SELECT ON mine TO PUBLIC", ""},
	{"nobody", "FROM mine", "1"},
	{"maker", "DROP TABLE mine", ""},
	{"admin", "CREATE TABLE mine AS SELECT 2 AS id", ""},
	{"nobody", "FROM mine", "refused: mine"},
	{"maker", "FROM mine", "refused: mine"},

	// Users and grants.
	{"maker", "CREATE USER eve SUPERUSER PASSWORD 'eve'", "refused: not a superuser"},
	{"maker", "ALTER USER maker SUPERUSER", "refused: not a superuser"},
	{"maker", "ALTER USER maker PASSWORD 'maker' SUPERUSER", "refused: not a superuser"},
	{"maker", "ALTER USER admin PASSWORD 'maker'", "refused: not a superuser"},
	{"maker", "ALTER USER maker RESET ALL", "refused: not a superuser"},
	{"maker", "ALTER USER CURRENT_USER PASSWORD 'maker'", ""},
	{"maker", "DROP USER admin", "refused: not a superuser"},
	{"maker", "GRANT pg_read_all_data TO maker", "refused: not a superuser"},
	{"maker", "GRANT SELECT ON ALL TABLES IN SCHEMA main TO maker", "refused: not a superuser"},
	{"maker", "GRANT CREATE TO nobody", "refused: not a superuser"},
	{"maker", "GRANT SELECT ON ours, secret TO nobody", "refused: not its owner"},
	{"analyst", "GRANT SELECT ON sales TO nobody", "refused: not its owner"},
	{"analyst", "REVOKE SELECT ON north FROM partner", "refused: not its owner"},
	{"maker", "ALTER TABLE secret OWNER TO maker", "refused: not a superuser"},
	{"admin", "GRANT analysts TO staff", "failed: a member of itself"},
	{"admin", "CREATE ROLE Staff", "failed: already exists"},
	{"admin", "DROP USER admin", "failed: cannot drop itself"},
	{"admin", "GRANT SELECT ON sales TO absent", "failed: does not exist"},

	// What is listed.
	{"analyst", "SHOW TABLES", "sales"},
	{"loader", "SELECT table_name FROM information_schema.tables WHERE table_schema IN ('main', 'public')", "inbox"},
	{"loader", "SELECT column_name FROM information_schema.columns WHERE table_schema IN ('main', 'public')", "id"},
	{"loader", "SELECT count(*) FROM information_schema.views WHERE table_name = 'north'", "0"},
	{"analyst", "SELECT relname FROM pg_catalog.pg_class WHERE relname IN ('sales', 'secret', 'north')", "sales"},
	{"analyst", "SELECT count(*) FROM pg_catalog.pg_attribute WHERE attname = 'hush'", "0"},
	{"analyst", "SELECT name FROM system.tables", "sales"},
	{"analyst", "SELECT DISTINCT table_name FROM system.columns", "sales"},
	{"analyst", "SELECT DISTINCT table_name FROM system.extents", "sales"},
	{"analyst", "SELECT name FROM system.users", "analyst analysts staff"},
	{"analyst", "SELECT grantee, privilege, table_name FROM system.grants", "staff,SELECT,sales"},
	{"nobody", "SHOW GRANTS", ""},
	{"analyst", `SELECT DISTINCT "user" FROM system.queries`, "analyst"},
	{"analyst", `SELECT DISTINCT "user" FROM system.query_log`, "analyst"},
	{"analyst", "FROM system.nodes", "refused: not a superuser"},
	{"analyst", "FROM system.disks", "refused: not a superuser"},
	{"admin", "SELECT query FROM system.query_log WHERE query LIKE 'ALTER USER admin%' LIMIT 1", "ALTER USER admin PASSWORD '***'"},

	// No refused statement has changed anything.
	{"admin", "SELECT sum(id), count(note), (SELECT count(hush) FROM secret), (SELECT count(*) FROM inbox) FROM sales", "6,3,1,0"},
	{"admin", "SELECT name FROM system.users WHERE superuser", "admin"},
	{"admin", "SELECT count(*) FROM system.grants WHERE grantee = 'nobody'", "0"},
}

// transferCases move a client's rows into a table or out of it: by COPY on the wire, and by a load or a query over HTTP.
var transferCases = []struct{ user, direction, table, outcome string }{
	{"loader", "in", "inbox", ""},
	{"editor", "in", "inbox", "refused: lacks INSERT"},
	{"maker", "in", "secret", "refused: secret"},
	{"editor", "out", "inbox", "8"},
	{"loader", "out", "inbox", "refused: lacks SELECT"},
}

func checkOutcome(t *testing.T, what string, got answer, want string) {
	t.Helper()
	kind, part, isError := strings.Cut(want, ": ")
	matches := got.error == "" && got.rows == want
	if isError {
		matches = got.isDenial == (kind == "refused") && strings.Contains(got.error, part)
	}
	if !matches || strings.Contains(got.error, hiddenText) {
		t.Errorf("%s: got %+v, want %q", what, got, want)
	}
}

func TestGrantsHoldOnEveryPath(t *testing.T) {
	t.Parallel()
	prepared := embeddedSite(t)
	prepared.frontend("query", grantsSetup).succeeds()
	for _, path := range []string{"wire", "http"} {
		t.Run(path, func(t *testing.T) {
			t.Parallel()
			s, files := embeddedSite(t), t.TempDir()
			must(t, os.CopyFS(s.place, os.DirFS(prepared.place)))
			must(t, os.WriteFile(filepath.Join(files, "in.csv"), []byte("id\n8\n"), 0o600))
			p := s.servePorts("127.0.0.1", "--read-dir", files, "--write-dir", files)
			callers := map[string]caller{}
			for user := range strings.FieldsSeq("admin nobody analyst partner loader editor maker auditor") {
				callers[user] = p.caller(path, user, user)
			}
			for _, c := range grantCases {
				checkOutcome(t, c.user+": "+c.statement, callers[c.user].run(strings.ReplaceAll(c.statement, "$FILES", files)), c.outcome)
			}
			for _, c := range transferCases {
				transfer := callers[c.user].fetch
				if c.direction == "in" {
					transfer = callers[c.user].load
				}
				checkOutcome(t, c.user+": rows "+c.direction+" "+c.table, transfer(c.table), c.outcome)
			}
			if path == "wire" {
				checkGrantsInASession(t, p.wire("partner", "partner"), callers["admin"])
				return
			}
			checkOutcome(t, "a load that creates", callers["loader"].load("fresh"), "refused: lacks CREATE")
			checkOutcome(t, "a load that creates", callers["maker"].load("fresh"), "")
			checkOutcome(t, "its owner", callers["maker"].run("DROP TABLE fresh"), "")
		})
	}
}

// checkGrantsInASession has what needs a connection: prepared statements, transactions and temporary tables.
func checkGrantsInASession(t *testing.T, partner wireCaller, admin caller) {
	_, err := partner.conn.Prepare(t.Context(), "", "FROM secret", nil)
	checkOutcome(t, "describing", wireAnswer("", err), "refused: secret")
	_, err = partner.conn.Prepare(t.Context(), "early", "SELECT count(*) FROM grouped", nil)
	must(t, err)
	for _, step := range []struct {
		by                 caller
		statement, outcome string
	}{
		{partner, "CREATE TEMP TABLE blocked AS SELECT 'east' AS region", ""},
		{partner, "INSERT INTO blocked VALUES ('west'); SELECT count(*) FROM blocked", "2"},
		{admin, "FROM blocked", "south"},
		{partner, "SELECT id FROM north", "failed: temporary table"},
		{partner, "DROP TABLE blocked; SELECT count(*) FROM north", "2"},
		{partner, "DROP TABLE blocked", "refused: not its owner"},
		{partner, "BEGIN; SELECT count(*) FROM grouped", "2"},
		{admin, "REVOKE SELECT ON grouped FROM partner", ""},
		{partner, "SELECT count(*) FROM grouped", "refused: grouped"},
		{partner, "ROLLBACK", ""},
		{admin, "BEGIN; GRANT SELECT ON grouped TO partner", "failed: inside a transaction"},
	} {
		checkOutcome(t, step.statement, step.by.run(step.statement), step.outcome)
	}
	checkOutcome(t, "a prepared statement", wireAnswer("", partner.conn.ExecPrepared(t.Context(), "early", nil, nil, nil).Read().Err), "refused: grouped")
}
