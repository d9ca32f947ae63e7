package e2e

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/scand-db/scand/internal/testutil/fixture"
)

// natsPeer is the program that runs a NATS server from a configuration file.
func natsPeer() {
	o, err := server.ProcessConfigFile(os.Args[1])
	if err != nil {
		server.PrintAndDie(err.Error())
	}
	s, err := server.NewServer(o)
	if err != nil {
		server.PrintAndDie(err.Error())
	}
	s.ConfigureLogger()
	s.Start()
	s.WaitForShutdown()
}

// Servers tell clients and each other of no address but a proxy's. They ping as in the shipped cluster.conf.
const peerConfig = `
server_name: %s
listen: %q
jetstream { store_dir: %q, sync_interval: always }
cluster { name: faults, listen: %q, advertise: %q, no_advertise: true, ping_interval: "5s", ping_max: 3, routes: [%s] }
`

// peer is one server of a NATS cluster.
type peer struct {
	*process
	name, address, config string
	launcher              launcher
}

// configure takes where the server listens for the other servers, where they reach it, and their URLs.
func (p *peer) configure(t *testing.T, listen, advertise, routes string) {
	dir := t.TempDir()
	p.config = filepath.Join(dir, "nats.conf")
	must(t, os.WriteFile(p.config, fmt.Appendf(nil, peerConfig, p.name, p.address, dir, listen, advertise, routes), 0o600))
}

func (p *peer) up(t *testing.T) {
	p.process = p.launcher.start(t, "nats-peer", p.config)
	eventually(t, p.name+" is ready", func() bool { return !p.running() || strings.Contains(p.stderr.String(), "Server is ready") })
	if !p.running() {
		t.Fatalf("%s did not start: %s", p.name, &p.stderr)
	}
}

// link is the proxies through which some processes reach the servers.
type link []*proxy

func (l link) url() string {
	var urls []string
	for _, p := range l {
		urls = append(urls, "nats://"+p.address)
	}
	return strings.Join(urls, ",")
}

// natsCluster is three NATS servers, each a process.
type natsCluster struct {
	t      *testing.T
	peers  []*peer
	routes link
}

func startNATSCluster(t *testing.T) *natsCluster {
	const size = 3
	c := &natsCluster{t: t}
	ports, err := fixture.Ports(2 * size)
	must(t, err)
	address := func(i int) string { return fmt.Sprint("127.0.0.1:", ports[i]) }
	for i := range size {
		c.routes = append(c.routes, startProxy(t, address(size+i)))
	}
	for i := range size {
		p := &peer{name: fmt.Sprint("nats", i), address: address(i)}
		others := slices.Delete(slices.Clone(c.routes), i, i+1)
		p.configure(t, address(size+i), c.routes[i].address, others.url())
		p.up(t)
		c.peers = append(c.peers, p)
	}
	return c
}

func (c *natsCluster) newLink() (l link) {
	for _, p := range c.peers {
		l = append(l, startProxy(c.t, p.address))
	}
	return l
}

// leader waits until the catalog has one, and all its replicas have caught up.
func (c *natsCluster) leader() (leader *peer) {
	conn, err := nats.Connect(c.peers[0].address)
	must(c.t, err)
	defer conn.Close()
	js, err := jetstream.New(conn)
	must(c.t, err)
	eventually(c.t, "the catalog has a leader and two followers", func() bool {
		ctx, cancel := context.WithTimeout(c.t.Context(), time.Second)
		defer cancel()
		stream, err := js.Stream(ctx, "SCAND_CATALOG")
		if err != nil {
			return false
		}
		info := stream.CachedInfo().Cluster
		at := slices.IndexFunc(c.peers, func(p *peer) bool { return p.name == info.Leader })
		if at < 0 || len(info.Replicas) != 2 || !info.Replicas[0].Current || !info.Replicas[1].Current {
			return false
		}
		leader = c.peers[at]
		return true
	})
	return leader
}
