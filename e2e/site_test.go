package e2e

import (
	"encoding/csv"
	"fmt"
	"net"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
)

// site is where a frontend finds tables: in a data folder, or behind a NATS server.
type site struct {
	t           *testing.T
	flag, place string
}

func embeddedSite(t *testing.T) site { return site{t, "--data", t.TempDir()} }

func (s site) frontend(args ...string) *process {
	s.t.Helper()
	return start(s.t, "frontend", append([]string{s.flag, s.place}, args...)...)
}

// expect checks the rows of a result, without its header.
func (s site) expect(sql, want string) {
	s.t.Helper()
	if _, got, _ := strings.Cut(s.frontend("query", sql).succeeds(), "\n"); got != want+"\n" {
		s.t.Errorf("%s: got %.200q, want %.200q", sql, got, want)
	}
}

// totalsSQL reads every block of the table that loadNumbered makes.
const totalsSQL = "SELECT count(*), sum(id), sum(digit) FROM n WHERE noise % 2 + digit + id > 0"

// spreadRows are enough for an extent on each of six disks.
const spreadRows = 600_000

// loadNumbered takes a multiple of ten rows, and returns the answer to totalsSQL.
func (s site) loadNumbered(rows int) string {
	s.frontend("load", "n", numberedFile(s.t, rows)).succeeds()
	return fmt.Sprintf("%d,%d,%d", rows, rows*(rows+1)/2, rows/10*45)
}

// nodes returns a column of frontend nodes, in the order of their names.
func (s site) nodes(column string) string {
	rows, err := csv.NewReader(strings.NewReader(s.frontend("nodes").succeeds())).ReadAll()
	must(s.t, err)
	var values []string
	for _, row := range rows[1:] {
		values = append(values, row[slices.Index(rows[0], column)])
	}
	return strings.Join(values, " ")
}

// node is a scand process.
type node struct {
	*process
	name  string
	disks []string
	url   string

	launcher launcher
	flags    []string // of every start
}

var readyLine = regexp.MustCompile(`msg=ready .* url=(\S+) `)

func newNode(t *testing.T, name string) *node {
	return &node{name: name, disks: []string{t.TempDir(), t.TempDir()}}
}

func (n *node) launch(t *testing.T, flags ...string) *process {
	args := slices.Concat([]string{"--name", n.name}, n.flags, flags)
	for _, disk := range n.disks {
		args = append(args, "--disk", disk)
	}
	return n.launcher.start(t, "scand", args...)
}

// up starts the node and waits until it serves.
func (n *node) up(t *testing.T, flags ...string) *node {
	t.Helper()
	n.process = n.launch(t, flags...)
	eventually(t, n.name+" is ready", func() bool { return !n.running() || readyLine.MatchString(n.stderr.String()) })
	if !n.running() {
		t.Fatalf("%s did not start: %s", n.name, &n.stderr)
	}
	n.url = readyLine.FindStringSubmatch(n.stderr.String())[1]
	return n
}

// cluster is three nodes with two disks each. Alpha hosts NATS.
type cluster struct {
	site
	alpha, beta, gamma *node
}

func startCluster(t *testing.T) cluster {
	alpha := newNode(t, "alpha").up(t, "--listen", "127.0.0.1:0")
	join := func(name string) *node { return newNode(t, name).up(t, "--server", alpha.url) }
	return cluster{site{t, "--server", alpha.url}, alpha, join("beta"), join("gamma")}
}

func (c cluster) disks() []string { return slices.Concat(c.alpha.disks, c.beta.disks, c.gamma.disks) }

func (c cluster) restart(n *node, flags ...string) {
	n.kill()
	n.up(c.t, append(flags, "--server", c.place)...)
}

// portsTried keeps the tests of one process from choosing the same port.
var portsTried atomic.Int64

// freeAddress is for a server that must be told its port. The system gives those from 32768 on to
// outgoing connections, of which one could take the port before the server does.
func freeAddress(t *testing.T) string {
	const first, count = 20_000, 12_000
	for range count {
		address := fmt.Sprint("127.0.0.1:", first+(100*int64(os.Getpid())+portsTried.Add(1))%count)
		if listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", address); err == nil {
			must(t, listener.Close())
			return address
		}
	}
	t.Fatal("no port is free")
	return ""
}
