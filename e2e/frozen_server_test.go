package e2e

import (
	"context"
	"log/slog"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/scand-db/scand/internal/cluster/natsconn"
	"github.com/scand-db/scand/internal/cluster/replica"
)

// maxOutage is how long the manual says that a frozen NATS server can stop queries.
const maxOutage = 30 * time.Second

// freeze stops a server for good, and demands that the cluster works without it in time.
func (p *peer) freeze(works func() bool) {
	p.signal(syscall.SIGSTOP)
	start := time.Now()
	eventually(p.t, "queries work without "+p.name, works)
	outage := time.Since(start).Round(time.Second)
	p.t.Logf("queries work %v after %s froze", outage, p.name)
	if outage > maxOutage {
		p.t.Errorf("that is over %v", maxOutage)
	}
}

// freezeServer takes the server of some node, and replaces it once all work without it.
func (s *storm) freezeServer() {
	s.awaitCalm()
	l, at := s.links[s.random.IntN(len(s.links))], -1
	eventually(s.t, "the node is attached", func() bool {
		at = slices.IndexFunc(l, (*proxy).inUse)
		return at >= 0
	})
	frozen := s.nats.peers[at]
	frozen.freeze(func() bool {
		ctx, cancel := context.WithTimeout(s.t.Context(), 3*time.Second)
		defer cancel()
		states, err := s.engine.Nodes(ctx)
		allUp := err == nil && !slices.ContainsFunc(states, func(n replica.NodeState) bool { return n.Err != nil })
		return allUp && s.query(0) == nil
	})
	s.awaitProgress("load")
	frozen.kill()
	frozen.up(s.t)
}

func TestQueriesOutliveAFrozenServer(t *testing.T) {
	t.Parallel()
	servers := startNATSCluster(t)
	s := site{t, "--server", servers.newLink().url()}
	s.frontend("tables").succeeds() // it makes the catalog
	frozen := servers.leader()

	// Only the way to the catalog's leader is open while everything attaches.
	l := servers.newLink()
	at := slices.Index(servers.peers, frozen)
	others := slices.Delete(slices.Clone(l), at, at+1)
	for _, p := range others {
		p.silence()
	}
	for _, p := range l {
		p.throttle(slowLink)
	}
	newNode(t, "alpha").up(t, "--server", l.url())
	newNode(t, "beta").up(t, "--server", l.url())
	attached := site{t, "--server", l.url()}.engine()
	writer, err := natsconn.Remote{URL: l.url()}.Dial("writer", slog.New(slog.DiscardHandler))
	must(t, err)
	defer writer.Close()
	for _, p := range others {
		p.cut()
	}
	totals := s.loadNumbered(200_000)

	// The library can check nothing while a write is blocked, as this one soon is.
	reconnected := writer.StatusChanged(nats.CONNECTED)
	go func() {
		for data := make([]byte, 64<<10); len(reconnected) == 0 && !writer.IsClosed(); time.Sleep(10 * time.Millisecond) {
			_ = writer.Publish("nobody", data) // it fails when the connection is dropped
		}
	}()
	frozen.freeze(func() bool {
		ctx, cancel := context.WithTimeout(t.Context(), 3*time.Second)
		defer cancel()
		_, err := execute(ctx, attached, totalsSQL, "csv")
		return err == nil && len(reconnected) > 0
	})
	s.expect(totalsSQL, totals)
	s.expect("INSERT INTO n VALUES (0, 0, 0); SELECT count(*) FROM n", "200001")
}

func TestABusyConnectionIsNotDropped(t *testing.T) {
	s := hostedSite(t)
	const rate, seconds = 64 << 10, 14 // a pong waits for longer than a server may be silent
	conn, err := natsconn.Remote{URL: s.behind(rate).place}.Dial("reader", slog.New(slog.DiscardHandler))
	must(t, err)
	defer conn.Close()
	sub, err := conn.SubscribeSync("bulk")
	must(t, err)
	must(t, conn.Flush())
	must(t, s.dial().Publish("bulk", make([]byte, rate*seconds)))
	_, err = sub.NextMsg(2 * seconds * time.Second)
	if reconnects := conn.Stats().Reconnects; err != nil || reconnects > 0 {
		t.Errorf("after %d reconnections: %v", reconnects, err)
	}
}
