package daemon

import (
	"context"
	"errors"
	"fmt"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/node/store"
	"github.com/scand-db/scand/transport"
)

// ErrCutOff means that the node is sound but its NATS server, in another process, does
// not answer. Restarting the node would not help.
var ErrCutOff = errors.New("NATS does not answer; the node keeps trying to connect")

// ErrReadOnly means that the node is sound but nothing can be committed, as when the
// catalog's disk is full. Restarting the node would not help.
var ErrReadOnly = errors.New("the catalog cannot take writes")

// Check returns nil if each disk can be read, the node answers a request through NATS,
// the catalog takes writes and it agrees with the disks, all before ctx ends. It must have a deadline.
func (d *Daemon) Check(ctx context.Context) error {
	// All checks share one probe, since a device that hangs keeps its thread.
	disks := d.Node.Store
	probe := d.probing.DoChan("", func() (any, error) { return nil, store.Abandon(disks.UntilDiskFails(), disks.Probe) })
	select {
	case <-ctx.Done():
		return errors.New("a disk does not answer")
	case result := <-probe:
		if result.Err != nil {
			return result.Err
		}
	}
	if !d.Conn.IsConnected() || d.Conn.FlushWithContext(ctx) != nil {
		if d.host != nil {
			return errors.New("the hosted NATS server does not answer")
		}
		return ErrCutOff
	}
	// A refusal is an answer too: a node with too much to do must not be restarted.
	_, err := rpc.Call[rpc.Status](ctx, d.Conn, d.Node.Store.Name(), rpc.OpStatus, &rpc.Empty{})
	if errors.Is(err, transport.ErrDown) || err != nil && ctx.Err() != nil {
		return fmt.Errorf("the node does not answer its own request: %w", err)
	}
	if err := d.checkCatalog(ctx); err != nil {
		return fmt.Errorf("%w: %w", ErrReadOnly, err)
	}
	return d.Node.Problem()
}

// checkCatalog does not write to a hosted catalog, which would use up its reserve.
func (d *Daemon) checkCatalog(ctx context.Context) error {
	if d.host != nil {
		return d.host.CheckWritable()
	}
	return d.Catalog.CheckWritable(ctx)
}
