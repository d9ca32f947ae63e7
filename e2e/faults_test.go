package e2e

import (
	"errors"
	"flag"
	"math/rand/v2"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/frontend/engine"
)

var (
	faultCount        = flag.Int("faults", 13, "how many faults TestFaults goes through; thirteen are one of each kind")
	networkFaultCount = flag.Int("network-faults", 6, "how many faults TestNetworkFaults goes through")
	faultSeed         = flag.Uint64("fault-seed", 1, "the seed of the faults and the data")
	repairAfter       = flag.String("repair-after", "", "the repair_after of TestFaults; with 1s the controller moves copies among the faults")
)

// timePerFault is ten times what one takes.
const timePerFault = 15 * time.Second

// storm is three NATS servers and three nodes at work on a table with two replicas.
// Every connection goes through a proxy.
type storm struct {
	t         *testing.T
	random    *rand.Rand
	nats      *natsCluster
	nodes     []*node
	links     []link // of each node
	frontends link
	engine    *engine.Engine
	*workload
}

// faultKinds each strike, last a while and heal. A round begins with one of each, and
// then draws them by weight. An election takes 4 to 9 seconds, so those that cause
// one are the rarest.
var faultKinds = []struct {
	name   string
	weight int
	strike func(*storm)
}{
	{"kill a node", 8, (*storm).killNode},
	{"kill a loader", 8, func(s *storm) { s.awaitLoader().kill() }},
	{"kill the NATS leader", 2, (*storm).killLeader},
	{"stop a node", 5, func(s *storm) { s.pause(s.nodes[s.random.IntN(len(s.nodes))].process) }},
	{"stop a loader", 4, func(s *storm) { s.pause(s.awaitLoader()) }},
	{"stop the NATS leader", 3, func(s *storm) { s.pause(s.nats.leader().process) }},
	{"freeze a NATS server for good", 1, (*storm).freezeServer},
	{"cut a node off", 4, func(s *storm) { s.cut(s.links[s.random.IntN(len(s.links))]) }},
	{"cut the frontends off", 4, func(s *storm) { s.cut(s.frontends) }},
	{"cut the NATS servers apart", 2, func(s *storm) { s.cut(s.nats.routes) }},
	{"roll the catalog back", 1, (*storm).rollCatalogBack},
	{"damage the catalog", 2, (*storm).damageCatalog},
	{"delete the catalog", 2, (*storm).deleteCatalog},
}

func startStorm(t *testing.T) *storm {
	s := &storm{t: t, random: rand.New(rand.NewPCG(*faultSeed, 0xfa17)), nats: startNATSCluster(t)}
	for i, name := range []string{"alpha", "beta", "gamma"} {
		s.links = append(s.links, s.nats.newLink())
		n := newNode(t, name)
		n.flags = []string{"--server", s.links[i].url()}
		s.nodes = append(s.nodes, n.up(t))
	}
	s.frontends = s.nats.newLink()
	at := site{t, "--server", s.frontends.url()}
	at.frontend("query", workloadTable).succeeds()
	if *repairAfter != "" {
		at.frontend("query", "SET GLOBAL repair_after = '"+*repairAfter+"'").succeeds()
	}
	s.engine = at.engine()
	s.workload = &workload{t: t, site: at, engines: []*engine.Engine{s.engine}}
	s.start(*faultSeed, time.Millisecond)
	return s
}

// linger waits for a random part of a time.
func (s *storm) linger(most time.Duration) { time.Sleep(time.Duration(s.random.Int64N(int64(most)))) }

// outage waits for a moment, or now and then for longer than every timeout.
func (s *storm) outage() {
	if s.random.IntN(30) == 0 {
		time.Sleep(12 * time.Second)
	}
	s.linger(600 * time.Millisecond)
}

// pause may find a loader gone.
func (s *storm) pause(p *process) {
	if p.cmd.Process.Signal(syscall.SIGSTOP) == nil {
		s.outage()
		_ = p.cmd.Process.Signal(syscall.SIGCONT)
	}
}

// cut loses what is sent for a while, so that requests land whose answers do not.
func (s *storm) cut(l link) {
	for _, p := range l {
		p.silence()
	}
	s.outage()
	for _, p := range l {
		p.cut()
	}
}

// awaitLoader returns one that is running, some way into its work.
func (s *storm) awaitLoader() (p *process) {
	head := time.Duration(s.random.Int64N(int64(60 * time.Millisecond)))
	eventually(s.t, "a loader runs", func() bool {
		if p = s.loader.Load(); p == nil || !p.running() {
			return false
		}
		time.Sleep(head)
		head /= 2
		return p.running()
	})
	return p
}

func (s *storm) killLeader() {
	leader := s.nats.leader()
	leader.kill()
	s.linger(2 * time.Second)
	leader.up(s.t)
}

// killNode demands answers of the queries under way, and of those that come after.
func (s *storm) killNode() {
	s.awaitCalm()
	i, failures := s.random.IntN(len(s.nodes)), make(chan error, 2*len(tallies))
	ask := func() {
		for which := range tallies {
			go func() { failures <- s.query(which) }()
		}
	}
	ask()
	s.linger(20 * time.Millisecond)
	s.nodes[i].kill()
	ask()
	for range cap(failures) {
		if err := <-failures; err != nil {
			s.t.Errorf("with only %s down, a query failed: %v", s.nodes[i].name, err)
		}
	}
	s.nodes[i].up(s.t)
}

// awaitCalm waits until earlier faults have no more effect.
func (s *storm) awaitCalm() {
	s.nats.leader()
	eventually(s.t, "all nodes are up", func() bool {
		states, err := s.engine.Nodes(s.t.Context())
		return err == nil && !slices.ContainsFunc(states, func(n replica.NodeState) bool { return n.Err != nil })
	})
}

func (s *storm) deal(faults int) (kinds []int) {
	var deck []int
	for kind, f := range faultKinds {
		deck = append(deck, slices.Repeat([]int{kind}, f.weight)...)
	}
	for kinds = s.random.Perm(len(faultKinds)); len(kinds) < faults; kinds = append(kinds, deck...) {
		s.random.Shuffle(len(deck), func(i, j int) { deck[i], deck[j] = deck[j], deck[i] })
	}
	return kinds[:faults]
}

// audit checks the table at rest: each copy of each extent, and that there are no others.
func (s *storm) audit() {
	s.awaitCalm()
	s.site.frontend("query", "SET GLOBAL repair_after = off").succeeds()
	c, err := catalog.Open(s.t.Context(), s.engine.Conn())
	must(s.t, err)
	table, err := s.engine.Table(s.t.Context(), "t")
	must(s.t, err)
	// This ends the leases of the writers that were killed, as two minutes would.
	_, err = c.AuditAfterCrash(s.t.Context(), "", table.Folder, []string{catalog.NewExtentID(strings.Repeat("0", 16))})
	must(s.t, err)
	var disks []string
	for _, n := range s.nodes {
		n.kill()
		must(s.t, s.query(0))
		n.up(s.t)
		s.awaitCalm()
		disks = append(disks, n.disks...)
	}
	awaitNoGarbage(s.t, s.engine, disks)
	s.site.frontend("verify").succeeds()
}

func TestFaults(t *testing.T) {
	t.Parallel()
	s := startStorm(t)
	s.awaitProgress(operations...)
	struck, spent := make([]int, len(faultKinds)), make([]time.Duration, len(faultKinds))
	for i, kind := range s.deal(*faultCount) {
		began := time.Now()
		t.Logf("%s fault %d: %s", began.Format("15:04:05.000"), i+1, faultKinds[kind].name)
		faultKinds[kind].strike(s)
		switch i % 4 {
		case 2: // the next fault strikes before the cluster has got over this one
		case 3:
			s.awaitProgress(operations...)
		default:
			s.awaitProgress("load", "query")
		}
		if struck[kind], spent[kind] = struck[kind]+1, spent[kind]+time.Since(began); t.Failed() {
			break
		}
	}
	s.awaitProgress(operations...)
	s.stop()
	for kind, f := range faultKinds {
		t.Logf("%6d times in %v: %s", struck[kind], spent[kind].Round(time.Second), f.name)
	}
	s.report()
	for _, operation := range operations {
		if n := s.succeeded(operation); n < *faultCount/4 {
			t.Errorf("only %d of %s succeeded", n, operation)
		}
	}
	s.audit()
}

func TestAVersionOfWhichOneCopyIsLeftIsStale(t *testing.T) {
	t.Parallel()
	b, _ := newBench(t, benchNodes[0])
	must(t, errors.Join(b.start(), b.run("CREATE TABLE t (n INTEGER) WITH (replicas = 2)", "INSERT INTO t VALUES (1)")))
	old, err := b.engine.Table(t.Context(), "t")
	must(t, err)
	pin, _ := b.nodes[0].Store.Pin(old.Folder, []string{old.Extents[0].ID})
	defer pin.Release()
	must(t, compactAll(t.Context(), b.engine))
	// A node that answers late is not waited for.
	eventually(t, "holding the old version fails", func() bool {
		picker := b.cluster().NewPicker()
		defer picker.Release()
		return errors.Is(picker.Pin(t.Context(), old), replica.ErrStale)
	})
}
