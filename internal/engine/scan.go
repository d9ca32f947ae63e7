package engine

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/scand-db/scand/internal/catalog"
	"github.com/scand-db/scand/internal/finalize"
	"github.com/scand-db/scand/internal/fragment"
	"github.com/scand-db/scand/internal/safely"
	"github.com/scand-db/scand/internal/vector"
	"github.com/scand-db/scand/internal/wire"
	"github.com/scand-db/scand/transport"
)

// remoteScan is a fragment on one node.
type remoteScan struct {
	node   string
	stream *transport.Stream
	stats  fragment.Stats
	marks  []byte
}

// scan runs a fragment on the nodes that have t's extents, and adds their results
// to steps. None is added before every node holds its extents.
func (x *execution) scan(ctx context.Context, t *catalog.Table, request wire.Scan, builds []*wire.Result, steps *finalize.Pipeline) ([]remoteScan, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	list := holdings(t.Extents)
	scans := make([]remoteScan, len(list))
	defer x.closeScans(scans)
	err := eachNode(ctx, list, func(_ context.Context, i int, h holding) (err error) {
		own := request
		own.Extents, scans[i].node = wire.Extents{Folder: t.Folder, IDs: h.ids}, h.node
		if own.Fragment.NumbersRows() {
			own.Firsts = firstRows(t, h.ids)
		}
		scans[i].stream, _, err = x.openPinned(ctx, t, h.node, wire.OpScan, func(s *transport.Stream) error { return transport.Send(s, &own) })
		return err
	})
	if err != nil {
		return nil, err
	}
	in := intake{steps: steps, limited: request.Fragment.Limit != fragment.NoLimit, cancel: cancel}
	var receiving sync.WaitGroup
	for i := range scans {
		receiving.Go(func() { in.fail(safely.Run(func() error { return scans[i].exchange(builds, &in) })) })
	}
	receiving.Wait()
	return scans, in.failure
}

// firstRows returns the position in t of the first row of some of its extents.
func firstRows(t *catalog.Table, ids []string) (firsts []int64) {
	first, rows := make(map[string]int64, len(t.Extents)), int64(0)
	for _, e := range t.Extents {
		first[e.ID], rows = rows, rows+e.Rows
	}
	for _, id := range ids {
		firsts = append(firsts, first[id])
	}
	return firsts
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

// intake passes the results of all nodes to one pipeline, as they come.
type intake struct {
	steps   *finalize.Pipeline
	limited bool // the nodes have the LIMIT too, so they are heard out for their statistics
	cancel  context.CancelCauseFunc

	mu      sync.Mutex
	enough  bool
	failure error
}

func (in *intake) add(part int, batch *vector.Batch) error {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.enough || in.failure != nil {
		return nil
	}
	err := in.steps.Add(part, batch)
	in.enough = err != nil
	return ignoring(err, finalize.ErrEnough, in.limited)
}

func (in *intake) fail(err error) {
	in.mu.Lock()
	defer in.mu.Unlock()
	if err != nil && in.failure == nil {
		in.failure = err
		in.cancel(errors.New("the query has ended"))
	}
}

// exchange waits for no other node, so queries cannot hold each other's memory in a ring.
func (s *remoteScan) exchange(builds []*wire.Result, in *intake) error {
	for _, message := range builds {
		if err := transport.Send(s.stream, message); err != nil {
			return err
		}
	}
	for decoder := wire.NewDecoder(in.steps.PartTypes()); ; {
		result, err := wire.Expect[wire.Result](s.stream)
		if err != nil {
			return err
		}
		if result.Stats != nil {
			s.stats, s.marks = *result.Stats, result.Marks
			return nil
		}
		batch, err := decoder.Decode(result)
		if err != nil {
			return fmt.Errorf("node %s: %w", s.node, err)
		}
		if err := in.add(result.Part, batch); err != nil {
			return err
		}
	}
}
