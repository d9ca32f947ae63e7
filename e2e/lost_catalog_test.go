package e2e

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/repair"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

const behind = "the catalog is behind the disks"

func deleteCatalog(t *testing.T, conn *nats.Conn) {
	js, err := jetstream.New(conn)
	must(t, err)
	must(t, js.DeleteStream(t.Context(), "SCAND_CATALOG"))
}

// keepCopy copies a folder, and returns the function that puts the copy back.
func keepCopy(t *testing.T, dir string) (putBack func()) {
	kept := t.TempDir()
	must(t, os.CopyFS(kept, os.DirFS(dir)))
	return func() {
		must(t, os.RemoveAll(dir))
		must(t, os.CopyFS(dir, os.DirFS(kept)))
	}
}

func (n *node) extentFiles() (files []string) {
	for _, disk := range n.disks {
		files = append(files, extentFiles(disk)...)
	}
	return files
}

// recover expects frontend recover to say each of some things.
func (s site) recover(phrases ...string) {
	s.t.Helper()
	said := s.frontend("recover").succeeds()
	for _, phrase := range phrases {
		if !strings.Contains(said, phrase) {
			s.t.Errorf("recover does not say %q:\n%s", phrase, said)
		}
	}
}

func TestRunningNodesRejoinALostCatalogAndDeleteNothing(t *testing.T) {
	t.Parallel()
	s := startNATS(t, server.Options{JetStream: true})
	n := newNode(t, "alpha").up(t, "--server", s.place)
	totals := s.loadNumbered(200_000)
	e := s.engine()
	old, err := e.Table(t.Context(), "n")
	must(t, err)
	before := n.extentFiles()
	deleteCatalog(t, e.Conn())

	s.frontend("query", totalsSQL).fails(behind, `"n"`, "frontend recover")
	s.frontend("query", "CREATE TABLE n AS SELECT 1").fails(behind)
	s.frontend("verify").fails(behind)
	s.frontend("query", "CREATE TABLE other AS SELECT 1").succeeds()
	if _, err := rpc.Call[rpc.Empty](t.Context(), e.Conn(), n.name, rpc.OpSweep, &rpc.Sweep{Folder: old.Folder}); !errors.Is(err, catalog.ErrBehind) {
		t.Errorf("a sweep gives %v", err)
	}
	if now := n.extentFiles(); len(before) == 0 || len(now) != len(before)+1 {
		t.Fatalf("the disks hold %q, and held %q", now, before)
	}
	eventually(t, "the node reports it", func() bool { return strings.Contains(s.nodes("state"), "run frontend recover") })

	s.recover("n: 200,000 rows", "had lost it", "1 record recovered; 1 needed nothing")
	s.expect(totalsSQL, totals)
	if state := s.nodes("state"); state != "up" {
		t.Errorf("the node is %s", state)
	}
	s.recover("no table was changed")
}

func TestARemovedNodeDoesNotRejoinUntilItStarts(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	c.frontend("nodes", "remove", "beta").succeeds()
	time.Sleep(3 * replica.RejoinInterval)
	if names := c.nodes("node"); names != "alpha gamma" {
		t.Errorf("the nodes are %s", names)
	}
	c.restart(c.beta)
	if names := c.nodes("node"); names != "alpha beta gamma" {
		t.Errorf("after a restart the nodes are %s", names)
	}
}

func TestAnOlderCatalogIsNoticedAndRecovered(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	address := strings.TrimPrefix(c.place, "nats://")
	whileStopped := func(do func()) {
		c.alpha.signal(syscall.SIGTERM)
		c.alpha.succeeds()
		do()
		c.alpha.up(t, "--listen", address)
	}
	awaitNodes := func() {
		eventually(t, "all nodes are up", func() bool { return !strings.Contains(c.nodes("state"), "down") })
	}
	c.frontend("query", `CREATE TABLE t (n INTEGER) WITH (replicas = 2); INSERT INTO t VALUES (1), (2); INSERT INTO t VALUES (3);
		CREATE TABLE dropped AS SELECT 1; CREATE TABLE emptied AS SELECT 1; CREATE TABLE same AS SELECT 7`).succeeds()
	c.frontend("compact", "same").succeeds()
	var putBack func()
	whileStopped(func() { putBack = keepCopy(t, filepath.Join(c.alpha.disks[0], "catalog")) })
	awaitNodes()
	c.frontend("query", `INSERT INTO t VALUES (4), (5); DELETE FROM t WHERE n = 2; DROP TABLE dropped; TRUNCATE emptied;
		CREATE VIEW v AS SELECT sum(n) FROM t`).succeeds()
	c.frontend("compact").succeeds()
	files := func() []string {
		return slices.Concat(c.alpha.extentFiles(), c.beta.extentFiles(), c.gamma.extentFiles())
	}
	before := files()
	whileStopped(putBack)

	eventually(t, "every node has compared its disks", func() bool { return strings.Count(c.nodes("state"), "run frontend recover") == 3 })
	for _, statement := range []string{"SELECT * FROM t", "INSERT INTO t VALUES (9)", "DROP TABLE t", "SELECT * FROM dropped", "SELECT * FROM emptied", "SELECT * FROM v"} {
		c.frontend("query", statement).fails(behind)
	}
	for _, command := range []string{"verify", "compact", "repair", "tables"} {
		c.frontend(command).fails(behind)
	}
	c.expect("SELECT * FROM same", "7")
	if now := files(); !slices.Equal(now, before) {
		t.Fatalf("the disks hold %q, want %q", now, before)
	}

	c.gamma.kill()
	c.frontend("recover").fails("gamma", "--force")
	c.gamma.up(t, "--server", c.place)
	c.recover("t: 4 rows", "had an older version", "dropped: dropped again", "emptied: 0 rows", "v: view recovered")
	c.expect("SELECT n FROM t ORDER BY n", "1\n3\n4\n5")
	c.expect("INSERT INTO t VALUES (6); SELECT * FROM v", "19")
	c.frontend("query", "SELECT * FROM dropped").fails("does not exist")
	c.frontend("verify").succeeds()
}

func flipCatalogBit(t *testing.T, dir string, fromEnd int) {
	path := filepath.Join(dir, "jetstream/$G/streams/SCAND_CATALOG/msgs/1.blk")
	data, err := os.ReadFile(path)
	must(t, err)
	data[len(data)-fromEnd] ^= 4
	must(t, os.WriteFile(path, data, 0o600))
}

// After a clean exit an outside server trusts its index, and lists an entry that it cannot read.
func TestAnOutsideServersDamagedCatalogIsRecovered(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	ports, err := fixture.Ports(1)
	must(t, err)
	p := &peer{name: "nats", address: fmt.Sprint("127.0.0.1:", ports[0]), config: filepath.Join(dir, "nats.conf")}
	must(t, os.WriteFile(p.config, fmt.Appendf(nil, "listen: %q\njetstream { store_dir: %q }", p.address, dir), 0o600))
	p.up(t)
	s := site{t, "--server", p.address}
	n := newNode(t, "alpha").up(t, "--server", s.place)
	s.frontend("query", "CREATE VIEW v AS SELECT 1").succeeds()
	totals := s.loadNumbered(9000)
	restart := func(meanwhile func()) {
		n.kill()
		p.signal(syscall.SIGINT)
		<-p.exited
		meanwhile()
		p.up(t)
		n.up(t, "--server", s.place)
	}
	restart(func() { flipCatalogBit(t, dir, 60) })
	s.frontend("query", totalsSQL).fails(behind)
	s.recover("n: 9,000 rows", "JetStream could not read")
	restart(func() {})
	s.expect(totalsSQL, totals)
	s.expect("SELECT * FROM v", "1")
}

// Some flips lose the last record, some the whole stream, and some nothing.
func TestADamagedCatalogNeverGivesAWrongAnswer(t *testing.T) {
	t.Parallel()
	for _, exit := range []syscall.Signal{syscall.SIGKILL, syscall.SIGTERM} {
		host := newNode(t, "alpha").up(t, "--listen", "127.0.0.1:0")
		for range 3 {
			site{t, "--server", host.url}.loadNumbered(9000)
		}
		host.signal(exit)
		<-host.exited
		putBack := []func(){keepCopy(t, host.disks[0]), keepCopy(t, host.disks[1])}
		noticed := 0
		for _, fromEnd := range []int{1, 60, 400, 700, 1000} {
			putBack[0]()
			putBack[1]()
			flipCatalogBit(t, filepath.Join(host.disks[0], "catalog"), fromEnd)
			s := site{t, "--server", host.up(t, "--listen", "127.0.0.1:0").url}
			query := s.frontend("query", "SELECT count(*) FROM n")
			if <-query.exited; query.stdout.String() == "" {
				noticed++
				query.fails("frontend recover")
				s.frontend("verify").fails("frontend recover")
				s.recover("n: 27,000 rows")
			} else if !strings.HasSuffix(query.succeeds(), "\n27000\n") {
				t.Errorf("after %v and a flip %d bytes before the end, the count is %s", exit, fromEnd, &query.stdout)
			}
			s.frontend("query", "INSERT INTO n SELECT * FROM n LIMIT 1").succeeds()
			host.signal(exit)
			<-host.exited
			site{t, "--server", host.up(t, "--listen", "127.0.0.1:0").url}.expect("SELECT count(*) FROM n", "27001")
			host.kill()
		}
		if noticed == 0 {
			t.Errorf("after %v, no flip has damaged the catalog", exit)
		}
	}
}

func appendOnce(t *testing.T, e *engine.Engine, receipt catalog.IdempotencyKey) error {
	table, err := e.Table(t.Context(), "t")
	must(t, err)
	rows := vector.NewBatch([]types.Type{table.Columns[0].Type})
	rows.Columns[0].AppendValue(types.IntValue(1))
	rows.Rows = 1
	_, err = e.AppendOnce(t.Context(), table, &receipt, func(w *extentwriter.Writer) error { return w.AddBatch(rows) })
	return err
}

func TestRecoveryBringsBackAllThatACatalogHolds(t *testing.T) {
	t.Parallel()
	b := newPlainBench(t)
	must(t, errors.Join(b.start(), b.run(
		"SET GLOBAL default_replicas = 2", "CREATE TABLE t (n BIGINT) ORDER BY (n)", "CREATE VIEW v AS SELECT n FROM t",
		"CREATE TABLE p (a INTEGER, b INTEGER)", "INSERT INTO p VALUES (1, 2)", "CREATE PROJECTION q ON p (b) ORDER BY (b)",
	)))
	const appends = 300 // more extents, and more IDs, than a record holds without pages
	for i := range int64(appends) {
		receipt := catalog.IdempotencyKey{Request: fmt.Sprint(i), Source: "events", From: catalog.Position{Sequence: i}, To: catalog.Position{Sequence: i + 1}}
		must(t, appendOnce(t, b.engine, receipt))
	}
	describe := func(e *engine.Engine) (text string) {
		tables, err := e.Tables(t.Context())
		must(t, err)
		for _, table := range tables {
			encoded, err := json.Marshal(table)
			must(t, err)
			text += fmt.Sprintf("%s %s %+v\n", encoded, table.ID(), table.AllExtents())
		}
		return text
	}
	want := describe(b.engine)
	b.emptyCatalog()
	b.stop()
	must(t, b.start())
	done, err := repair.Recover(t.Context(), b.cluster(), false)
	if must(t, err); len(done.Recovered) != 4 {
		t.Errorf("recovered %+v", done)
	}
	fresh := site{t, "--server", b.engine.Conn().ConnectedUrl()}
	e := fresh.engine()
	if got := describe(e); got != want {
		t.Errorf("got\n%.2000s\nwant\n%.2000s", got, want)
	}
	if err := appendOnce(t, e, catalog.IdempotencyKey{Request: "0"}); !errors.Is(err, catalog.ErrRepeated) {
		t.Errorf("repeating the first append: %v", err)
	}
	fresh.expect("SELECT count(*) FROM v", fmt.Sprint(appends))
	fresh.expect("SHOW default_replicas", "2")
}

// While the one node that knew was down, others have taken writes on a new catalog.
func TestRecoveryKeepsTwoTablesOfOneName(t *testing.T) {
	t.Parallel()
	s := startNATS(t, server.Options{JetStream: true})
	first := newNode(t, "first").up(t, "--server", s.place)
	s.frontend("query", "CREATE TABLE t AS SELECT 1 AS n; INSERT INTO t VALUES (2); INSERT INTO t VALUES (3)").succeeds()
	first.kill()
	deleteCatalog(t, s.engine().Conn())
	newNode(t, "second").up(t, "--server", s.place)
	s.frontend("query", "CREATE TABLE t AS SELECT 9 AS n").succeeds()
	first.up(t, "--server", s.place)
	s.frontend("query", "SELECT * FROM t").fails(behind)
	s.recover("t: 1 row", "kept as t_recovered_1 with 3 rows")
	s.expect("SELECT * FROM t", "9")
	s.expect("SELECT sum(n) FROM t_recovered_1", "6")
	s.frontend("query", "DROP TABLE t_recovered_1").succeeds()
	if files := append(first.extentFiles(), trashFiles(first.disks...)...); len(files) > 0 {
		t.Errorf("the disks hold %q", files)
	}
}

// The host's disks are put back whole, so only the other node knows, and it returns late.
func TestANodeNoticesAForkAfterManyCommits(t *testing.T) {
	t.Parallel()
	host := newNode(t, "host").up(t, "--listen", "127.0.0.1:0")
	s, address := site{t, "--server", host.url}, strings.TrimPrefix(host.url, "nats://")
	other := newNode(t, "other").up(t, "--server", s.place)
	s.frontend("query", "CREATE TABLE t (n INTEGER) WITH (replicas = 2); ALTER TABLE t ADD COLUMN m INTEGER").succeeds()
	host.suspend()
	putBack := []func(){keepCopy(t, host.disks[0]), keepCopy(t, host.disks[1])}
	host.signal(syscall.SIGCONT)
	s.frontend("query", "INSERT INTO t (n) VALUES (1000)").succeeds()
	other.kill()
	host.kill()
	putBack[0]()
	putBack[1]()
	host.up(t, "--listen", address)
	s.frontend("query", "ALTER TABLE t SET (replicas = 1);"+strings.Repeat("INSERT INTO t (n) VALUES (1);", 80)).succeeds()
	other.up(t, "--server", s.place)
	s.frontend("query", "SELECT sum(n) FROM t").fails(behind)
	s.recover("t: 80 rows", "kept as t_recovered_1 with 1 row")
	s.expect("SELECT sum(n) FROM t", "80")
	s.expect("SELECT sum(n) FROM t_recovered_1", "1000")
	s.frontend("verify").succeeds()
}

func TestANameThatWasDroppedBeforeAMoveIsLeftToTheOtherCatalog(t *testing.T) {
	t.Parallel()
	s, local := startNATS(t, server.Options{JetStream: true}), embeddedSite(t)
	newNode(t, "alpha").up(t, "--server", s.place)
	s.frontend("query", "CREATE TABLE t AS SELECT 1").succeeds()
	local.frontend("query", "CREATE TABLE t AS SELECT 2; DROP TABLE t").succeeds()
	n := &node{name: "local", disks: []string{local.place}}
	n.launch(t, "--server", s.place, "--move-catalog").succeeds()
	n.up(t, "--server", s.place)
	s.expect("SELECT * FROM t", "1")
}

func TestStoresOfEveryVersionCanBeRecoveredAfterTheirFirstWrite(t *testing.T) {
	eachVersion(t, "testdata/stores", func(s site, data string) {
		must(t, os.CopyFS(s.place, os.DirFS(data)))
		s.frontend("query", "CREATE TABLE first_write (n INTEGER); DROP TABLE first_write").succeeds()
		must(t, os.RemoveAll(filepath.Join(s.place, "catalog")))
		s.frontend("tables").fails(behind)
		s.recover("had lost it")
	})
}

func TestWhatAQueryHasSeenOutlastsTheCatalog(t *testing.T) {
	t.Parallel()
	s := startNATS(t, server.Options{JetStream: true})
	newNode(t, "alpha").up(t, "--server", s.place)
	s.frontend("query", "CREATE TABLE t (a INTEGER)").succeeds()
	conn := s.engine().Conn()
	// Without its mirror, a catalog leaves off where a writer does that is killed after its commit.
	unmirrored, err := catalog.Open(t.Context(), conn)
	must(t, err)
	table, err := unmirrored.Table(t.Context(), "t")
	must(t, err)
	must(t, unmirrored.AddColumn(t.Context(), table, types.Named("b", types.Integer)))

	s.expect("SELECT count(b) FROM t", "0")
	deleteCatalog(t, conn)
	eventually(t, "the catalog is recovered", func() bool {
		p := s.frontend("recover")
		<-p.exited
		return p.cmd.ProcessState.Success()
	})
	s.expect("SELECT count(b) FROM t", "0")
}
