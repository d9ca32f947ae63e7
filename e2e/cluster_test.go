package e2e

import (
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
)

func TestExtentsLieOnEveryDisk(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	c.expect(totalsSQL, c.loadNumbered(spreadRows))
	for _, disk := range c.disks() {
		if len(wholeExtents(disk)) == 0 {
			t.Errorf("%s has no extent", disk)
		}
	}
	c.frontend("query", "DROP TABLE n").succeeds()
	for _, disk := range c.disks() {
		eventually(t, "the dropped table leaves "+disk, func() bool { return len(extentFiles(disk)) == 0 })
	}
}

func TestDeadNodeIsAnErrorUntilItIsBack(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	totals := c.loadNumbered(spreadRows)
	c.beta.kill()
	c.frontend("query", totalsSQL).fails("beta")
	c.frontend("query", "DELETE FROM n WHERE digit = 3").fails("beta")
	c.frontend("query", "CREATE TABLE copy AS SELECT * FROM n").fails("beta")
	c.frontend("describe", "n").fails("beta")
	if states := c.nodes("state"); states != "up down up" {
		t.Errorf("the nodes are %s, want only beta down", states)
	}
	c.expect("CREATE TABLE copy AS SELECT 7; SELECT * FROM copy", "7")
	c.restart(c.beta)
	c.expect(totalsSQL, totals)
}

// slowRows give each disk more than --disk-rate lets through at once.
const slowRows = 2_000_000

// startEndlessScan starts a query whose part on beta would take far longer than any wait.
func (c cluster) startEndlessScan() *process {
	c.restart(c.beta, "--disk-rate", "1KB", "--drain", "100ms")
	query := c.frontend("query", totalsSQL)
	eventually(c.t, "only beta is scanning", func() bool { return !query.running() || c.nodes("fragments") == "0 1 0" })
	if !query.running() {
		c.t.Fatalf("the slow scan has ended: %s%s", &query.stdout, &query.stderr)
	}
	return query
}

func TestNodeEndsDuringQuery(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	totals := c.loadNumbered(slowRows)
	query := c.startEndlessScan()
	c.beta.kill()
	query.fails("beta")

	query = c.startEndlessScan()
	c.beta.signal(syscall.SIGTERM)
	query.fails("beta")
	c.beta.succeeds()

	c.restart(c.beta)
	c.expect(totalsSQL, totals)
}

func TestHostOfNATSDiesDuringQuery(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	c.loadNumbered(slowRows)
	query := c.startEndlessScan()
	c.alpha.kill()
	query.fails("NATS")
}

func TestNodeWithLittleMemoryFlushesExactly(t *testing.T) {
	t.Parallel()
	s := site{t, "--server", newNode(t, "alpha").up(t, "--listen", "127.0.0.1:0", "--memory", "16MiB").url}
	s.loadNumbered(spreadRows)
	s.expect("SELECT count(DISTINCT noise), count(DISTINCT (id % 250000)::VARCHAR) FROM n", "600000,250000")
	s.expect("SELECT (id % 250000)::VARCHAR, count(*), sum(id) FROM n GROUP BY 1 ORDER BY 3 DESC LIMIT 1", "100000,3,1050000")
	s.expect("SELECT id FROM n ORDER BY digit, id DESC LIMIT 1 OFFSET 300000", "599995")
}

func TestNodesStopWithTheFrontend(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	c.loadNumbered(slowRows)
	idle := func() bool { return c.nodes("fragments") == "0 0 0" }
	query := c.startEndlessScan()
	query.signal(os.Interrupt)
	query.fails("interrupted")
	eventually(t, "the interrupted scan stops", idle)

	c.startEndlessScan().kill()
	eventually(t, "the orphaned scan stops", idle)
}

func TestMissingDiskIsAnError(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	totals := c.loadNumbered(spreadRows)
	first, second := c.gamma.disks[0], c.gamma.disks[1]
	c.gamma.disks = []string{first}
	c.restart(c.gamma)
	c.frontend("query", totalsSQL).fails("gamma", "none of its disks")
	c.frontend("query", "DELETE FROM n WHERE digit = 3").fails("gamma", "none of its disks")
	c.gamma.disks = []string{second, first}
	c.restart(c.gamma)
	c.expect(totalsSQL, totals)
}

func TestDuplicateNameIsRefused(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	newNode(t, "beta").launch(t, "--server", c.place).fails("a node named beta is already running")
	if states := c.nodes("state"); states != "up up up" {
		t.Errorf("the nodes are %s, want all three up", states)
	}
}

func TestRefusedNodeCanTakeAnotherName(t *testing.T) {
	t.Parallel()
	alpha := newNode(t, "alpha").up(t, "--listen", "127.0.0.1:0")
	second := newNode(t, "alpha")
	second.launch(t, "--server", alpha.url).fails("give each its own --name")
	second.name = "beta"
	second.up(t, "--server", alpha.url)
	if names := (site{t, "--server", alpha.url}).nodes("node"); names != "alpha beta" {
		t.Errorf("the nodes are %s, want alpha and beta", names)
	}
}

func TestCatalogSurvivesItsHost(t *testing.T) {
	t.Parallel()
	host := newNode(t, "alpha").up(t, "--listen", "127.0.0.1:0")
	s := site{t, "--server", host.url}
	s.frontend("query", "CREATE TABLE t (n INTEGER); INSERT INTO t VALUES (1); INSERT INTO t VALUES (2)").succeeds()
	host.kill()
	host.disks[0], host.disks[1] = host.disks[1], host.disks[0]
	s.place = host.up(t, "--listen", "127.0.0.1:0").url
	s.expect("SELECT count(*), sum(n) FROM t", "2,3")
}

func TestHostWithoutItsCatalogIsAnError(t *testing.T) {
	t.Parallel()
	host := newNode(t, "alpha").up(t, "--listen", "127.0.0.1:0")
	site{t, "--server", host.url}.loadNumbered(200_000)
	host.kill()
	host.disks = host.disks[1:]
	p := host.launch(t, "--listen", "127.0.0.1:0")
	eventually(t, "alpha is ready or has failed", func() bool { return !p.running() || readyLine.MatchString(p.stderr.String()) })
	if p.running() {
		t.Fatal("alpha has begun an empty catalog beside the extents of the old one")
	}
	p.fails("catalog")
}

func startNATS(t *testing.T, o server.Options) site {
	o.Host, o.Port, o.StoreDir, o.NoSigs = "127.0.0.1", server.RANDOM_PORT, t.TempDir(), true
	s, err := server.NewServer(&o)
	must(t, err)
	s.Start()
	t.Cleanup(func() {
		s.Shutdown()
		s.WaitForShutdown()
	})
	if !s.ReadyForConnections(patience) {
		t.Fatal("the NATS server did not start")
	}
	return site{t, "--server", s.ClientURL()}
}

func TestPlainServerWithSmallMessages(t *testing.T) {
	t.Parallel()
	s := startNATS(t, server.Options{JetStream: true, MaxPayload: 16 << 10})
	s.frontend("query", "CREATE TABLE t AS SELECT 1").fails("no node is up")
	newNode(t, "alpha").up(t, "--server", s.place)
	const rows = 100_000
	s.expect(totalsSQL, s.loadNumbered(rows))
	if s.frontend("query", "SELECT * FROM n ORDER BY id").succeeds() != string(numberedCSV(rows)) {
		t.Error("the rows came back changed")
	}
	long := strings.Repeat("long ", 10_000)
	s.expect("SELECT concat(id, '"+long+"') FROM n WHERE id = 5", "5"+long)
}

func TestServerWithoutJetStreamIsAnError(t *testing.T) {
	t.Parallel()
	s := startNATS(t, server.Options{})
	s.frontend("tables").fails("JetStream")
	newNode(t, "alpha").launch(t, "--server", s.place).fails("JetStream")
}
