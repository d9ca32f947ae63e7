package e2e

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/scand-db/scand/internal/cluster/repair"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/ingest"
)

// loadReplicated is loadNumbered into a table of two replicas.
func (c cluster) loadReplicated(rows int) string {
	c.frontend("query", "CREATE TABLE n (id BIGINT, digit BIGINT, noise BIGINT) WITH (replicas = 2)").succeeds()
	return c.loadNumbered(rows)
}

func repairWhole(t *testing.T, e *engine.Engine, name string) repair.Repaired {
	t.Helper()
	table, err := e.Table(t.Context(), name)
	must(t, err)
	done, err := repair.Repair(t.Context(), e.Cluster(), table, false)
	if must(t, err); len(done.Problems) > 0 {
		t.Fatalf("the repair left %+v", done.Problems)
	}
	return done
}

// ends waits for a status, and returns all the output.
func (p *process) ends(status int, words ...string) string {
	p.t.Helper()
	<-p.exited
	out := p.stdout.String() + p.stderr.String()
	if p.cmd.ProcessState.ExitCode() != status || slices.ContainsFunc(words, func(w string) bool { return !strings.Contains(out, w) }) {
		p.t.Fatalf("%q: %v, want status %d and %q: %s", p.cmd.Args, p.cmd.ProcessState, status, words, out)
	}
	return out
}

func (n *node) extents() (paths []string) {
	for _, disk := range n.disks {
		paths = append(paths, wholeExtents(disk)...)
	}
	return paths
}

func TestReplicasOutliveANode(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	totals := c.loadReplicated(spreadRows)
	c.beta.kill()
	c.expect(totalsSQL, totals)
	c.expect("SELECT count(*) FROM n a JOIN n b USING (id) WHERE a.digit = 3", "60000")
	c.frontend("describe", "n").succeeds()
	c.expect("INSERT INTO n VALUES (-1, 0, 0), (-2, 0, 0); DELETE FROM n WHERE id IN (-1, 5); SELECT count(*), min(id) FROM n", "600000,-2")
	c.frontend("verify").ends(1, "node beta is down")

	c.gamma.kill()
	c.frontend("query", totalsSQL).fails("beta", "gamma")
	c.frontend("query", "INSERT INTO n VALUES (0, 0, 0)").fails("too few nodes", "2 replicas")
	c.restart(c.beta)
	c.expect("SELECT count(*), min(id) FROM n", "600000,-2")
	c.restart(c.gamma)
	c.frontend("compact").succeeds()
	c.frontend("verify").succeeds()
	awaitNoGarbage(t, c.engine(), c.disks())
}

func TestUnfinishedWorkMovesToAReplica(t *testing.T) {
	t.Parallel()
	for name, signal := range map[string]os.Signal{"killed": syscall.SIGKILL, "stalled": syscall.SIGSTOP} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := startCluster(t)
			totals := c.loadReplicated(slowRows)
			c.restart(c.beta, "--disk-rate", "1KB")
			sum, rows := c.frontend("query", totalsSQL), c.frontend("query", "SELECT id FROM n WHERE noise % 2 + id > 0")
			eventually(t, "only beta is scanning", func() bool { return !sum.running() || c.nodes("fragments") == "0 2 0" })
			c.beta.signal(signal)
			sum.ends(0, totals, "another replica takes over")
			seen := make([]bool, slowRows+1)
			lines := strings.Fields(rows.succeeds())[1:]
			for _, line := range lines {
				id, err := strconv.Atoi(line)
				if must(t, err); seen[id] {
					t.Fatalf("row %d came twice", id)
				}
				seen[id] = true
			}
			if len(lines) != slowRows {
				t.Errorf("got %d rows", len(lines))
			}
		})
	}
}

// Each node has over one round of extents, and meets a damaged one only after a checkpoint.
func TestScansResumeFromACheckpoint(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	e := c.engineWith(engine.Options{Memory: 256 << 20, SetRows: 1})
	c.frontend("query", "CREATE TABLE n (id BIGINT, digit BIGINT, noise BIGINT) ORDER BY (id) WITH (replicas = 2)").succeeds()
	_, err := e.Load(t.Context(), "n", []string{numberedFile(t, 40_000)}, ingest.Options{})
	must(t, err)
	queries := []string{
		"SELECT id, noise FROM n WHERE noise % 3 = 0 ORDER BY id",
		"SELECT digit, count(*), sum(id), count(DISTINCT noise % 7) FROM n WHERE noise % 3 = 0 GROUP BY 1 ORDER BY 1",
		"SELECT id, sum(noise % 5) s FROM n GROUP BY id HAVING s > 3 ORDER BY id",
		"SELECT id FROM n ORDER BY noise % 1000, id LIMIT 50",
		"SELECT v, id FROM n RIGHT JOIN (VALUES (1), (39999), (-1)) b(v) ON v = id + noise % 1 ORDER BY v",
	}
	var want []string
	plain := embeddedSite(t)
	plain.loadNumbered(40_000)
	for _, query := range queries {
		want = append(want, plain.frontend("query", query).succeeds())
	}
	table, err := e.Table(t.Context(), "n")
	must(t, err)
	nodes := map[string]*node{"alpha": c.alpha, "beta": c.beta, "gamma": c.gamma}
	random := rand.New(rand.NewPCG(1, 2))
	for _, extent := range table.Extents[len(table.Extents)-24:] {
		paths := nodes[extent.Nodes[random.IntN(2)]].extents()
		must(t, os.Truncate(paths[slices.IndexFunc(paths, func(p string) bool { return strings.Contains(p, extent.ID) })], 100))
	}
	for i, query := range queries {
		p := c.frontend("query", query)
		if got := p.succeeds(); got != want[i] {
			t.Errorf("%s: got %d bytes that differ from the %d of a plain table", query, len(got), len(want[i]))
		}
		if !strings.Contains(p.stderr.String(), "another replica") {
			t.Errorf("%s met no damage", query)
		}
	}
	if done := repairWhole(t, e, "n"); done.Restored != 24 {
		t.Errorf("restored %d copies of 24", done.Restored)
	}
}

func TestRepairAfterALostDiskAndALostNode(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	totals := c.loadReplicated(spreadRows)
	c.frontend("query", "CREATE PROJECTION p ON n (noise) ORDER BY (noise)").succeeds()
	c.beta.kill()
	c.beta.disks[0] = t.TempDir()
	c.restart(c.beta)
	c.expect(totalsSQL, totals)
	c.frontend("verify", "--quick").ends(1, "on beta: it is on none of the node's disks")
	c.frontend("repair").succeeds()
	c.frontend("verify").succeeds()
	c.frontend("repair").ends(0, "0 restored, 0 moved, 0 dropped")
	awaitNoGarbage(t, c.engine(), c.disks())

	c.gamma.kill()
	c.frontend("nodes", "remove", "gamma").fails("still holds")
	c.frontend("repair").succeeds()
	c.frontend("nodes", "remove", "gamma").succeeds()
	c.beta.kill()
	c.expect(totalsSQL, totals)
	if states := c.nodes("state"); states != "up down" {
		t.Errorf("the nodes are %s", states)
	}
	c.frontend("repair").ends(1, "could not be mended")
	c.restart(c.beta)
	c.frontend("verify").succeeds()
}

func TestDataSpreadsToANewNodeAndLeavesADrainedOne(t *testing.T) {
	t.Parallel()
	alpha := newNode(t, "alpha").up(t, "--listen", "127.0.0.1:0")
	s := site{t, "--server", alpha.url}
	for range 4 {
		s.loadNumbered(100_000)
	}
	const totals = "400000,20000200000,1800000"
	beta := newNode(t, "beta").up(t, "--server", alpha.url)
	s.frontend("repair").succeeds()
	for _, disk := range slices.Concat(alpha.disks, beta.disks) {
		if n := len(wholeExtents(disk)); n < 1 || n > 3 {
			t.Errorf("%s has %d of 8 extents", disk, n)
		}
	}
	s.frontend("nodes", "drain", "beta").succeeds()
	s.expect("CREATE TABLE later AS SELECT * FROM n; "+totalsSQL, totals)
	if left := beta.extents(); len(left) > 0 || s.nodes("state") != "up draining" {
		t.Errorf("beta has %q, and the nodes are %s", left, s.nodes("state"))
	}
	s.frontend("nodes", "drain", "alpha").ends(1, "still holds")
	s.frontend("nodes", "resume", "alpha").succeeds()
	s.frontend("nodes", "resume", "beta").succeeds()
	s.frontend("nodes", "drain", "nobody").fails("there is no node")

	s.frontend("query", "ALTER TABLE n SET (replicas = 2)").succeeds()
	s.frontend("verify", "n").ends(1, "1 of 2 copies")
	s.frontend("repair", "n").ends(0, "8 restored")
	s.frontend("query", "ALTER TABLE n SET (replicas = 1)").succeeds()
	s.frontend("repair", "n").ends(0, "8 dropped")
	s.expect(totalsSQL, totals)
	awaitNoGarbage(t, s.engine(), slices.Concat(alpha.disks, beta.disks))
}

func TestBackupComesBackOnOtherNodes(t *testing.T) {
	t.Parallel()
	c, dir := startCluster(t), filepath.Join(t.TempDir(), "backup")
	c.loadReplicated(spreadRows)
	c.frontend("query", `CREATE PROJECTION p ON n (noise, id) ORDER BY (noise DESC); CREATE TABLE empty (a DATE) ORDER BY AUTO;
		CREATE VIEW v AS SELECT id FROM n WHERE id < 3; CREATE CATEGORY k (top VARCHAR, digit BIGINT) WITH (replicas = 2) AS VALUES ('odd', 1), ('even', 2)`).succeeds()
	c.frontend("backup", dir).ends(0, "4 tables")
	c.frontend("backup", dir).ends(0, "0 B were new")
	c.frontend("query", "DELETE FROM n WHERE id = 2").succeeds()
	c.beta.kill()
	c.frontend("backup", dir, "--keep", "1").succeeds()

	s := embeddedSite(t)
	s.frontend("restore", dir).ends(1, "--replicas")
	s.frontend("restore", dir, "--replicas", "1").fails("already exists")
	s.frontend("restore", dir, "--replicas", "1", "--skip-existing").succeeds()
	for _, query := range []string{totalsSQL, "SELECT * FROM v", "SELECT * FROM k ORDER BY 1", "SELECT id FROM n ORDER BY noise DESC LIMIT 3", "SELECT * FROM empty"} {
		if got, want := s.frontend("query", query).succeeds(), c.frontend("query", query).succeeds(); got != want {
			t.Errorf("%s: got %q, want %q", query, got, want)
		}
	}
	want := strings.Replace(c.frontend("describe", "n", "--sql").ends(0, "ORDER BY (noise DESC)"), " WITH (replicas = 2)", "", 1)
	if got := s.frontend("describe", "n", "--sql").succeeds(); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if kept, used := len(wholeExtents(dir)), len(wholeExtents(s.place)); kept != used {
		t.Errorf("the backup has %d extents, of which %d are in use", kept, used)
	}
}

func TestDamagedBackupIsRefusedAndMended(t *testing.T) {
	t.Parallel()
	s, other, dir := embeddedSite(t), embeddedSite(t), t.TempDir()
	totals := s.loadNumbered(10_000)
	s.frontend("backup", s.place).fails("neither empty nor a backup")
	other.frontend("restore", dir).fails("no finished backup")
	s.frontend("backup", dir).succeeds()
	for path, complaint := range map[string]string{wholeExtents(dir)[0]: "damaged", filepath.Join(dir, "manifest"): "checksum"} {
		spoil(t, path)
		other.frontend("restore", dir).fails(path, complaint)
		s.frontend("backup", dir).succeeds()
	}
	other.frontend("restore", dir, "nothing").fails("has no table")
	other.frontend("restore", dir, "N").succeeds()
	other.expect(totalsSQL, totals)
}

func TestHandedBackScansSendBlocks(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	totals := c.loadNumbered(spreadRows)
	c.restart(c.beta, "--hand-back", "always")
	c.expect(totalsSQL, totals)
	c.frontend("query", "EXPLAIN ANALYZE "+totalsSQL).ends(0, "frontend for beta", "node alpha", "node gamma")
	c.expect("SELECT count(*), count(a.id) FROM n a RIGHT JOIN (VALUES (1), (300000), (-1)) b(id) USING (id)", "3,2")
}
