package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestNoPathPutsANullInANotNullColumn(t *testing.T) {
	t.Parallel()
	s, dir := embeddedSite(t), t.TempDir()
	s.frontend("query", "CREATE TABLE t (id INTEGER, n SMALLINT NOT NULL); INSERT INTO t VALUES (1, 1)").succeeds()
	file := func(name, text string) string {
		path := filepath.Join(dir, name)
		must(t, os.WriteFile(path, []byte(text), 0o600))
		return path
	}
	withNull := "SELECT * FROM (VALUES (2, 2), (3, NULL)) v(id, n)"
	writes := [][]string{
		{"query", "INSERT INTO t VALUES (2, 2), (3, NULL)"},
		{"query", "INSERT INTO t (id) VALUES (2)"},
		{"query", "INSERT INTO t " + withNull},
		{"load", "t", file("empty.csv", "id,n\n2,2\n3,\n")},
		{"load", "t", file("missing.jsonl", `{"id": 2, "n": 2}`+"\n"+`{"id": 3}`+"\n")},
		{"load", "t", file("null.parquet", s.frontend("query", "--format", "parquet", withNull).succeeds())},
	}
	for _, args := range writes {
		s.frontend(args...).fails(`"n"`, "NOT NULL")
	}
	s.frontend("query", "ALTER TABLE t ADD COLUMN m INTEGER NOT NULL").fails(`"m"`, "NOT NULL")
	s.expect("SELECT * FROM t", "1,1")

	backup, restored := filepath.Join(dir, "backup"), embeddedSite(t)
	s.frontend("backup", backup).succeeds()
	restored.frontend("restore", backup).succeeds()
	restored.frontend(writes[0]...).fails("NOT NULL")
}

func TestAWideTableIsCreatedAsWritten(t *testing.T) {
	t.Parallel()
	spellings := [][2]string{
		{"SMALLINT", "SMALLINT"}, {"BIGINT", "BIGINT"}, {"TEXT", "VARCHAR"}, {"Date", "DATE"},
		{"TIMESTAMP", "TIMESTAMP"}, {"VARCHAR(255)", "VARCHAR"}, {"CHAR", "VARCHAR"},
	}
	var written, shown []string
	for i := range 105 {
		spelling := spellings[i%len(spellings)]
		written = append(written, fmt.Sprintf("Column%d %s NOT NULL", i, spelling[0]))
		shown = append(shown, fmt.Sprintf("\n  Column%d %s NOT NULL", i, spelling[1]))
	}
	s := embeddedSite(t)
	s.frontend("query", "CREATE TABLE wide ("+strings.Join(written, ", ")+")").succeeds()
	want := "CREATE TABLE wide (" + strings.Join(shown, ",") + "\n);"
	if got := s.frontend("describe", "wide", "--sql").succeeds(); !strings.HasPrefix(got, want) {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}
