package e2e

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

// onSmallDisk runs the calling test again in a mount namespace of its own, and there
// gives it a file system of 48 MiB, which vanishes with that process.
func onSmallDisk(t *testing.T, test func(disk string)) {
	t.Parallel()
	if os.Getenv(inNamespace) != "" {
		disk := t.TempDir()
		if err := syscall.Mount("tmpfs", disk, "tmpfs", 0, "size=48m"); err != nil {
			t.Skipf("mounting a tmpfs is not allowed here: %v", err)
		}
		t.Cleanup(func() { must(t, syscall.Unmount(disk, syscall.MNT_DETACH)) })
		test(disk)
		return
	}
	rerun(t, 2*patience, &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNS,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
	})
}

// fill takes all the room on a disk, and returns the file that has it.
func fill(t *testing.T, disk string) string {
	t.Helper()
	f, err := os.OpenFile(filepath.Join(disk, "filler"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	must(t, err)
	defer f.Close()
	for block := make([]byte, 1<<20); err == nil; {
		_, err = f.Write(block)
	}
	if !errors.Is(err, syscall.ENOSPC) {
		t.Fatal(err)
	}
	return f.Name()
}

// longViewSQL makes a record that cannot fit in what is left of a file's last page.
var longViewSQL = fmt.Sprintf("CREATE VIEW long AS SELECT length('%s') AS n", strings.Repeat("x", 20_000))

func TestDropWorksOnAFullDisk(t *testing.T) {
	onSmallDisk(t, func(disk string) {
		n := (&node{name: "one", disks: []string{disk}}).up(t, "--listen", "127.0.0.1:0")
		s := site{t, "--server", n.url}
		totals := s.loadNumbered(100_000)
		s.frontend("query", "CREATE TABLE a AS SELECT * FROM n; CREATE TABLE b AS SELECT * FROM n").succeeds()
		before := len(n.extents())
		n.awaitHealth(http.StatusOK, "ok")

		filler := fill(t, disk)
		n.awaitHealth(http.StatusServiceUnavailable, "is full")
		s.frontend("query", "DROP TABLE a; TRUNCATE b; "+longViewSQL).succeeds()
		eventually(t, "the files of two tables are gone", func() bool { return len(n.extents()) == before/3 })
		s.frontend("query", "INSERT INTO b SELECT * FROM n").fails("no disk has room")
		s.expect(totalsSQL, totals)
		n.awaitHealth(http.StatusServiceUnavailable, "is full")

		must(t, os.Remove(filler))
		n.awaitHealth(http.StatusOK, "ok")
		s.expect("INSERT INTO b SELECT * FROM n; SELECT count(*) FROM b", "100000")
	})
}

func TestDropWorksWhileAnotherProgramKeepsFillingTheDisk(t *testing.T) {
	onSmallDisk(t, func(disk string) {
		n := (&node{name: "one", disks: []string{disk}}).up(t, "--listen", "127.0.0.1:0")
		s := site{t, "--server", n.url}
		s.loadNumbered(100_000)
		eventually(t, "half of the reserve has been given up and taken", func() bool {
			reserve, err := os.Stat(filepath.Join(disk, "catalog", "reserve"))
			must(t, err)
			fill(t, disk)
			return reserve.Size() <= 2<<20
		})
		s.frontend("query", longViewSQL+"; DROP TABLE n").succeeds()
		n.logged("restarting the hosted NATS server")
		eventually(t, "the table's files are gone", func() bool { return len(n.extents()) == 0 })
		s.expect("SELECT * FROM long", "20000")
	})
}

func TestWritesResumeAfterTheCatalogHasFailedOnAFullDisk(t *testing.T) {
	onSmallDisk(t, func(disk string) {
		config := filepath.Join(t.TempDir(), "nats.conf")
		must(t, os.WriteFile(config, []byte("accounts {SCAND {jetstream: enabled, users: [{user: a, password: b}]}}\nno_auth_user: a"), 0o600))
		flags := []string{"--listen", "127.0.0.1:0", "--nats-config", config}
		host := (&node{name: "host", disks: []string{disk}}).up(t, flags...)
		s, other := site{t, "--server", host.url}, newNode(t, "other").up(t, "--server", host.url)
		totals := s.loadNumbered(100_000)

		// As if another program had taken each part of the reserve that was given up.
		host.signal(syscall.SIGSTOP)
		must(t, os.Truncate(filepath.Join(disk, "catalog", "reserve"), 0))
		filler := fill(t, disk)
		host.signal(syscall.SIGCONT)
		waiting := s.frontend("query", longViewSQL)
		host.logged("the hosted NATS server cannot write")
		host.awaitHealth(http.StatusServiceUnavailable, "is full")
		other.awaitHealth(http.StatusServiceUnavailable, "cannot take writes")
		s.expect(totalsSQL, totals)

		must(t, os.Remove(filler))
		waiting.succeeds()
		host.awaitHealth(http.StatusOK, "ok")
		other.awaitHealth(http.StatusOK, "ok")
		s.expect("CREATE TABLE later WITH (replicas = 2) AS SELECT * FROM long; SELECT * FROM later", "20000")
		s.expect(totalsSQL, totals)

		host.kill()
		other.kill()
		s.place = host.up(t, flags...).url
		s.expect("SELECT * FROM later, long", "20000,20000")
	})
}

func TestAnEmbeddedStoreStartsAndDropsOnAFullDisk(t *testing.T) {
	onSmallDisk(t, func(disk string) {
		s := site{t, "--data", disk}
		totals := s.loadNumbered(100_000)
		s.frontend("query", "CREATE TABLE a AS SELECT * FROM n").succeeds()
		fill(t, disk)
		s.frontend("query", longViewSQL+"; DROP TABLE a").succeeds()

		// Nothing is lost by a start without any room or reserve.
		must(t, os.Remove(filepath.Join(disk, "catalog", "reserve")))
		filler := fill(t, disk)
		s.expect(totalsSQL, totals)
		must(t, os.Remove(filler))
		s.expect("CREATE TABLE a AS SELECT * FROM long; SELECT * FROM a", "20000")
	})
}
