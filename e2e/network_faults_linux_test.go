package e2e

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"runtime/pprof"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/repair"
)

const (
	// faultsPerWave strike one after another and overlap. The first lasts as long as its wave,
	// which is longer than every timeout of a connection, a stream or an election.
	faultsPerWave = 25
	// meanGap is the time between two faults.
	meanGap = 500 * time.Millisecond
	// lookupTimeout bounds the search for a fault's victim, which the other faults may hide.
	lookupTimeout = 400 * time.Millisecond
	// maxHoldUp lets each step of a statement wait its minute for the catalog, while waves keep a server cut off.
	maxHoldUp  = 3 * time.Minute
	loaderHost = "loaders"
)

// networkStorm is a storm of four nodes without proxies. Each NATS server and each node has
// a host of its own, and so have the loaders. All other operations come from the test's host.
type networkStorm struct {
	*storm
	net      *network
	servers  []string // hosts
	struck   map[string]int
	healings []healing
	isDown   map[string]bool // killed or stopped, by host
	repairs  int             // logged by processes that have ended
}

// healing ends a fault.
type healing struct {
	due  time.Time
	heal func()
}

// networkFault's strike returns nil if it has found no victim.
type networkFault struct {
	name   string
	weight int
	strike func(*networkStorm) (heal func())
}

// networkFaults strike in this order at first, and then by weight.
var networkFaults = []networkFault{
	{"cut the controller off", 6, func(s *networkStorm) func() { return s.isolate(s.controller()) }},
	{"cut the NATS leader off", 6, func(s *networkStorm) func() { return s.isolate(s.leader()) }},
	{"drop what a host sends", 8, (*networkStorm).mute},
	{"drop what a host is sent", 8, (*networkStorm).deafen},
	{"cut one link of a NATS server", 8, (*networkStorm).cutLink},
	{"split the hosts in two", 8, (*networkStorm).split},
	{"kill a node", 6, (*networkStorm).crashNode},
	{"leave the NATS leader only its clients", 6, (*networkStorm).strandLeader},
	{"cut a node off", 6, func(s *networkStorm) func() { return s.isolate(s.anyNode().name) }},
	{"drop a third of the flows", 6, (*networkStorm).dropFlows},
	{"stop a node", 3, func(s *networkStorm) func() { n := s.anyNode(); return s.suspend(n.name, n.process) }},
	{"cut frontends off", 4, func(s *networkStorm) func() { return s.isolate(s.oneOf([]string{testHost, loaderHost})) }},
	{"kill a NATS server", 1, (*networkStorm).crashServer},
	{"kill a loader", 4, (*networkStorm).crashLoader},
}

func startNetworkStorm(t *testing.T, n *network) *networkStorm {
	s := &networkStorm{net: n, servers: []string{"nats0", "nats1", "nats2"}, struck: map[string]int{}, isDown: map[string]bool{}}
	s.storm = &storm{t: t, random: rand.New(rand.NewPCG(*faultSeed, 0xfa17)), nats: &natsCluster{t: t}}
	var clients, routes []string
	for _, host := range s.servers {
		p := &peer{name: host, launcher: n.add(host)}
		p.address = n.address(host) + ":4222"
		s.nats.peers = append(s.nats.peers, p)
		clients = append(clients, "nats://"+p.address)
		routes = append(routes, "nats://"+n.address(host)+":6222")
	}
	for i, p := range s.nats.peers {
		route := strings.TrimPrefix(routes[i], "nats://")
		p.configure(t, route, route, strings.Join(slices.Delete(slices.Clone(routes), i, i+1), ","))
		p.up(t)
	}
	at := site{t, "--server", strings.Join(clients, ",")}
	for _, name := range []string{"alpha", "beta", "gamma", "delta"} {
		member := newNode(t, name)
		member.launcher = n.add(name)
		member.flags = []string{"--server", at.place, "--memory", "256MiB"}
		s.nodes = append(s.nodes, member.up(t))
	}
	at.frontend("query", workloadTable+"; SET GLOBAL repair_after = '1s'").succeeds()
	s.workload = &workload{t: t, site: at, outage: maxHoldUp, launchers: map[string]launcher{"load": n.add(loaderHost)}}
	for _, server := range clients { // so that readers and writers are on both sides of any cut
		s.engines = append(s.engines, site{t, "--server", server}.engine())
	}
	s.engine = at.engine()
	return s
}

func (s *networkStorm) oneOf(hosts []string) string { return hosts[s.random.IntN(len(hosts))] }

func (s *networkStorm) anyNode() *node { return s.nodes[s.random.IntN(len(s.nodes))] }

// leader returns the host of the catalog's leader, or nothing.
func (s *networkStorm) leader() string {
	ctx, cancel := context.WithTimeout(s.t.Context(), lookupTimeout)
	defer cancel()
	js, err := jetstream.New(s.engine.Conn())
	must(s.t, err)
	stream, err := js.Stream(ctx, catalog.StreamName)
	if err != nil {
		return ""
	}
	return stream.CachedInfo().Cluster.Leader
}

// controller returns the host of the controller of repairs, or nothing.
func (s *networkStorm) controller() string {
	ctx, cancel := context.WithTimeout(s.t.Context(), lookupTimeout)
	defer cancel()
	lease, _ := s.engine.Cluster().Catalog.Controller(ctx)
	return lease.Node
}

func (s *networkStorm) isolate(host string) func() {
	if host == "" {
		return nil
	}
	return s.net.cut(bothWays([]string{host}, s.net.others(host)))
}

func (s *networkStorm) mute() func() {
	host := s.oneOf(s.net.hosts)
	return s.net.cut(oneWay([]string{host}, s.net.others(host)))
}

// deafen lets requests land whose answers do not.
func (s *networkStorm) deafen() func() {
	host := s.oneOf(s.net.hosts)
	return s.net.cut(oneWay(s.net.others(host), []string{host}))
}

// cutLink parts two hosts that both still reach all others. Every connection has a server at one end.
func (s *networkStorm) cutLink() func() {
	server := s.oneOf(s.servers)
	return s.net.cut(bothWays([]string{server}, []string{s.oneOf(s.net.others(server))}))
}

// split leaves one server, and about a third of the other hosts, on the smaller side.
func (s *networkStorm) split() func() {
	side := slices.DeleteFunc(s.net.others(s.servers...), func(string) bool { return s.random.IntN(3) > 0 })
	side = append(side, s.oneOf(s.servers))
	return s.net.cut(bothWays(side, s.net.others(side...)))
}

// strandLeader has clients read from a leader whose successor takes writes.
func (s *networkStorm) strandLeader() func() {
	leader := s.leader()
	if leader == "" {
		return nil
	}
	followers := slices.DeleteFunc(slices.Clone(s.servers), func(host string) bool { return host == leader })
	return s.net.cut(bothWays([]string{leader}, followers))
}

func (s *networkStorm) dropFlows() func() {
	flows := slices.Concat(bothWays(s.servers, s.net.others(s.servers...)), oneWay(s.servers, s.servers))
	flows = slices.DeleteFunc(flows, func(f flow) bool { return f.from == f.to })
	s.random.Shuffle(len(flows), func(i, j int) { flows[i], flows[j] = flows[j], flows[i] })
	return s.net.cut(flows[:len(flows)/3])
}

// takeDown leaves a host alone that another fault has taken down.
func (s *networkStorm) takeDown(host string, down, up func()) func() {
	if s.isDown[host] {
		return nil
	}
	s.isDown[host] = true
	down()
	return func() {
		up()
		s.isDown[host] = false
	}
}

// suspend may meet a node that has just failed to start.
func (s *networkStorm) suspend(host string, p *process) func() {
	return s.takeDown(host, func() { _ = p.cmd.Process.Signal(syscall.SIGSTOP) }, func() { _ = p.cmd.Process.Signal(syscall.SIGCONT) })
}

func (s *networkStorm) crashNode() func() {
	n := s.anyNode()
	return s.takeDown(n.name, n.kill, func() { s.relaunch(n) })
}

func (s *networkStorm) crashServer() func() {
	p := s.nats.peers[s.random.IntN(len(s.nats.peers))]
	return s.takeDown(p.name, p.kill, func() { p.up(s.t) })
}

func (s *networkStorm) crashLoader() func() {
	p := s.loader.Load()
	if p == nil || !p.running() {
		return nil
	}
	p.kill()
	return func() {}
}

func (n *node) repairs() int { return strings.Count(n.stderr.String(), "msg=repaired") }

// relaunch does not wait for the node, which may be cut off.
func (s *networkStorm) relaunch(n *node) {
	s.repairs += n.repairs()
	n.process = n.launch(s.t)
}

// supervise does what systemd would for a node that could not start. None may end once it has served.
func (s *networkStorm) supervise() {
	for _, n := range s.nodes {
		if s.isDown[n.name] || n.running() {
			continue
		}
		if readyLine.MatchString(n.stderr.String()) || n.cmd.ProcessState.ExitCode() != 1 {
			s.t.Fatalf("%s has ended with %v: %s", n.name, n.cmd.ProcessState, &n.stderr)
		}
		s.t.Logf("%s did not start: %s", n.name, strings.TrimSpace(n.stderr.String()))
		s.relaunch(n)
	}
}

// pass lets time go by, and heals the faults that fall due in it.
func (s *networkStorm) pass(d time.Duration) {
	end := time.Now().Add(d)
	slices.SortFunc(s.healings, func(a, b healing) int { return a.due.Compare(b.due) })
	for len(s.healings) > 0 && s.healings[0].due.Before(end) {
		time.Sleep(time.Until(s.healings[0].due))
		s.healings[0].heal()
		s.healings = s.healings[1:]
	}
	time.Sleep(time.Until(end))
	s.supervise()
}

// next returns the fault to try. The first of a wave goes through the kinds in turn.
func (s *networkStorm) next(wave, i int) networkFault {
	if i == 0 {
		return networkFaults[wave%(len(networkFaults)-1)] // a loader's death does not last
	}
	if wave == 0 && i < len(networkFaults) {
		return networkFaults[i]
	}
	var deck []networkFault
	for _, f := range networkFaults {
		deck = append(deck, slices.Repeat([]networkFault{f}, f.weight)...)
	}
	return deck[s.random.IntN(len(deck))]
}

// wave strikes some faults, and heals them all.
func (s *networkStorm) wave(wave, faults int, gap time.Duration) {
	for tried, struck := 0, 0; struck < faults; tried++ {
		f, began := s.next(wave, tried), time.Now()
		heal := f.strike(s)
		if heal == nil {
			s.pass(0)
			continue
		}
		lasts := time.Duration(s.random.Int64N(int64(gap)))
		if struck == 0 {
			lasts = time.Hour
		} else if s.random.IntN(8) == 0 {
			lasts *= 8
		}
		struck++
		s.struck[f.name]++
		s.t.Logf("%s fault %d: %s", time.Now().Format("15:04:05.000"), wave*faultsPerWave+struck, f.name)
		s.healings = append(s.healings, healing{time.Now().Add(lasts), heal})
		s.pass(gap/2 + time.Duration(s.random.Int64N(int64(gap))) - time.Since(began))
	}
	for _, h := range s.healings {
		h.heal()
	}
	s.healings = nil
}

// awaitRecovery demands that the cluster gets over a wave with no command given. Deletes and
// merges wait in one line, which may take longer than a wave to drain, so only their totals count.
func (s *networkStorm) awaitRecovery() {
	eventually(s.t, "all nodes serve", func() bool {
		s.supervise()
		return !slices.ContainsFunc(s.nodes, func(n *node) bool { return !readyLine.MatchString(n.stderr.String()) })
	})
	s.awaitProgress("load", "insert", "query")
}

func (s *networkStorm) writes() int {
	return s.succeeded("load") + s.succeeded("insert") + s.succeeded("delete")
}

func (s *networkStorm) logProcesses() {
	must(s.t, pprof.Lookup("goroutine").WriteTo(s.t.Output(), 1))
	for _, n := range s.nodes {
		s.t.Logf("the log of %s:\n%s", n.name, &n.stderr)
	}
	for _, p := range s.nats.peers {
		s.t.Logf("the log of %s:\n%s", p.name, &p.stderr)
	}
}

// checkCuts shows that a cut drops one way's packets and no others, since a network that dropped none would pass.
func (s *networkStorm) checkCuts() {
	reaches := func(p *peer, timeout time.Duration) bool {
		conn, err := net.DialTimeout("tcp", p.address, timeout)
		return err == nil && conn.Close() == nil
	}
	victim, other := s.nats.peers[0], s.nats.peers[1]
	heal := s.net.cut([]flow{{victim.name, testHost}})
	_, err := net.DialTimeout("tcp", victim.address, 100*time.Millisecond)
	if !os.IsTimeout(err) || !reaches(other, patience) {
		s.t.Fatalf("a cut does not silence just its flow: %v", err)
	}
	heal()
	if !reaches(victim, patience) {
		s.t.Fatal("a cut does not heal")
	}
}

func TestNetworkFaults(t *testing.T) {
	flags := []string{fmt.Sprint("-network-faults=", *networkFaultCount), fmt.Sprint("-fault-seed=", *faultSeed)}
	onOwnNetwork(t, flags, func(n *network) {
		must(t, os.Setenv(smallManifests, "1")) // no other test is in this process
		shapeManifests()
		s := startNetworkStorm(t, n)
		defer func() {
			if t.Failed() {
				s.report()
				s.logProcesses()
			}
		}()
		s.checkCuts()
		isLong := *networkFaultCount >= faultsPerWave
		gap, beat := meanGap, 12*time.Millisecond
		if !isLong {
			gap, beat = gap/4, time.Millisecond
		}
		s.start(*faultSeed, beat)
		s.awaitProgress("load", "insert", "query")
		eventually(t, "a node is the controller", func() bool { return s.controller() != "" })
		var writesAmongFaults int
		for wave := 0; wave*faultsPerWave < *networkFaultCount && !t.Failed(); wave++ {
			before := s.writes()
			s.wave(wave, min(faultsPerWave, *networkFaultCount-wave*faultsPerWave), gap)
			writesAmongFaults += s.writes() - before
			s.awaitRecovery()
			t.Logf("%s recovered, with %d writes and %d queries so far", time.Now().Format("15:04:05.000"), s.writes(), s.succeeded("query"))
		}
		s.stop()
		eventually(t, "no copy is lacking", func() bool {
			h, err := repair.CheckHealth(t.Context(), s.engine.Cluster())
			return err == nil && h.IsSafe()
		})
		for _, member := range s.nodes {
			s.repairs += member.repairs()
		}
		for _, f := range networkFaults {
			t.Logf("%6d times: %s", s.struck[f.name], f.name)
		}
		s.report()
		t.Logf("%d writes were acknowledged during the waves, and %d passes of the controller moved copies", writesAmongFaults, s.repairs)
		if isLong && (writesAmongFaults < *networkFaultCount/10 || s.succeeded("delete") < *networkFaultCount/25 || s.repairs < *networkFaultCount/200) {
			t.Error("that is too little to show anything")
		}
		s.audit()
		must(t, compactAll(t.Context(), s.engine))
		must(t, s.query(0))
	})
}
