package e2e

import (
	"net/http"
	"os"
	"strings"
	"testing"
)

func TestAnExtentCopiedOverAnotherIsRefused(t *testing.T) {
	t.Parallel()
	s, backup := embeddedSite(t), t.TempDir()
	s.frontend("query", "CREATE TABLE t (n INTEGER); INSERT INTO t VALUES (21), (22); INSERT INTO t VALUES (23), (24)").succeeds()
	s.frontend("backup", backup).succeeds()
	for _, dir := range []string{s.place, backup} {
		files := extentFiles(dir)
		data, err := os.ReadFile(files[0])
		must(t, err)
		if other, err := os.Stat(files[1]); err != nil || other.Size() != int64(len(data)) {
			t.Fatalf("the files differ in size: %v", err)
		}
		must(t, os.WriteFile(files[1], data, 0o600))
	}
	s.frontend("query", "SELECT sum(n) FROM t").fails("another extent's")
	s.frontend("query", "SELECT max(n) FROM t").fails("another extent's")
	s.frontend("compact").fails("another extent's")
	s.frontend("backup", t.TempDir()).fails("another extent's")
	for _, verify := range []*process{s.frontend("verify"), s.frontend("verify", "--quick")} {
		if <-verify.exited; verify.cmd.ProcessState.Success() || !strings.Contains(verify.stdout.String(), "another extent's") {
			t.Errorf("verify says %s%s", &verify.stdout, &verify.stderr)
		}
	}
	embeddedSite(t).frontend("restore", backup).fails("does not begin as extent")
}

func TestANodeOnAnEmptiedDiskSaysSo(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	c.frontend("query", "CREATE TABLE t WITH (replicas = 3) AS SELECT 1").succeeds()
	c.beta.kill()
	c.beta.disks = []string{t.TempDir()}
	c.beta.up(t, "--server", c.place, "--metrics", "127.0.0.1:0")
	c.beta.awaitHealth(http.StatusServiceUnavailable, "the disks lack 1 of the node's extents")
	if state := c.nodes("state"); !strings.Contains(state, "run frontend repair") || !strings.Contains(c.beta.stderr.String(), "its disks lack") {
		t.Errorf("the nodes are %s, and the log has %s", state, &c.beta.stderr)
	}
	c.frontend("repair").succeeds()
	c.beta.awaitHealth(http.StatusOK, "ok")
}
