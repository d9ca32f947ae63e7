package e2e

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/repair"
	"github.com/scand-db/scand/internal/frontend/engine"

	"github.com/nats-io/nats-server/v2/server"
)

// farm is nodes of which any may die, since NATS runs apart from them.
type farm struct {
	site
	engine *engine.Engine
	nodes  map[string]*node
}

func startFarm(t *testing.T, names ...string) farm {
	f := farm{site: startNATS(t, server.Options{JetStream: true}), nodes: map[string]*node{}}
	for _, name := range names {
		f.join(name)
	}
	f.engine = f.site.engine()
	return f
}

// join takes a name, or a name and a zone with a slash between them.
func (f farm) join(name string) {
	name, zone, _ := strings.Cut(name, "/")
	if f.nodes[name] == nil {
		f.nodes[name] = newNode(f.t, name)
	}
	f.nodes[name].up(f.t, "--server", f.place, "--zone", zone, "--memory", "128MiB")
}

func (f farm) await(what string, holds func(repair.Health) bool) (h repair.Health) {
	f.t.Helper()
	eventually(f.t, what, func() bool {
		var err error
		h, err = repair.CheckHealth(f.t.Context(), f.engine.Cluster())
		return err == nil && holds(h)
	})
	return h
}

func (f farm) extents() []catalog.Extent {
	table, err := f.engine.Table(f.t.Context(), "t")
	must(f.t, err)
	return table.AllExtents()
}

func (f farm) answer(ctx context.Context, query string) (string, error) {
	out, err := execute(ctx, f.engine, query, "csv")
	_, rows, _ := strings.Cut(out.result, "\n")
	return strings.TrimSpace(rows), err
}

const (
	// partitionedSQL makes extents that are not merged, with marks, a projection and a summary.
	partitionedSQL = `CREATE TABLE t WITH (replicas = %d) PARTITION BY (part) AS SELECT i %% 8 AS part, i AS n FROM range(8000) r(i);
		CREATE PROJECTION p ON t (part, n) ORDER BY (n);
		CREATE MATERIALIZED VIEW sums AS SELECT part, count(*) AS c, sum(n) AS s FROM t GROUP BY part;
		DELETE FROM t WHERE n < 8`
	checkSQL   = "SELECT count(*), sum(n), (SELECT sum(c) FROM sums) FROM t WHERE n % 7 + part >= 0"
	checkedRow = "7992,31995972,7992"
)

// keepChecking runs queries and updates, none of which may fail or change the answer, until stop is called.
func (f farm) keepChecking() (stop func()) {
	running, cancel := context.WithCancel(f.t.Context())
	done := make(chan struct{})
	go func() {
		defer close(done)
		for i := 0; running.Err() == nil; i++ {
			if got, err := f.answer(f.t.Context(), checkSQL); running.Err() == nil && (err != nil || got != checkedRow) {
				f.t.Errorf("got %s and %v, want %s", got, err, checkedRow)
				return
			}
			if i%16 == 0 { // a write may meet the death of a node, and then fails whole
				_, _ = f.answer(f.t.Context(), fmt.Sprintf("UPDATE t SET n = n WHERE n = %d", 8+i/16))
			}
		}
	}()
	return func() {
		cancel()
		<-done
	}
}

func TestTwoNodesDieInTurnAndNoCommandIsGiven(t *testing.T) {
	t.Parallel()
	f := startFarm(t, "a", "b", "c", "d")
	answerOf(t, f.engine, "SET GLOBAL repair_after = '1s'; "+partitionedSQL, 2)
	stop := f.keepChecking()
	defer stop()
	var dead []string
	for range 2 {
		leader := f.await("a node leads", func(h repair.Health) bool { return h.Controller != "" }).Controller
		f.nodes[leader].kill()
		dead = append(dead, leader)
		f.await("the copies are back", func(h repair.Health) bool {
			held, err := repair.Held(t.Context(), f.engine.Cluster(), leader)
			return err == nil && held == 0 && h.IsSafe()
		})
	}
	stop()
	f.frontend("verify").succeeds()
	f.frontend("status", "--check").ends(0, "safe: no copy is lacking", " down; ")
	f.expect(checkSQL, checkedRow)

	surplus := f.nodes[dead[0]].extents()
	f.join(dead[0])
	eventually(t, "the node that is back has only new copies", func() bool {
		now := f.nodes[dead[0]].extents()
		return len(now) > 0 && !slices.ContainsFunc(now, func(path string) bool { return slices.Contains(surplus, path) })
	})
}

func TestRepairsWaitWhileTheyAreOffOrManyNodesAreDown(t *testing.T) {
	t.Parallel()
	f := startFarm(t, "a/west", "b/west", "c/east", "d/east")
	f.expect("SHOW repair_after", "10min")
	f.frontend("query", "SET GLOBAL repair_after = 5").fails("such as '10min', or off")
	f.frontend("query", "SET repair_rate = '1MB'").fails("write SET GLOBAL")
	f.expect("SET GLOBAL repair_after = off; "+fmt.Sprintf(partitionedSQL, 2)+"; SHOW repair_after", "off")
	f.nodes["c"].kill()
	f.nodes["d"].kill()
	f.await("the controller says why it is idle", func(h repair.Health) bool { return h.Activity == "repair_after is off" })
	f.expect(checkSQL, checkedRow) // since each extent has a copy in the other zone
	f.frontend("status", "--check").ends(1, "degraded: too few copies of", "nodes c and d down")

	answerOf(t, f.engine, "SET GLOBAL repair_after = '1s'")
	leader := f.await("it holds back", func(h repair.Health) bool { return strings.Contains(h.Activity, "nodes c and d have vanished at once") }).Controller
	f.expect("SELECT state, nodes_down, degraded_extents = extents FROM system.health", "degraded,2,true")
	_, metrics := f.nodes[leader].page("/metrics")
	expectWords(t, metrics, "scand_repair_controller 1", "scand_repair_held_back 1", "scand_repair_copies_total 0")
	f.frontend("compact").succeeds()
	if slices.ContainsFunc(f.extents(), catalog.Extent.IsMarked) {
		t.Error("the compaction has passed over the extents of the nodes that are down")
	}
	f.expect(checkSQL, checkedRow)
}

func TestADamagedRecordHoldsBackOnlyItsOwnTable(t *testing.T) {
	t.Parallel()
	f := startFarm(t, "a", "b", "c")
	answerOf(t, f.engine, "CREATE TABLE broken AS SELECT 1 AS n; "+partitionedSQL, 2)
	broken, err := f.engine.Table(t.Context(), "broken")
	must(t, err)
	_, err = f.engine.Conn().Request("scand.v1.catalog.table."+catalog.DigestOf(broken.Folder), []byte("\xc1"), patience)
	must(t, err)
	f.nodes["c"].kill()
	answerOf(t, f.engine, "SET GLOBAL repair_after = '1s'")
	eventually(t, "the copies of t are back", func() bool {
		return !slices.ContainsFunc(f.extents(), func(e catalog.Extent) bool { return slices.Contains(e.Nodes, "c") })
	})
	f.expect(checkSQL, checkedRow)
	f.frontend("status").fails("the catalog is damaged")
}

func damage(t *testing.T, path string) {
	data, err := os.ReadFile(path)
	must(t, err)
	for i := 16; i < len(data)/2; i++ {
		data[i] ^= 1
	}
	must(t, os.WriteFile(path, data, 0o600))
}

func TestDamageIsHealedByAReadOrByTheScrub(t *testing.T) {
	t.Parallel()
	for finder, setting := range map[string]string{"read": "off", "scrub": "'1s'"} {
		t.Run(finder, func(t *testing.T) {
			t.Parallel()
			f := startFarm(t, "a", "b")
			answerOf(t, f.engine, "CREATE TABLE t WITH (replicas = 2) PARTITION BY (part) AS SELECT i %% 2 AS part, i * i %% 1009 AS n FROM range(140000) r(i)")
			want, err := f.answer(t.Context(), "SELECT sum(n % 7) FROM t")
			must(t, err)
			f.frontend("compact").succeeds()
			for _, path := range f.nodes["a"].extents() {
				damage(t, path)
			}
			answerOf(t, f.engine, "SET GLOBAL repair_after = '1s'; SET GLOBAL scrub_every = %s", setting)
			eventually(t, "a copy is mended", func() bool {
				if finder == "read" {
					f.expect("SELECT sum(n % 7) FROM t", want)
				}
				return strings.Contains(f.nodes["a"].stderr.String()+f.nodes["b"].stderr.String(), "msg=repaired restored=")
			})
			f.await("no damage is known", repair.Health.IsSafe)
			f.expect("SELECT sum(n % 7) FROM t", want)
		})
	}
}

func TestLostExtentsAreGivenUpAndTheRestIsKept(t *testing.T) {
	t.Parallel()
	f := startFarm(t, "a", "b")
	answerOf(t, f.engine, partitionedSQL, 1)
	f.frontend("compact").succeeds()
	left, err := f.answer(t.Context(), "SELECT sum(rows) FROM system.extents WHERE projection IS NULL AND nodes = ['a']")
	must(t, err)
	f.frontend("give-up", "t", "--gone", "b").ends(0, "nothing is lost")
	f.nodes["b"].kill()
	f.frontend("status").ends(0, "unavailable: no whole copy of", "1 table with only one replica")
	f.frontend("give-up", "t").fails("pass --gone b")
	f.frontend("give-up", "t", "--gone", "b", "--dry-run").ends(0, "would give up")
	f.frontend("query", checkSQL).fails("node b is down")
	f.frontend("give-up", "t", "--gone", "b").ends(0, "t: gave up")
	f.expect("SELECT count(*), (SELECT sum(c) FROM sums) FROM t WHERE n % 7 >= 0", left+","+left)
	f.expect("SELECT count(DISTINCT projection), sum(rows) FILTER (projection = 'p') FROM system.extents", "2,"+left)
	f.frontend("verify").succeeds()
}
