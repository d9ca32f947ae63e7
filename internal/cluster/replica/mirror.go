package replica

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
)

const (
	// RejoinInterval is how often a node makes sure that the catalog lists it.
	RejoinInterval = time.Second
	// RejoinTimeout is how long a catalog without nodes is doubted, since it may have just
	// been lost. It covers a node's reconnection to NATS too.
	RejoinTimeout = 4 * RejoinInterval
	// membersTTL is how long the list of nodes is used for, and a late node is not waited for.
	membersTTL = 5 * time.Second
)

// Open opens the catalog, with the nodes as its mirror. It takes any nodes that the caller
// knows of, for the case that the catalog has lost them all.
func Open(ctx context.Context, conn *nats.Conn, log *slog.Logger, known ...string) (Cluster, error) {
	return open(ctx, conn, log, &mirror{members: known})
}

// OpenAlone is Open on a server that only one node can reach, so that none is looked for.
func OpenAlone(ctx context.Context, conn *nats.Conn, log *slog.Logger, node string) (Cluster, error) {
	return open(ctx, conn, log, &mirror{members: []string{node}, isAlone: true})
}

func open(ctx context.Context, conn *nats.Conn, log *slog.Logger, m *mirror) (Cluster, error) {
	opened, err := catalog.Open(ctx, conn)
	if err != nil {
		return Cluster{}, err
	}
	m.Cluster, m.late = Cluster{Conn: conn, Catalog: opened, Log: log, mirror: m}, map[lateNode]time.Time{}
	m.listing = make(chan struct{}, 1)
	opened.SetMirror(m)
	return m.Cluster, nil
}

// mirror is the catalog.Mirror of a cluster. Each table has its own order of the nodes,
// and the first that are up save its commits and are asked about them.
type mirror struct {
	Cluster
	isAlone bool
	listing chan struct{} // is held by the one caller that renews an old list for all

	mu        sync.Mutex
	members   []string
	listed    time.Time
	isDoubted bool // a catalog without nodes has been waited on
	late      map[lateNode]time.Time
}

// lateNode is a node that has not answered within a grace period.
type lateNode struct {
	name  string
	grace time.Duration
}

func (m *mirror) Stamps(ctx context.Context, digest string) ([]catalog.NodeStamp, error) {
	q := quorum{digest: digest, nodes: catalog.MirrorNodes, grace: pinGrace}
	if digest == "" {
		q.nodes = catalog.AllNodes
	}
	answers, err := ask(ctx, m, q, func(ctx context.Context, node string) ([]catalog.NodeStamp, error) {
		return m.StampsOn(ctx, node, digest)
	})
	if err != nil && ctx.Err() == nil {
		err = fmt.Errorf("no node is up to confirm that the catalog is current: %w", err)
	}
	return slices.Concat(answers...), err
}

// StampsOn asks one node for its last commit of a table, or of each if digest is empty.
func (c Cluster) StampsOn(ctx context.Context, node, digest string) (stamps []catalog.NodeStamp, _ error) {
	reply, err := c.Describe(ctx, node, stampsRequest(digest))
	if err != nil {
		return nil, err
	}
	for _, s := range reply.Commits {
		if !catalog.IsFolder(s.Folder) {
			return nil, fmt.Errorf("node %s has a commit in %.60q, which is not a table's folder", node, s.Folder)
		}
		stamps = append(stamps, catalog.NodeStamp{Node: node, Stamp: s})
	}
	return stamps, nil
}

func (m *mirror) Save(ctx context.Context, s catalog.Stamp, nodes int) error {
	q := quorum{digest: s.Digest(), nodes: nodes, grace: statusGrace}
	_, err := ask(ctx, m, q, func(ctx context.Context, node string) (*rpc.Empty, error) {
		return rpc.Call[rpc.Empty](ctx, m.Conn, node, rpc.OpSaveCommit, &s)
	})
	return err
}

func (m *mirror) Secure(ctx context.Context, s catalog.Stamp) error {
	q := quorum{digest: s.Digest(), nodes: catalog.MirrorNodes, grace: pinGrace}
	_, err := ask(ctx, m, q, func(ctx context.Context, node string) (*rpc.Description, error) {
		return rpc.Call[rpc.Description](ctx, m.Conn, node, rpc.OpDescribe, &rpc.Describe{Commits: &rpc.Commits{Digest: q.digest, Save: &s}})
	})
	return err
}

// quorum says which nodes to ask.
type quorum struct {
	digest string // of the table, which orders the nodes
	nodes  int
	grace  time.Duration // how long the others are waited for once enough have answered
}

// ask returns the answers of the first nodes that give one. It fails if there are nodes
// and none does, or if one finds the catalog behind.
func ask[T any](ctx context.Context, m *mirror, q quorum, call func(ctx context.Context, node string) (T, error)) ([]T, error) {
	members, isCached, err := m.list(ctx, q.nodes == catalog.AllNodes)
	if err != nil {
		return nil, err
	}
	answers, err := askInOrder(ctx, m, q, rank(members, q.digest), call)
	if err == nil || !isCached || errors.Is(err, catalog.ErrBehind) {
		return answers, err
	}
	if now, _, failure := m.list(ctx, true); failure == nil && !slices.Equal(now, members) {
		return askInOrder(ctx, m, q, rank(now, q.digest), call)
	}
	return nil, err
}

type answer[T any] struct {
	node  string
	value T
	err   error
}

func askInOrder[T any](ctx context.Context, m *mirror, q quorum, order []string, call func(context.Context, string) (T, error)) (values []T, _ error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	answers := make(chan answer[T], len(order))
	// Of three nodes, any two that have saved a commit and any two that are asked have one in common.
	enough := (min(len(order), catalog.MirrorNodes) + 1) / 2
	var waiting []string
	var failures []error
	var grace <-chan time.Time
	for {
		for len(order) > 0 && len(values)+len(waiting) < q.nodes {
			node := order[0]
			order = order[1:]
			waiting = append(waiting, node)
			go func() {
				value, err := call(ctx, node)
				answers <- answer[T]{node, value, err}
			}()
		}
		switch {
		case len(waiting) == 0 && len(values) == 0:
			return nil, errors.Join(failures...)
		case len(waiting) == 0, len(values) >= enough && m.areLate(waiting, q.grace):
			return values, nil
		case len(values) >= enough && grace == nil:
			grace = time.After(q.grace)
		}
		select {
		case <-grace:
			m.markLate(waiting, q.grace)
			return values, nil
		case a := <-answers:
			waiting = slices.DeleteFunc(waiting, func(node string) bool { return node == a.node })
			if errors.Is(a.err, catalog.ErrBehind) {
				return nil, a.err
			}
			if a.err != nil {
				failures = append(failures, a.err)
				continue
			}
			values = append(values, a.value)
		}
	}
}

// rank orders nodes by rendezvous hashing, so that one that joins or leaves moves no other.
func rank(nodes []string, digest string) []string {
	score := make(map[string]string, len(nodes))
	for _, node := range nodes {
		sum := sha256.Sum256([]byte(digest + node))
		score[node] = string(sum[:])
	}
	return slices.SortedFunc(slices.Values(nodes), func(a, b string) int { return cmp.Compare(score[a], score[b]) })
}

// list returns the names of the nodes. If the catalog has lost them all, it keeps to those that it knew.
func (m *mirror) list(ctx context.Context, refresh bool) (_ []string, isCached bool, _ error) {
	if m.isAlone {
		return m.members, false, nil
	}
	if !refresh {
		select {
		case m.listing <- struct{}{}:
			defer func() { <-m.listing }()
		case <-ctx.Done():
			return nil, false, context.Cause(ctx)
		}
	}
	m.mu.Lock()
	known, listed, isDoubted := m.members, m.listed, m.isDoubted
	m.mu.Unlock()
	if !refresh && len(known) > 0 && time.Since(listed) < membersTTL {
		return known, true, nil
	}
	timeout := RejoinTimeout
	if isDoubted || len(known) > 0 {
		timeout = 0
	}
	members, err := m.AwaitMembers(ctx, timeout)
	if err != nil {
		return nil, false, err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.isDoubted = true
	if len(members) > 0 {
		m.members, m.listed = members, time.Now()
	}
	return m.members, false, nil
}

// meet lists the nodes before any statement waits for that. A statement meets a failure again.
func (m *mirror) meet(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, pinGrace)
	defer cancel()
	members, _ := m.AwaitMembers(ctx, 0)
	m.mu.Lock()
	defer m.mu.Unlock()
	m.members, m.listed = members, time.Now()
}

// AwaitMembers returns the names of the nodes, and waits up to a timeout for there to be any.
func (c Cluster) AwaitMembers(ctx context.Context, timeout time.Duration) (names []string, _ error) {
	for start := time.Now(); ; time.Sleep(RejoinInterval / 20) {
		members, err := c.Catalog.Nodes(ctx)
		for _, m := range members {
			names = append(names, m.Name)
		}
		if err != nil || len(names) > 0 || time.Since(start) >= timeout {
			return names, err
		}
	}
}

func (m *mirror) areLate(nodes []string, grace time.Duration) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return !slices.ContainsFunc(nodes, func(node string) bool { return time.Since(m.late[lateNode{node, grace}]) > membersTTL })
}

func (m *mirror) markLate(nodes []string, grace time.Duration) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, node := range nodes {
		m.late[lateNode{node, grace}] = time.Now()
	}
}
