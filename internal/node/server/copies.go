package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/node/store"
	"github.com/scand-db/scand/ioengine"
	"github.com/scand-db/scand/layout"
	"github.com/scand-db/scand/transport"
)

const (
	// transferBytes is about what taking in an extent holds: pieces on their way, a buffer
	// for writing, and the blocks that are read back to check it.
	transferBytes = 8 << 20
	// forcedTransfers may run although the pool is full. The scan of an INSERT ... SELECT
	// may hold the pool until its rows are stored, so waiting for the pool could be for ever.
	forcedTransfers = 2
)

// reserveTransfer waits for the memory to take in one extent.
func (n *Node) reserveTransfer(ctx context.Context) (release func(), _ error) {
	r := n.Pool.Reserve("storing an extent")
	if r.TryResize(transferBytes) {
		return r.Release, nil
	}
	select {
	case n.transfers <- struct{}{}:
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
	r.Force(transferBytes)
	return func() {
		r.Release()
		<-n.transfers
	}, nil
}

// serveGet sends bytes of extents until the other side closes the stream.
func (n *Node) serveGet(ctx context.Context, s *transport.Stream) error {
	send := func(data []byte) error {
		n.budget.count(func(c *Counters) {
			c.BytesRead, c.BytesSent = c.BytesRead+int64(len(data)), c.BytesSent+int64(len(data))
		})
		for piece := range slices.Chunk(data, rpc.PieceSize) {
			if err := transport.Send(s, &rpc.Piece{Data: piece}); err != nil {
				return err
			}
		}
		return nil
	}
	for {
		get, err := rpc.Expect[rpc.Get](s)
		if err != nil {
			return err
		}
		if get.Length < 1 || get.Length > rpc.MaxGet {
			return fmt.Errorf("a read must be of 1 to %d bytes", rpc.MaxGet)
		}
		if err := n.Store.Read(ctx, get.Folder, get.ID, ioengine.Range{Offset: get.Offset, Length: get.Length}, send); err != nil {
			return err
		}
	}
}

// copy takes the first source that proves whole.
func (n *Node) copy(ctx context.Context, request *rpc.Copy) (*catalog.Extent, error) {
	if len(request.From) == 0 || len(request.From) > 2*types.MaxReplicas || request.Size < 0 || request.Size > maxExtent {
		return nil, errors.New("a copy needs a size and a few nodes to copy from")
	}
	release, err := n.reserveTransfer(ctx)
	if err != nil {
		return nil, err
	}
	defer release()
	to := store.Target{Folder: request.Folder, ID: request.ID, Size: request.Size, Disk: int(request.Disk)}
	folder := cmp.Or(request.SourceFolder, request.Folder)
	if slices.Contains(request.From, n.Store.Name()) {
		if extent, err := n.Store.Link(ctx, to, folder, request.Source); err == nil {
			return &extent, nil
		}
	}
	var failures error
	for _, from := range request.From {
		source := n.cluster.Source(ctx, from, folder)
		extent, err := n.Store.PutAt(ctx, to, source.File(request.Source, request.Size))
		source.Close()
		if err == nil {
			n.stored(request.Folder, extent)
			return &extent, nil
		}
		failures = errors.Join(failures, fmt.Errorf("copying from node %.80s: %w", from, err))
	}
	return nil, failures
}

func (n *Node) verify(ctx context.Context, request *rpc.Verify) (*rpc.Verified, error) {
	if len(request.Extents.IDs) > rpc.MaxVerified {
		return nil, fmt.Errorf("one request verifies at most %d extents", rpc.MaxVerified)
	}
	reply := &rpc.Verified{Copies: make([]rpc.Found, len(request.Extents.IDs))}
	for i, id := range request.Extents.IDs {
		reply.Copies[i] = n.inspect(ctx, request.Extents.Folder, id, request)
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
	}
	return reply, nil
}

// inspect looks at a copy as closely as a request says, and remembers a fault for the controller.
func (n *Node) inspect(ctx context.Context, folder, id string, how *rpc.Verify) rpc.Found {
	known := n.Store.Recall(folder, id)
	if how.Recall {
		return rpc.Found{Disk: int64(known.Disk), Fault: known.Fault}
	}
	pin, _ := n.Store.Pin(folder, []string{id})
	if pin == nil {
		return rpc.Found{}
	}
	defer pin.Release()
	check := layout.Verify
	if how.Quick {
		check = layout.ReadFooter
	}
	found := rpc.Found{Disk: int64(pin.Disk(0))}
	var err error
	found.Rows, found.Bytes, err = pin.Inspect(ctx, 0, check)
	if err != nil {
		found.Fault = err.Error()
	}
	if ctx.Err() == nil && (err != nil || !how.Quick) {
		n.Store.SetFault(folder, id, found.Fault)
		n.countDamage(err)
	}
	return found
}

// stored notes an extent that has come from outside.
func (n *Node) stored(folder string, e catalog.Extent) {
	n.dirty.mark(folder)
	n.budget.count(func(c *Counters) { c.ExtentsStored, c.BytesStored = c.ExtentsStored+1, c.BytesStored+e.Bytes })
}
