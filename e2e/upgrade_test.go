package e2e

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

var upgradeFrom = flag.String("upgrade-from", "", "the commits that TestRollingUpgrade starts from, with commas between them")

var nodeIsStopped = regexp.MustCompile(`node \w+ is down|shutting down`)

// release returns what starts the programs of a commit. They are built once, and kept in the user's cache.
func release(t *testing.T, commit string) launcher {
	run := func(dir, program string, args ...string) string {
		cmd := exec.CommandContext(t.Context(), program, args...)
		cmd.Dir = dir
		cmd.Stderr = t.Output()
		output, err := cmd.Output()
		if err != nil {
			t.Fatalf("%q: %v", cmd.Args, err)
		}
		return strings.TrimSpace(string(output))
	}
	hash := run("..", "git", "rev-parse", "--verify", "--end-of-options", commit+"^{commit}")
	cache, err := os.UserCacheDir()
	must(t, err)
	programs := filepath.Join(cache, "scand-releases", hash)
	if _, err := os.Stat(programs); err != nil {
		source := t.TempDir()
		run("..", "git", "archive", "--output", filepath.Join(source, "source.tar"), hash)
		run(source, "tar", "-xf", "source.tar")
		run(source, "go", "build", "-o", programs+".partial/", "./cmd/...")
		must(t, os.Rename(programs+".partial", programs))
	}
	return func(t *testing.T, program string, args ...string) *process {
		return start(t, filepath.Join(programs, program), args...)
	}
}

// withSmallManifests makes the table large in a node's eyes. The node must still leave it in a format that old frontends read.
func withSmallManifests(t *testing.T, program string, args ...string) *process {
	return startWith(t, []string{smallManifests + "=1"}, program, args...)
}

// TestRollingUpgrade follows docs/guide/upgrade.md, and no query or write may fail.
func TestRollingUpgrade(t *testing.T) {
	if *upgradeFrom == "" {
		t.Skip("the test builds earlier releases from the history; pass -upgrade-from 5d95c40,a6b1e06")
	}
	for commit := range strings.SplitSeq(*upgradeFrom, ",") {
		t.Run(commit, func(t *testing.T) { upgradeUnderLoad(t, release(t, commit)) })
	}
}

func upgradeUnderLoad(t *testing.T, old launcher) {
	at := startNATS(t, server.Options{JetStream: true})
	var nodes []*node
	for _, name := range []string{"alpha", "beta", "gamma"} {
		n := newNode(t, name)
		n.launcher = old
		n.flags = []string{"--server", at.place, "--memory", "256MiB"}
		nodes = append(nodes, n.up(t))
	}
	w := &workload{t: t, site: at, launchers: map[string]launcher{}}
	// The nodes restart under old frontends, whose compactions do not outlast that.
	w.mayFail = func(operation string, err error) bool {
		return operation == "compact" && nodeIsStopped.MatchString(err.Error())
	}
	for _, operation := range operations {
		w.launchers[operation] = old
	}
	w.frontend("query", "query", workloadTable).succeeds()
	w.start(*faultSeed, 4*time.Millisecond)
	defer w.report()
	step := func(what string) {
		t.Logf("%s %s", time.Now().Format("15:04:05.000"), what)
		for range 2 { // an operation that was under way does not count
			w.awaitProgress(operations...)
		}
	}
	step("all is old")
	for _, n := range nodes {
		n.signal(syscall.SIGTERM)
		n.succeeds()
		n.launcher = withSmallManifests
		n.up(t)
		step(n.name + " is new")
	}
	for _, operation := range []string{"query", "compact", "load", "insert", "delete"} {
		w.mu.Lock()
		delete(w.launchers, operation)
		w.mu.Unlock()
		step("the frontends that " + operation + " are new")
	}
	w.stop()
	for which := range tallies {
		must(t, w.query(which))
	}
	at.frontend("verify").succeeds()
}
