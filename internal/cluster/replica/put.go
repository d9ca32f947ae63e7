package replica

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
)

// Put stores content as an extent of a transaction, on as many nodes as the table has
// replicas. It fills in e, which tells the rows and about the bytes. The content is sent once,
// down a Chain, and again only after a failure or for nodes of an earlier release.
//
// It is not cut short by cancellation: once a node has answered, a sweep is sure to find the extent.
func (p *Placement) Put(ctx context.Context, txn *catalog.Txn, e *catalog.Extent, content io.WriterTo) error {
	u := upload{cluster: p.cluster, txn: txn, copies: p.table.Copies(), extent: e, content: content}
	if !e.Staged || !p.putUnpolled(ctx, &u) {
		e.Nodes = nil
		err := p.fill(ctx, e, func(nodes []string) []error { return u.send(context.WithoutCancel(ctx), nodes) })
		if err != nil {
			return err
		}
	}
	e.ID, e.Rows, e.Bytes = u.stored.ID, u.stored.Rows, u.stored.Bytes
	return nil
}

var errPutLate = fmt.Errorf("a node has not stored an extent within %v", statusGrace)

// putUnpolled tries the nodes that remembered statuses suggest, and reports whether they all have
// stored the extent. The catalog must confirm each, since a drain waits only for the transactions
// that began before it.
func (p *Placement) putUnpolled(ctx context.Context, u *upload) bool {
	if !p.remembers() {
		return false
	}
	nodes := p.chooseRound(u.extent, nil)
	for _, node := range nodes {
		if takes, err := p.cluster.Catalog.Takes(ctx, node); err != nil || !takes {
			return false
		}
	}
	ctx, cancel := context.WithTimeoutCause(context.WithoutCancel(ctx), statusGrace, errPutLate)
	defer cancel()
	for left := nodes; len(left) > 0; {
		var skipped []string
		for i, outcome := range u.send(ctx, left) {
			switch {
			case outcome == nil:
				u.extent.Nodes = append(u.extent.Nodes, left[i])
			case errors.Is(outcome, errSkipped):
				skipped = append(skipped, left[i])
			default:
				return false
			}
		}
		left = skipped
	}
	return len(nodes) > 0
}

// upload is the state of one Put.
type upload struct {
	cluster Cluster
	txn     *catalog.Txn
	copies  int
	extent  *catalog.Extent
	content io.WriterTo
	stored  catalog.Extent // as a node has described it
}

// send is a storeFunc. If a node fails that was to pass the extent on, those after it may hold
// all or part of it, and would refuse its ID. All copies then start over under another.
func (u *upload) send(ctx context.Context, nodes []string) []error {
	request := rpc.Put{Folder: u.txn.Folder, Txn: u.txn.ID, Size: u.extent.Bytes}
	if len(u.extent.Nodes) > 0 {
		request.ID = u.stored.ID
	} else if u.copies > 1 {
		request.ID = catalog.NewExtentID(u.txn.ID)
	}
	chain := slices.Sorted(slices.Values(nodes))
	e, stored, failure := u.cluster.put(ctx, chain, &request, u.content)
	holders := chain[:stored]
	if failure != nil && stored < len(chain)-1 {
		holders = nil
		u.extent.Nodes = nil
	}
	if len(holders) > 0 {
		u.stored = e
	}
	outcomes := make([]error, len(nodes))
	for i, node := range nodes {
		switch {
		case failure != nil && node == chain[stored]:
			outcomes[i] = failure
		case !slices.Contains(holders, node):
			outcomes[i] = errSkipped
		}
	}
	return outcomes
}

// PutFile is Put for an extent that has had an ID before, whose identity it keeps. It cannot start over
// under another ID, so each node is sent content for itself, at the same time as the others.
func (p *Placement) PutFile(ctx context.Context, txn *catalog.Txn, e *catalog.Extent, content io.WriterTo) error {
	request := rpc.Put{Folder: txn.Folder, Txn: txn.ID, ID: catalog.MovedExtentID(txn.ID, e.ID), Size: e.Bytes}
	e.ID, e.Nodes = request.ID, nil
	return p.fill(ctx, e, atOnce(func(node string) error {
		_, _, err := p.cluster.put(context.WithoutCancel(ctx), []string{node}, &request, content)
		return err
	}))
}
