package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func TestTheServiceUsesOnlyTheFilesInItsFolders(t *testing.T) {
	s, dir := hostedSite(t), t.TempDir()
	open := filepath.Join(dir, "open")
	must(t, os.Mkdir(open, 0o777))
	inDir := strings.NewReplacer("$DIR", dir).Replace
	s.frontend("query", inDir(`CREATE TABLE t AS SELECT 7 AS n; COPY t TO '$DIR/closed.csv'; COPY t TO '$DIR/open/t.parquet';
		CREATE VIEW v AS FROM '$DIR/closed.csv'`)).succeeds()
	must(t, os.Symlink("../closed.csv", filepath.Join(open, "link.csv")))
	conn := s.dial()
	expect := func(subject, text, words string) {
		t.Helper()
		m, err := conn.Request("scand.v1."+subject, []byte(inDir(text)), patience)
		must(t, err)
		expectWords(t, string(m.Data), words)
	}
	const denied = `"code":"permission_denied"`

	service := s.frontend("serve").says("serving")
	expect("query", "FROM '$DIR/open/t.parquet'", denied)
	expect("execute", "COPY t TO '$DIR/open/new.csv'", denied)
	service.signal(syscall.SIGTERM)
	service.succeeds()

	s.frontend("serve", "--read-dir", open, "--write-dir", open).says("serving")
	expect("query", "FROM '$DIR/open/*.parquet'", `"rows":[[7]]`)
	expect("query", "COPY t TO '$DIR/open/new.csv'", denied)
	expect("execute", "COPY t TO '$DIR/open/new.csv'", `"done"`)
	expect("execute", "COPY t FROM '$DIR/open/new.csv'", `"done"`)
	for _, text := range []string{
		"FROM v", "DESCRIBE '$DIR/open/link.csv'", "FROM glob('$DIR/*')", "COPY t FROM '$DIR/open/../closed.csv'", "COPY t TO '$DIR/closed.csv'",
	} {
		expect("execute", text, denied)
	}
	s.expect("SELECT sum(n) FROM (FROM t UNION ALL FROM v)", "21")
}
