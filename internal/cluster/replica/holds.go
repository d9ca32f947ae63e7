package replica

import (
	"context"
	"sync"
	"time"

	"github.com/scand-db/scand/internal/cluster/rpc"
)

// Each hold takes a stream on every node. So transactions that begin within holdSharing
// of each other share one, and so do all that find maxHolds open.
const (
	holdSharing = time.Second
	maxHolds    = 16
)

// Holds keeps all nodes from removing files while transactions may read them.
type Holds struct {
	Cluster Cluster

	mu     sync.Mutex
	newest *hold
	open   int
}

type hold struct {
	began time.Time
	ready chan struct{}
	stop  context.CancelFunc
	users int
}

// Take returns once the nodes hold their files, which they do until release is called. A node
// that is down or late is left out: a statement that then misses a file is told to retry.
func (hs *Holds) Take(ctx context.Context) (release func()) {
	hs.mu.Lock()
	h := hs.newest
	if h == nil || h.users == 0 || time.Since(h.began) > holdSharing && hs.open < maxHolds {
		life, stop := context.WithCancel(context.Background())
		h = &hold{began: time.Now(), ready: make(chan struct{}), stop: stop}
		hs.newest = h
		hs.open++
		go hs.Cluster.holdAll(life, h.ready)
	}
	h.users++
	hs.mu.Unlock()
	select {
	case <-h.ready:
	case <-ctx.Done():
	}
	return sync.OnceFunc(func() {
		hs.mu.Lock()
		defer hs.mu.Unlock()
		h.users--
		if h.users == 0 {
			h.stop()
			hs.open--
		}
	})
}

func (c Cluster) holdAll(ctx context.Context, ready chan<- struct{}) {
	defer close(ready)
	nodes := c.NodeNames(ctx)
	answered := make(chan struct{}, len(nodes))
	for _, node := range nodes {
		go c.holdOn(ctx, node, answered)
	}
	grace := time.After(pinGrace)
	for range nodes {
		select {
		case <-answered:
		case <-grace:
			return
		}
	}
}

func (c Cluster) holdOn(ctx context.Context, node string, answered chan<- struct{}) {
	rpc.Keep(ctx, c.Conn, node, rpc.OpHold, &rpc.Empty{}, func(*rpc.Empty, error) { answered <- struct{}{} })
}

// NodeNames lists the nodes for work that can do without any, and so has none if the catalog fails.
func (c Cluster) NodeNames(ctx context.Context) []string {
	if c.Embedded != nil {
		return c.Embedded
	}
	names, _ := c.AwaitMembers(ctx, 0)
	return names
}
