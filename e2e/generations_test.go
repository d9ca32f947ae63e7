package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// expectVersions checks the generation, table and rows of each line that restore --list prints.
func (s site) expectVersions(dir, want string, tables ...string) {
	s.t.Helper()
	var got []string
	for _, line := range strings.Split(strings.TrimSpace(s.frontend(append([]string{"restore", dir, "--list"}, tables...)...).succeeds()), "\n")[1:] {
		fields := strings.Split(line, ",")
		got = append(got, fields[0]+":"+fields[2]+":"+fields[3])
	}
	if strings.Join(got, " ") != want {
		s.t.Errorf("the backup has %q, want %q", got, want)
	}
}

// restored returns a new site that has been given a backup.
func restored(t *testing.T, args ...string) site {
	t.Helper()
	s := embeddedSite(t)
	s.frontend(append([]string{"restore"}, args...)...).succeeds()
	return s
}

const (
	twoTablesSQL = "CREATE TABLE a AS SELECT 1 AS n; CREATE TABLE b AS SELECT 10 AS n"
	twoSumsSQL   = "SELECT (SELECT sum(n) FROM a), (SELECT sum(n) FROM b)"
)

func TestBackupsOfOneTableKeepTheOthers(t *testing.T) {
	t.Parallel()
	s, dir := embeddedSite(t), t.TempDir()
	s.frontend("query", twoTablesSQL).succeeds()
	s.frontend("backup", dir).ends(0, "This is generation 1")
	s.frontend("query", "TRUNCATE b").succeeds()
	s.frontend("backup", dir, "b").succeeds()
	for range 3 {
		s.frontend("query", "INSERT INTO a VALUES (1)").succeeds()
		s.frontend("backup", dir, "A", "--keep", "2").succeeds()
	}
	s.expectVersions(dir, "1:a:1 1:b:1 2:b:0 4:a:3 5:a:4")
	restored(t, dir).expect(twoSumsSQL, "4,")
	restored(t, dir, "--generation", "1").expect(twoSumsSQL, "1,10")
	s.frontend("restore", dir, "--generation", "3").fails("no generation 3", "[1 2 4 5]")
}

func TestABackupAfterAMistakeKeepsTheGoodCopy(t *testing.T) {
	t.Parallel()
	s, dir := embeddedSite(t), t.TempDir()
	s.frontend("query", twoTablesSQL).succeeds()
	s.frontend("backup", dir).succeeds()
	s.frontend("query", "TRUNCATE a; DROP TABLE b").succeeds()
	s.frontend("backup", dir).succeeds()
	s.frontend("backup", dir, "--keep", "2").ends(0, "Nothing has changed since generation 2")
	s.expectVersions(dir, "1:a:1 2:a:0", "a")
	s.frontend("restore", dir, "b").fails("has no table", "--list")
	restored(t, dir, "--generation", "1").expect(twoSumsSQL, "1,10")

	s.frontend("backup", dir, "--keep", "0").ends(2, "--keep")
	s.frontend("backup", dir, "--keep", "1").succeeds()
	s.expectVersions(dir, "2:a:0")
	if left := wholeExtents(dir); len(left) > 0 {
		t.Errorf("no generation lists %q", left)
	}
}

func TestADamagedGenerationCostsNoOther(t *testing.T) {
	t.Parallel()
	s, dir := embeddedSite(t), t.TempDir()
	s.frontend("query", twoTablesSQL).succeeds()
	s.frontend("backup", dir).succeeds()
	s.frontend("query", "INSERT INTO a VALUES (1)").succeeds()
	s.frontend("backup", dir).succeeds()
	path := filepath.Join(dir, "manifest.2")
	whole, err := os.ReadFile(path)
	must(t, err)
	must(t, os.WriteFile(path, whole[1:], 0o600))
	s.frontend("restore", dir).fails("checksum", "--generation")
	s.frontend("restore", dir, "--list").ends(1, "1,", "manifest.2")

	s.frontend("query", "TRUNCATE a").succeeds()
	s.frontend("backup", dir, "a").ends(0, "generation 3", "damaged")
	restored(t, dir).expect(twoSumsSQL, ",10")
	must(t, os.WriteFile(path, whole, 0o600))
	restored(t, dir, "--generation", "2").expect(twoSumsSQL, "2,10")
}

func TestABackupOfTheFirstFormatGainsGenerations(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS("testdata/backups/v1/data")))
	s := restored(t, dir)
	s.frontend("query", "DELETE FROM sorted WHERE k > 1").succeeds()
	s.frontend("backup", dir, "sorted").succeeds()
	s.expectVersions(dir, "1:sorted:4 2:sorted:1", "sorted")
	const counts = "SELECT (SELECT count(*) FROM sorted), (SELECT count(*) FROM spans)"
	restored(t, dir).expect(counts, "1,3")
	restored(t, dir, "--generation", "1").expect(counts, "4,3")
}
