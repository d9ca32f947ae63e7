package e2e

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/testutil/s3server"
)

// spoil flips a bit in the middle of a file.
func spoil(t *testing.T, path string) {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	data[len(data)/2] ^= 1
	must(t, os.WriteFile(path, data, 0o600))
}

// newExtent returns the file of the one extent that some statements add.
func (s site) newExtent(sql string) string {
	s.t.Helper()
	before := wholeExtents(s.place)
	s.frontend("query", sql).succeeds()
	added := slices.DeleteFunc(wholeExtents(s.place), func(path string) bool { return slices.Contains(before, path) })
	if len(added) != 1 {
		s.t.Fatalf("%s: added %q", sql, added)
	}
	return added[0]
}

func TestABackupInS3(t *testing.T) {
	t.Parallel()
	server, s := s3server.Start(t), embeddedSite(t)
	inS3 := func(command string, args ...string) []string {
		return append([]string{command, "s3://backups/nightly/", "--memory", "64MB", "--s3-endpoint", server.Endpoint, "--s3-credentials", server.Credentials}, args...)
	}
	totals := s.loadNumbered(200_000)
	s.frontend(inS3("backup")...).ends(0, "This is generation 1")
	s.frontend(inS3("backup")...).ends(0, "0 B were new", "Nothing has changed")
	s.frontend("query", "DELETE FROM n WHERE id = 7").succeeds()
	s.frontend(inS3("backup")...).ends(0, "This is generation 2")
	s.frontend(inS3("restore", "--list")...).ends(0, "n,200000", "n,199999")

	spoil(t, wholeExtents(filepath.Join(server.Dir, "nightly"))[0])
	s.frontend(inS3("restore", "--verify", "--quick")...).ends(0, "2 generations")
	s.frontend(inS3("restore", "--verify")...).ends(1, `table "n" in generations [1 2]: s3://backups/nightly/tables/`, "checksum", "--reread")
	other := embeddedSite(t)
	other.frontend(inS3("restore")...).fails("damaged")
	s.frontend(inS3("backup", "--reread")...).ends(0, "fetched again", "Nothing has changed")
	s.frontend(inS3("restore", "--verify")...).succeeds()
	other.frontend(inS3("restore", "--generation", "1")...).succeeds()
	other.expect(totalsSQL, totals)

	wrong := filepath.Join(t.TempDir(), "credentials")
	must(t, os.WriteFile(wrong, []byte("[default]\naws_access_key_id = "+s3server.AccessKey+"\naws_secret_access_key = wrong\n"), 0o600))
	s.frontend(inS3("backup", "--s3-credentials", wrong, "--s3-region", "us-east-1")...).fails("s3://backups/nightly", "SignatureDoesNotMatch")
	s.frontend("backup", "s3://backups/nightly", "--s3-endpoint", server.Endpoint).fails("no credentials")
	s.frontend("backup", "s3://backups", "--s3-endpoint", server.Endpoint, "--s3-credentials", server.Credentials).fails("neither empty nor a backup")
	s.frontend("backup", t.TempDir(), "--s3-endpoint", server.Endpoint).ends(2, "is a folder")
}

func TestATableComesBackUnderAnotherName(t *testing.T) {
	t.Parallel()
	s, dir := embeddedSite(t), t.TempDir()
	s.frontend("query", alteredTableSQL).succeeds()
	s.frontend("backup", dir, "t").ends(0, "2 tables")
	want := s.frontend("describe", "t", "--sql").succeeds()
	s.frontend("query", "DELETE FROM t WHERE id > 20").succeeds()
	s.frontend("backup", dir).succeeds()
	s.frontend("restore", dir, "t", "everything", "--as", "was").ends(2, "exactly one table")
	s.frontend("restore", dir, "t", "--as", "everything").fails("already exists")
	s.frontend("restore", dir, "t", "--generation", "1", "--as", "was").ends(0, "2 tables")

	asOriginal := strings.NewReplacer("was_parity", "parity", "was AS t", "t", " was ", " t ", " was.", " t.")
	if got := s.frontend("describe", "was", "--sql").succeeds(); asOriginal.Replace(got) != want {
		t.Errorf("got %s, want %s", got, want)
	}
	e := s.engine()
	rowsAfter(t, e, "INSERT INTO was (id, ts) VALUES (102, now())")
	expectRowsAfter(t, e, "SELECT note, count(*), sum(amount) FROM was GROUP BY ALL ORDER BY ALL", "new,2,5 old,89,1088")
	expectRowsAfter(t, e, "FROM was_parity ORDER BY odd", "0,46 1,45")
	if plan := rowsAfter(t, e, "EXPLAIN SELECT id % 2, count(*) FROM was GROUP BY ALL"); !strings.Contains(plan, "was_parity") {
		t.Errorf("the summary is not used: %s", plan)
	}
	rowsAfter(t, e, "DROP TABLE was")
	expectRowsAfter(t, e, "FROM parity ORDER BY odd", "0,6 1,5")
}

func TestAnUnreadableTableCostsNoOtherItsBackup(t *testing.T) {
	t.Parallel()
	s, dir := embeddedSite(t), t.TempDir()
	s.frontend("query", twoTablesSQL).succeeds()
	s.frontend("backup", dir).succeeds()
	bad := s.newExtent("INSERT INTO a VALUES (2)")
	spoil(t, bad)
	s.frontend("query", "INSERT INTO b VALUES (10)").succeeds()
	s.frontend("backup", dir, "--keep", "1").ends(1, `table "a" was not backed up`, "damaged", "Backed up 1 table", "generation 2")
	must(t, os.Remove(bad))
	s.frontend("query", "INSERT INTO b VALUES (10); ALTER TABLE a RENAME TO c").succeeds()
	s.frontend("backup", dir, "--keep", "1").ends(1, `table "c" was not backed up`, "none of its disks", "generation 3")
	s.frontend("backup", dir, "c").fails(`table "c" was not backed up`)
	s.expectVersions(dir, "1:a:1 1:b:1 3:b:3")
	other := embeddedSite(t)
	other.frontend("restore", dir).ends(0, "could not be read")
	other.expect(twoSumsSQL, "1,30")

	s.frontend("query", "TRUNCATE c").succeeds()
	s.frontend("backup", dir, "--keep", "1").succeeds()
	s.expectVersions(dir, "4:b:3 4:c:0")
}

func TestALostExtentComesBackAlone(t *testing.T) {
	t.Parallel()
	s, dir := embeddedSite(t), t.TempDir()
	first := s.newExtent("CREATE TABLE t AS SELECT range AS n, hash(range) AS noise FROM range(100000)")
	second := s.newExtent("INSERT INTO t SELECT 100000 + range, 0 FROM range(100)")
	s.frontend("backup", dir).succeeds()
	third := s.newExtent("INSERT INTO t VALUES (100100, 0)")
	s.frontend("query", "DELETE FROM t WHERE n = 5; ALTER TABLE t RENAME TO u").succeeds()
	s.frontend("restore", dir, "--lost").ends(0, "u: no extent is lost")
	must(t, os.Remove(first))
	spoil(t, second)
	s.frontend("restore", dir, "u", "--lost").ends(0, "2 extents restored")
	s.expect("SELECT count(*), sum(n) FROM u", "100100,5010055045")
	s.expect("SELECT n FROM u LIMIT 3 OFFSET 99998", "99999\n100000\n100001")
	if files := wholeExtents(s.place); len(files) != 3 {
		t.Errorf("the disk has %q", files)
	}

	must(t, os.Remove(third))
	s.frontend("restore", dir, "--lost").ends(1, "no whole copy of extent", "1 row", "give-up")
	s.frontend("restore", dir, "--lost", "--generation", "1").ends(2, "lost")
}

func TestTheExtentsOfADeadNodeComeBackOnOthers(t *testing.T) {
	t.Parallel()
	c, dir := startCluster(t), t.TempDir()
	c.frontend("query", "CREATE TABLE t (n INTEGER) PARTITION BY (n % 6); INSERT INTO t FROM range(600000)").succeeds()
	c.frontend("backup", dir).succeeds()
	if len(c.beta.extents()) == 0 {
		t.Fatal("beta has no extent")
	}
	c.beta.kill()
	c.frontend("backup", dir).ends(0, "Nothing has changed")
	c.frontend("restore", dir, "t", "--lost").succeeds()
	c.expect("SELECT count(*), sum(n) FROM t WHERE n % 7 < 7", "600000,179999700000")
	c.frontend("backup", dir).ends(0, "0 B were new", "Nothing has changed")
}
