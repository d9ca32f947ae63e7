package clients

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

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

func TestPsqlLogsInWithTLSAndChannelBinding(t *testing.T) {
	t.Parallel()
	key, err := ecdsa.GenerateKey(elliptic.P384(), rand.Reader)
	fixture.Must(t, err)
	template := &x509.Certificate{Subject: pkix.Name{CommonName: "scand"}, NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	fixture.Must(t, err)
	secret, err := x509.MarshalPKCS8PrivateKey(key)
	fixture.Must(t, err)
	both := filepath.Join(t.TempDir(), "server.pem")
	blocks := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: secret})...)
	fixture.Must(t, os.WriteFile(both, blocks, 0o600))

	s := serve(t, "--tls-cert", both, "--tls-key", both)
	s.env = []string{"PGSSLMODE=verify-full", "PGSSLROOTCERT=" + both}
	s.psql("CREATE USER analyst SUPERUSER PASSWORD 'a long secret'")
	s.env = append(s.env, "PGCHANNELBINDING=require", "PGPASSWORD=a long secret")
	if out := s.psql("SELECT current_user", "-At"); out != "analyst\n" {
		t.Error(out)
	}
	s.env = append(s.env, "PGPASSWORD=a guess")
	if out, err := s.try("", "psql", "-X", "-w"); err == nil || !strings.Contains(out, "password authentication failed") {
		t.Errorf("a wrong password gives %v: %s", err, out)
	}
}
