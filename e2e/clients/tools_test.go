package clients

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/scand-db/scand/internal/testutil/fixture"
)

// shop is what the tools browse.
const shop = `
	CREATE TABLE order_lines (id INTEGER NOT NULL, item VARCHAR DEFAULT 'tea', price DECIMAL(9,2), sold TIMESTAMPTZ, tags VARCHAR[]);
	COMMENT ON TABLE order_lines IS 'What was sold';
	COMMENT ON COLUMN order_lines.price IS 'In euros';
	INSERT INTO order_lines VALUES (1, 'tea', 2.50, '2024-05-01 10:00:10+00', ['hot']), (2, 'milk', 1.25, '2024-05-01 10:00:50+00', []),
		(3, 'tea', 2.75, '2024-05-01 10:07:00+00', NULL);
	CREATE TABLE "orderXlines" (n BIGINT);
	CREATE VIEW cheap AS SELECT id, item FROM order_lines WHERE price < 2;`

func serveShop(t *testing.T) *server {
	t.Helper()
	s := serve(t)
	s.execute(shop)
	return s
}

// browse checks that each command of psql prints some texts. Other columns differ between its versions.
func (s *server) browse(wanted map[string][]string) {
	s.t.Helper()
	for command, texts := range wanted {
		out := s.psql(command, "-A", "-v", "ON_ERROR_STOP=1")
		for _, text := range texts {
			if !strings.Contains(out, text) {
				s.t.Errorf("%s lacks %q:\n%s", command, text, out)
			}
		}
	}
}

func TestPsqlBrowses(t *testing.T) {
	t.Parallel()
	serveShop(t).browse(map[string][]string{
		`\dt`: {"public|orderXlines|table|scand\npublic|order_lines|table|scand\n(2 rows)"},
		`\dv`: {"public|cheap|view|scand\n(1 row)"},
		`\d+`: {"|What was sold\n(3 rows)"},
		`\d order_lines`: {`Table "public.order_lines"`, "id|integer||not null|\nitem|text|||'tea'\nprice|numeric(9,2)|||\n" +
			"sold|timestamp with time zone|||\ntags|text[]|||\n"},
		`\d+ public.order_*`: {"|In euros\n"},
		`\d "orderXlines"`:   {"n|bigint"},
		`\d+ cheap`:          {"View definition:\nSELECT id, item FROM order_lines WHERE price < 2;"},
		`\sv cheap`:          {"CREATE OR REPLACE VIEW public.cheap AS\nSELECT id, item"},
		`\d system.queries`:  {"query|text"},
		`\l+`:                {"scand|scand|UTF8|"},
		`\dn+`:               {"public|scand|", "system|scand|"},
		`\du`:                {"analyst|Superuser"},
		`\dT int4`:           {"pg_catalog|integer"},
		`\df`:                {"(0 rows)"},
		`\dx`:                {"(0 rows)"},
	})
}

func TestToolsSeeOnlyWhatIsGranted(t *testing.T) {
	t.Parallel()
	s := serveShop(t)
	s.env = []string{"PGPASSWORD=the analyst's own"}
	s.psql(`CREATE USER analyst SUPERUSER PASSWORD 'the analyst''s own'`, "-v", "ON_ERROR_STOP=1")
	s.psql(`CREATE ROLE clerks; CREATE USER ann PASSWORD 'a clerk in the shop'; GRANT clerks TO ann; GRANT SELECT ON cheap TO clerks`, "-v", "ON_ERROR_STOP=1")
	s.browse(map[string][]string{`\dp cheap`: {"clerks=r/"}, `\du`: {"\nann|", "\nclerks|Cannot login"}})

	s.env = []string{"PGUSER=ann", "PGPASSWORD=a clerk in the shop"}
	s.browse(map[string][]string{
		`\d`: {"public|cheap|view|scand\n(1 row)"},
		`SELECT current_user, to_regclass('order_lines'), has_table_privilege('cheap', 'SELECT'), has_table_privilege('cheap', 'INSERT'),
			has_schema_privilege('public', 'CREATE'), pg_has_role('clerks', 'USAGE'), pg_has_role('scand', 'USAGE'),
			(SELECT count(*) FROM pg_description), pg_database_size('scand'),
			(SELECT count(*) FROM pg_attribute WHERE attname = 'price'), (SELECT count(*) FROM pg_roles WHERE rolname = 'analyst')`: {"\nann||t|f|f|t|f|0|0|0|0\n"},
	})
}

func TestSQLAlchemyAndPandas(t *testing.T) {
	t.Parallel()
	serveShop(t).python("testdata/tools/reflection.py", "sqlalchemy", "pandas", "psycopg2")
}

func TestJDBC(t *testing.T) {
	t.Parallel()
	const driver = "/usr/share/java/postgresql.jar"
	_, err := os.Stat(driver)
	need(t, "the JDBC driver", err)
	s := serveShop(t)
	s.run("", "java", "-Xmx128m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-cp", driver, "testdata/tools/Browse.java",
		fmt.Sprintf("jdbc:postgresql://127.0.0.1:%s/scand?user=analyst", s.port))
}

// rowsOf returns the text of a result, with | between values and a space between rows.
func rowsOf(t *testing.T, conn *pgx.Conn, query string) string {
	t.Helper()
	results, err := conn.PgConn().Exec(t.Context(), query).ReadAll()
	if err != nil {
		t.Fatalf("%s: %v", query, err)
	}
	var rows []string
	for _, row := range results[len(results)-1].Rows {
		values := make([]string, len(row))
		for i, value := range row {
			values[i] = string(value)
		}
		rows = append(rows, strings.Join(values, "|"))
	}
	return strings.Join(rows, " ")
}

// PostgreSQL answers each query twice: from our table, and from its own copy of that.
func TestForeignDataWrapper(t *testing.T) {
	t.Parallel()
	s := serveShop(t)
	s.execute(`CREATE TABLE t (n INTEGER, s VARCHAR, d DECIMAL(9,4), x DOUBLE, ts TIMESTAMP, l INTEGER[], b BLOB);
		INSERT INTO t VALUES (3, 'a_b', 1.2346, 2.5, '2024-01-01 00:00:01.5', [1, 2], unhex('dead')), (-7, 'axb', 0.0004, 3.5, '2023-05-06', [], ''),
			(2, 'a_b', 10, -1, '2024-02-03 00:00:01', [3], NULL), (NULL, NULL, NULL, NULL, NULL, NULL, NULL)`)
	conn := connect(t, startPostgres(t).URL())
	_, err := conn.Exec(t.Context(), fmt.Sprintf(`CREATE EXTENSION postgres_fdw;
		CREATE SERVER scand FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '127.0.0.1', port '%s', dbname 'scand');
		CREATE USER MAPPING FOR CURRENT_USER SERVER scand OPTIONS (user 'analyst');
		CREATE SCHEMA remote; IMPORT FOREIGN SCHEMA public FROM SERVER scand INTO remote;
		CREATE TABLE public.t AS SELECT * FROM remote.t; ANALYZE remote.cheap`, s.port))
	fixture.Must(t, err)
	if got := rowsOf(t, conn, "SELECT item, price, tags FROM remote.order_lines JOIN remote.cheap USING (id, item)"); got != "milk|1.25|{}" {
		t.Errorf("the join gives %q", got)
	}
	queries := []string{"SELECT s, count(*), sum(n), max(d), min(ts) FROM @ WHERE n <> 0 GROUP BY s HAVING sum(d) > 1"}
	for _, condition := range []string{
		"n IN (2, 3) AND s = ANY ('{a_b,c}')", "n / 2 = 1", "n / 2 = -3", `s LIKE 'a\_b'`, "s ~ '^ax'", "d > 1.23455", "d = ANY ('{0.0004,7}')",
		"n::numeric * d > 3.70379", "d < 1", "round(x) = 2", "ts >= '2024-01-01'", `b IN ('\xdead', '\x00')`,
		"substring(s, 0, 3) = 'a_'", "l @> ARRAY[2]", "array_length(l, 1) IS NULL", `b = '\xdead'`, "trim(s) = 'axb'",
	} {
		queries = append(queries, "SELECT count(*), sum(n) FROM @ WHERE "+condition)
	}
	for _, query := range queries {
		remote := strings.Replace(query, " @ ", " remote.t ", 1)
		if plan := rowsOf(t, conn, "EXPLAIN (COSTS OFF) "+remote); !strings.HasPrefix(plan, "Foreign Scan") || strings.Contains(plan, "Filter") {
			t.Errorf("%s is not pushed down whole: %s", query, plan)
		}
		if got, want := rowsOf(t, conn, remote), rowsOf(t, conn, strings.Replace(query, " @ ", " public.t ", 1)); got != want {
			t.Errorf("%s gives %q, and in PostgreSQL %q", query, got, want)
		}
	}
}

// These use what Grafana's source for PostgreSQL does: to learn the version, to list the tables on
// the search path and their columns, and in its macros for time.
func TestStatementsOfDashboards(t *testing.T) {
	t.Parallel()
	const (
		path     = "string_to_array(current_setting('search_path'), ',')"
		searched = "(SELECT CASE trim(names[k]) WHEN '\"$user\"' THEN user ELSE trim(names[k]) END FROM generate_series(array_lower(" +
			path + ", 1), array_upper(" + path + ", 1)) AS k, " + path + " names)"
		morning = " FROM order_lines WHERE sold BETWEEN '2024-05-01T10:00:00.123Z' AND '2024-05-01T11:00:00Z' GROUP BY 1 ORDER BY 1"
	)
	conn := connect(t, serveShop(t).url())
	for query, want := range map[string]string{
		"SELECT current_setting('server_version_num')::int / 100 >= 1600":                                                                          "t",
		"SELECT count(extversion) FROM pg_extension WHERE extname = 'any'":                                                                         "0",
		"SELECT quote_ident(table_name) FROM information_schema.tables WHERE quote_ident(table_schema) IN " + searched + " ORDER BY 1":             `"orderXlines" cheap order_lines`,
		"SELECT CASE WHEN table_schema IN " + searched + " THEN table_name END FROM information_schema.views ORDER BY table_schema IN " + searched: "cheap",
		`SELECT column_name, data_type FROM information_schema.columns WHERE array_length(parse_ident('public.order_lines'), 1) = 2
			AND table_name = (parse_ident('public.order_lines'))[2] AND ordinal_position > 2 ORDER BY 1`: "price|numeric sold|timestamp with time zone tags|ARRAY",
		`SELECT floor(extract(epoch FROM sold) / 300) * 300 AS "time", sum(price)` + morning: "1714557600|3.75 1714557900|2.75",
		`SELECT time_bucket('300.000s', sold) AS "time", count(*)` + morning:                 "2024-05-01 10:00:00+00|2 2024-05-01 10:05:00+00|1",
		`SELECT count(*) FROM order_lines WHERE sold::timestamp >= '2024-05-01T10:01:00Z'`:   "1",
	} {
		if got := rowsOf(t, conn, query); got != want {
			t.Errorf("%s gives %q, not %q", query, got, want)
		}
	}
}
