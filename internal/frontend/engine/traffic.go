package engine

import (
	"context"
	"slices"
	"strings"
	"sync"

	"github.com/scand-db/scand/internal/query/fragment"
)

// NodeTraffic is one node's part in a statement.
type NodeTraffic struct {
	Node        string `json:"node"`
	RowsScanned int64  `json:"rows_scanned"`
	BytesRead   int64  `json:"bytes_read"`
	BytesSent   int64  `json:"bytes_sent"`
}

type traffic struct {
	mu    sync.Mutex
	nodes []NodeTraffic // by name
}

type trafficKey struct{}

// WithTraffic returns a context that adds up what each node does for its statements, and
// a function that returns the sums once they have ended.
func WithTraffic(ctx context.Context) (context.Context, func() []NodeTraffic) {
	t := &traffic{}
	return context.WithValue(ctx, trafficKey{}, t), func() []NodeTraffic { return t.nodes }
}

func noteTraffic(ctx context.Context, node string, work fragment.Stats, sent int64) {
	t, wanted := ctx.Value(trafficKey{}).(*traffic)
	if !wanted {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	at, found := slices.BinarySearchFunc(t.nodes, node, func(n NodeTraffic, name string) int { return strings.Compare(n.Node, name) })
	if !found {
		t.nodes = slices.Insert(t.nodes, at, NodeTraffic{Node: node})
	}
	t.nodes[at].RowsScanned += work.RowsScanned
	t.nodes[at].BytesRead += work.BytesRead
	t.nodes[at].BytesSent += sent
}
