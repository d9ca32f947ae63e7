package e2e

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func trashFiles(disks ...string) (files []string) {
	for _, disk := range disks {
		found, _ := filepath.Glob(filepath.Join(disk, "trash/*/*/*")) // the pattern is well formed
		files = append(files, found...)
	}
	return files
}

// filesWith lists the files that hold some text.
func filesWith(t *testing.T, text string, disks ...string) (files []string) {
	for _, disk := range disks {
		must(t, fs.WalkDir(os.DirFS(disk), ".", func(name string, _ fs.DirEntry, _ error) error {
			if data, _ := os.ReadFile(filepath.Join(disk, name)); bytes.Contains(data, []byte(text)) {
				files = append(files, name)
			}
			return nil
		}))
	}
	return files
}

func TestReplacedFilesWaitInTheTrashAndDeletedRowsDoNot(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	const secret = "zzz-to-be-forgotten"
	for _, erase := range []string{"DELETE FROM t WHERE word > 'z'", "TRUNCATE t", "DROP TABLE t"} {
		c.frontend("query", "CREATE TABLE IF NOT EXISTS t (word TEXT) WITH (replicas = 3); INSERT INTO t VALUES ('"+secret+"'), ('a');"+
			strings.Repeat("INSERT INTO t VALUES ('b');", 20)).succeeds()
		for _, n := range []*node{c.alpha, c.beta, c.gamma} {
			eventually(t, "a merge has left the row in the trash of "+n.name, func() bool {
				return strings.Contains(strings.Join(filesWith(t, secret, n.disks...), " "), "trash/")
			})
		}
		down := c.gamma
		if strings.HasPrefix(erase, "DELETE") {
			down = nil // it needs a node for each replica
		} else {
			down.kill()
		}
		c.frontend("query", erase).succeeds()
		if files := filesWith(t, secret, append(c.alpha.disks, c.beta.disks...)...); len(files) > 0 {
			t.Errorf("after %s, the row is in %q", erase, files)
		}
		if down != nil {
			down.up(t, "--server", c.place)
		}
		eventually(t, "the row is on no disk", func() bool { return len(filesWith(t, secret, c.disks()...)) == 0 })
	}
}

func TestCompactEmptiesTheTrash(t *testing.T) {
	t.Parallel()
	s := embeddedSite(t)
	s.frontend("query", "CREATE TABLE t (n INTEGER);"+strings.Repeat("INSERT INTO t VALUES (1);", 20)).succeeds()
	if len(trashFiles(s.place)) == 0 {
		t.Fatal("no merge has left files in the trash")
	}
	s.frontend("compact").succeeds()
	if files := trashFiles(s.place); len(files) > 0 {
		t.Errorf("the trash holds %q", files)
	}
	s.expect("SELECT sum(n) FROM t", "20")
}

// With both the catalog and the commit records put back, only the trash has the older files.
func TestASweepBringsBackFromTheTrashWhatTheCatalogNames(t *testing.T) {
	t.Parallel()
	s := embeddedSite(t)
	s.frontend("query", "CREATE TABLE t AS SELECT 100 AS n").succeeds()
	putBack := []func(){keepCopy(t, filepath.Join(s.place, "catalog")), keepCopy(t, filepath.Join(s.place, "commits"))}
	s.frontend("query", strings.Repeat("INSERT INTO t VALUES (1);", 20)).succeeds()
	putBack[0]()
	putBack[1]()
	s.frontend("query", "SELECT sum(n) FROM t").fails("none of its disks")
	s.expect("CREATE TABLE other (n INTEGER); SELECT sum(n) FROM t", "100")
}

func TestADiskThatWasAbsentForADropLosesItsTrash(t *testing.T) {
	t.Parallel()
	n := newNode(t, "alpha").up(t, "--listen", "127.0.0.1:0")
	both := n.disks
	site{t, "--server", n.url}.frontend("query", "CREATE TABLE t (n INTEGER);"+strings.Repeat("INSERT INTO t VALUES (1);", 20)).succeeds()
	eventually(t, "a merge has left files in the trash", func() bool { return len(trashFiles(both[1])) > 0 })
	n.kill()
	n.disks = both[:1]
	site{t, "--server", n.up(t, "--listen", "127.0.0.1:0").url}.frontend("query", "DROP TABLE t").succeeds()
	n.kill()
	n.disks = both
	n.up(t, "--listen", "127.0.0.1:0")
	eventually(t, "the table's files are gone", func() bool { return len(trashFiles(both...))+len(n.extentFiles()) == 0 })
}
