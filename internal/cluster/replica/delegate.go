package replica

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"

	"github.com/nats-io/nats.go"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/transport"
)

// delegateTimeout outlasts a batch whose save waits for a late node.
const delegateTimeout = 2 * statusGrace

var errDelegateLate = fmt.Errorf("a node has not made a commit within %v", delegateTimeout)

// OpenFrontend is Open for a process that is no node. Where other processes write to the same
// table, it has a node make its commits together with theirs.
func OpenFrontend(ctx context.Context, conn *nats.Conn, log *slog.Logger) (Cluster, error) {
	m := &mirror{}
	c, err := open(ctx, conn, log, m)
	if err != nil {
		return Cluster{}, err
	}
	m.meet(ctx)
	c.Catalog.SetDelegate(delegate{m})
	c.Statuses = &Statuses{}
	return c, nil
}

// delegates returns the first nodes in a table's order, without those that have failed lately as
// a delegate. One of an earlier release fails at once.
func (m *mirror) delegates(ctx context.Context, digest string) []string {
	members, _, _ := m.list(ctx, false) // without any, the writer goes on by itself
	order := rank(members, digest)
	return slices.DeleteFunc(order[:min(len(order), catalog.MirrorNodes)], func(node string) bool { return m.areLate([]string{node}, delegateTimeout) })
}

// delegate is the catalog.Delegate of a cluster.
type delegate struct{ *mirror }

func (d delegate) Send(ctx context.Context, batch *catalog.Batch) (*catalog.Answers, error) {
	for _, node := range d.delegates(ctx, batch.Digest) {
		answers, err := d.sendTo(ctx, node, batch)
		if err != nil && ctx.Err() == nil {
			d.markLate([]string{node}, delegateTimeout)
		}
		if !errors.Is(err, catalog.ErrNotSent) {
			return answers, err
		}
	}
	return nil, catalog.ErrNotSent
}

func (d delegate) sendTo(ctx context.Context, node string, batch *catalog.Batch) (*catalog.Answers, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, delegateTimeout, errDelegateLate)
	defer cancel()
	// Not by Ask: a batch that came with an open could be served twice, or although the open failed.
	s, err := transport.Open(ctx, d.Conn, node, rpc.OpCommit)
	if err == nil {
		defer s.Close()
		err = transport.Send(s, batch)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", catalog.ErrNotSent, err)
	}
	return rpc.Expect[catalog.Answers](s)
}
