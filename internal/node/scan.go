package node

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/scand-db/scand/internal/vector"
	"github.com/scand-db/scand/internal/wire"
	"github.com/scand-db/scand/pushdown"
	"github.com/scand-db/scand/transport"
)

func (n *Node) serveScan(ctx context.Context, s *transport.Stream) error {
	request, err := wire.Expect[wire.Scan](s)
	if err != nil {
		return err
	}
	return n.withPin(s, &request.Extents, wire.Pinned{}, func(extents []pushdown.Extent) error {
		last, err := n.run(ctx, request, extents, s)
		if err != nil {
			return err
		}
		if !request.Analyze {
			last.Stats.Steps = nil
		}
		return transport.Send(s, last)
	})
}

// servePin holds extents for a query of several scans, until its frontend lets go.
func (n *Node) servePin(ctx context.Context, s *transport.Stream) error {
	request, err := wire.Expect[wire.Extents](s)
	if err != nil {
		return err
	}
	return n.withPin(s, request, wire.Pinned{JoinMemory: n.budget.forJoins}, func([]pushdown.Extent) error {
		<-ctx.Done()
		return ctx.Err()
	})
}

// withPin replies whether the node has some extents, and if so holds them during work.
func (n *Node) withPin(s *transport.Stream, e *wire.Extents, reply wire.Pinned, work func([]pushdown.Extent) error) error {
	pin, missing := n.Store.Pin(e.Folder, e.IDs)
	if pin != nil {
		defer pin.Release()
	}
	reply.Missing = missing
	if err := transport.Send(s, &reply); err != nil || pin == nil {
		return err
	}
	return work(pin.Extents)
}

// run scans extents, through the fragment's operations, into the reducer that it
// calls for. It returns the stream's last message.
func (n *Node) run(ctx context.Context, request *wire.Scan, extents []pushdown.Extent, s *transport.Stream) (*wire.Result, error) {
	f, out := &request.Fragment, &output{send: func(r *wire.Result) error { return transport.Send(s, r) }}
	share, err := n.budget.acquire(ctx, joinMemory(request.Builds))
	if err != nil {
		return nil, err
	}
	defer share.release()
	scan, err := pushdown.New(f, pushdown.Options{Memory: share.readAhead})
	if err != nil {
		return nil, err
	}
	threads, err := newThreads(ctx, f, share.threads)
	if err != nil {
		return nil, err
	}
	if err := threads.receiveBuilds(request, s, scan); err != nil {
		return nil, err
	}
	r, name, err := newReducer(f, scan, share, out)
	if err != nil {
		return nil, err
	}
	if err := scan.Run(ctx, extents, threads.sinks(r)); err != nil && !errors.Is(err, errEnough) {
		return nil, err
	}
	start := time.Now()
	err = r.finish()
	stats := scan.Stats()
	stats.Steps = append(stats.Steps, threads.steps(name, out.rows.Load(), time.Since(start))...)
	return &wire.Result{Stats: &stats, Marks: threads.marks()}, err
}

// output is where the threads of a fragment send their results.
type output struct {
	send func(*wire.Result) error
	rows atomic.Int64
}

// sender returns a function that sends batches, for one goroutine at a time.
func (o *output) sender() func(part int, batch *vector.Batch) error {
	var encoder wire.Encoder
	return func(part int, batch *vector.Batch) error {
		o.rows.Add(int64(batch.Rows))
		return encoder.Encode(part, batch, o.send)
	}
}
