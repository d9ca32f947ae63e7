package engine

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/scand-db/scand/internal/catalog"
	"github.com/scand-db/scand/internal/finalize"
	"github.com/scand-db/scand/internal/fragment"
	"github.com/scand-db/scand/internal/plan"
	"github.com/scand-db/scand/internal/safely"
	"github.com/scand-db/scand/internal/vector"
	"github.com/scand-db/scand/internal/wire"
	"github.com/scand-db/scand/transport"
)

// remoteScan is a fragment that is running on a node.
type remoteScan struct {
	node   string
	stream *transport.Stream
	stats  fragment.Stats
}

// profile is what each step of a query took.
type profile struct {
	scans    []remoteScan
	frontend []fragment.Step
}

func (x *execution) query(ctx context.Context, q *plan.Query, analyze bool, out Output) (p profile, err error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer func() {
		cancel(nil)
		x.closeScans(p.scans)
	}()
	if q.Fragment != nil {
		t, err := x.table(ctx, q.Table)
		if err != nil {
			return p, err
		}
		if p.scans, err = x.startScans(ctx, t, wire.Scan{Fragment: *q.Fragment, Analyze: analyze}); err != nil {
			return p, err
		}
	}
	emit, err := out(q.Columns)
	if err != nil {
		return p, err
	}
	pipeline, err := finalize.New(q, x.Memory, func(batch *vector.Batch) error {
		x.stats.Rows += int64(batch.Rows)
		if err := context.Cause(ctx); err != nil {
			return err
		}
		return emit(batch)
	})
	if err != nil {
		return p, err
	}
	if err := feed(pipeline, q, p.scans, cancel); err != nil && !errors.Is(err, finalize.ErrEnough) {
		return p, err
	}
	err = pipeline.Finish()
	p.frontend = pipeline.Steps()
	return p, err
}

// startScans returns once every node holds its extents, so that the query's version
// of the table cannot go away. The caller closes the scans, after an error too.
func (x *execution) startScans(ctx context.Context, t *catalog.Table, request wire.Scan) ([]remoteScan, error) {
	list := holdings(t.Extents)
	scans := make([]remoteScan, len(list))
	// The streams outlive this call, so they take its context and not the group's.
	return scans, eachNode(ctx, list, func(_ context.Context, i int, h holding) error {
		stream, err := transport.Open(ctx, x.conn, h.node, wire.OpScan)
		if err != nil {
			return err
		}
		scans[i] = remoteScan{node: h.node, stream: stream}
		own := request
		own.Extents = wire.Extents{Folder: t.Folder, IDs: h.ids}
		if err := transport.Send(stream, &own); err != nil {
			return err
		}
		pinned, err := wire.Expect[wire.Pinned](stream)
		if err != nil {
			return err
		}
		return x.checkPinned(ctx, t, h.node, *pinned)
	})
}

func (x *execution) closeScans(scans []remoteScan) {
	for _, s := range scans {
		if s.stream != nil {
			s.stream.Close()
			x.stats.Add(s.stats)
			x.stats.BytesSent += s.stream.Received()
		}
	}
}

// feed passes the results of all nodes to the pipeline, as they come.
func feed(pipeline *finalize.Pipeline, q *plan.Query, scans []remoteScan, cancel context.CancelCauseFunc) error {
	if q.Fragment == nil {
		return pipeline.Add(0, &vector.Batch{Rows: 1})
	}
	var mu sync.Mutex
	var failure error
	var enough bool
	// A LIMIT that is met has reached the nodes too. They are heard out, for their statistics.
	add := func(part int, batch *vector.Batch) (err error) {
		mu.Lock()
		defer mu.Unlock()
		if !enough && failure == nil {
			err = pipeline.Add(part, batch)
			enough = errors.Is(err, finalize.ErrEnough)
		}
		return ignoring(err, finalize.ErrEnough, true)
	}
	var receiving sync.WaitGroup
	for i := range scans {
		receiving.Go(func() {
			decoder := wire.NewDecoder(pipeline.PartTypes())
			if err := safely.Run(func() error { return scans[i].receive(decoder, add) }); err != nil {
				mu.Lock()
				defer mu.Unlock()
				if failure == nil {
					failure = err
					cancel(err)
				}
			}
		})
	}
	receiving.Wait()
	return failure
}

func (s *remoteScan) receive(decoder *wire.Decoder, add func(part int, batch *vector.Batch) error) error {
	for {
		result, err := wire.Expect[wire.Result](s.stream)
		if err != nil {
			return err
		}
		if result.Stats != nil {
			s.stats = *result.Stats
			return nil
		}
		batch, err := decoder.Decode(result)
		if err != nil {
			return fmt.Errorf("node %s: %w", s.node, err)
		}
		if err := add(result.Part, batch); err != nil {
			return err
		}
	}
}
