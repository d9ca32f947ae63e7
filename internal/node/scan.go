package node

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/scand-db/scand/internal/fragment"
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
	pin, missing := n.Store.Pin(request.Extents.Folder, request.Extents.IDs)
	if pin != nil {
		defer pin.Release()
	}
	if err := transport.Send(s, &wire.Pinned{Missing: missing}); err != nil || pin == nil {
		return err
	}
	stats, err := n.run(ctx, &request.Fragment, pin.Extents, &output{send: func(r *wire.Result) error { return transport.Send(s, r) }})
	if err != nil {
		return err
	}
	if !request.Analyze {
		stats.Steps = nil
	}
	return transport.Send(s, &wire.Result{Stats: &stats})
}

// run scans extents into the reducer that the fragment calls for.
func (n *Node) run(ctx context.Context, f *fragment.Fragment, extents []pushdown.Extent, out *output) (fragment.Stats, error) {
	share, err := n.budget.acquire(ctx)
	if err != nil {
		return fragment.Stats{}, err
	}
	defer share.release()
	scan, err := pushdown.New(f, pushdown.Options{Memory: share.readAhead})
	if err != nil {
		return fragment.Stats{}, err
	}
	r, name, err := newReducer(f, scan, share, out)
	if err != nil {
		return fragment.Stats{}, err
	}
	sinks, meters := make([]pushdown.Sink, share.threads), make([]threadMeter, share.threads)
	for thread := range sinks {
		sinks[thread] = func(batch *vector.Batch, weights []int64) error {
			defer meters[thread].record(batch.Rows, time.Now())
			return r.add(thread, batch, weights)
		}
	}
	if err := scan.Run(ctx, extents, sinks); err != nil && !errors.Is(err, errEnough) {
		return fragment.Stats{}, err
	}
	start := time.Now()
	err = r.finish()
	meters[0].record(0, start)
	stats := scan.Stats()
	stats.Steps = append(stats.Steps, out.step(name, meters))
	return stats, err
}

// threadMeter counts what one thread has reduced.
type threadMeter struct {
	rows, nanos int64
	_           [48]byte // keeps threads off one another's cache lines
}

func (m *threadMeter) record(rows int, start time.Time) {
	m.rows, m.nanos = m.rows+int64(rows), m.nanos+int64(time.Since(start))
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

func (o *output) step(name string, meters []threadMeter) fragment.Step {
	step := fragment.Step{Name: name, RowsOut: o.rows.Load()}
	for i := range meters {
		step.RowsIn, step.Nanos = step.RowsIn+meters[i].rows, step.Nanos+meters[i].nanos
	}
	return step
}
