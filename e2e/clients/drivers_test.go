package clients

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/scand-db/scand/internal/testutil/fixture"
)

// passed is the last line of each script.
const passed = "passed\n"

func TestPsycopg(t *testing.T) {
	for script, module := range map[string]string{"psycopg_2.py": "psycopg2", "psycopg_3.py": "psycopg"} {
		t.Run(module, func(t *testing.T) {
			t.Parallel()
			if out := serve(t).python(filepath.Join("testdata/drivers", script), module); out != passed {
				t.Error(out)
			}
		})
	}
}

func TestNodePostgres(t *testing.T) {
	t.Parallel()
	_, err := os.Stat("testdata/node/node_modules/pg")
	need(t, "npm install --prefix e2e/clients/testdata/node", err)
	if out := serve(t).run("", "node", "testdata/node/check.mjs"); out != passed {
		t.Error(out)
	}
}

func TestPsqlCopiesAndPointsAtErrors(t *testing.T) {
	t.Parallel()
	const csv = "n,note\n1,\"a, \"\"b\"\"\nc\"\n2,\n3,\"\"\n"
	in, out := filepath.Join(t.TempDir(), "in.csv"), filepath.Join(t.TempDir(), "out.csv")
	fixture.Must(t, os.WriteFile(in, []byte(csv), 0o600))
	printed := serve(t).psql(`CREATE TABLE t (n INTEGER, note TEXT, tag TEXT DEFAULT 'none');
\copy t (n, note) from '`+in+`' csv header
\copy (SELECT n, note FROM t ORDER BY n) to '`+out+`' csv header
COPY t FROM STDIN;
4	inline	\N
\.
\set FETCH_COUNT 3
SELECT n, tag FROM t ORDER BY n;
\unset FETCH_COUNT
SELECT '2024-01-01 10:00:00+02'::timestamp;
SELECT n, nope FROM t;
`, "-At")
	want := `CREATE TABLE
COPY 3
COPY 3
COPY 1
1|none
2|none
3|none
4|
WARNING:  a time zone offset was dropped from text that was read as TIMESTAMP; TIMESTAMPTZ takes the offset into account
2024-01-01 10:00:00
ERROR:  table "t" has no column "nope"; did you mean "note"?
LINE 1: SELECT n, nope FROM t;
                  ^
`
	if printed != want {
		t.Errorf("psql has printed\n%s", printed)
	}
	copied, err := os.ReadFile(out)
	fixture.Must(t, err)
	if string(copied) != csv {
		t.Errorf("the copy is\n%s", copied)
	}
}
