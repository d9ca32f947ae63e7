package engine

import (
	"context"
	"slices"
	"sync"

	"github.com/scand-db/scand/internal/catalog"
	"github.com/scand-db/scand/internal/plan"
	"github.com/scand-db/scand/internal/wire"
	"github.com/scand-db/scand/transport"
)

// pinAll has the nodes hold the query's version of every table that it scans, until
// release is called, as it must be after an error too.
func (q *query) pinAll(ctx context.Context, scans []*plan.Scan) (release func(), _ error) {
	var mu sync.Mutex
	var streams []*transport.Stream
	release = func() {
		for _, s := range streams {
			s.Close()
		}
	}
	var list []holding
	var tables []*catalog.Table
	for _, scan := range scans {
		t, err := q.table(ctx, scan.Table)
		if err != nil {
			return release, err
		}
		if !slices.Contains(tables, t) {
			list = append(list, holdings(t.Extents)...)
			tables = append(tables, slices.Repeat([]*catalog.Table{t}, len(list)-len(tables))...)
		}
	}
	return release, eachNode(ctx, list, func(_ context.Context, i int, h holding) error {
		// The streams outlive this call, so they take its context and not the group's.
		s, pinned, err := q.openPinned(ctx, tables[i], h.node, wire.OpPin, func(s *transport.Stream) error {
			return transport.Send(s, &wire.Extents{Folder: tables[i].Folder, IDs: h.ids})
		})
		if err == nil {
			mu.Lock()
			defer mu.Unlock()
			streams, q.joinMemory = append(streams, s), min(q.joinMemory, pinned.JoinMemory)
		}
		return err
	})
}

// openPinned starts an operation whose first reply says that the node holds t's extents.
func (e *Engine) openPinned(ctx context.Context, t *catalog.Table, node, op string, request func(*transport.Stream) error) (*transport.Stream, *wire.Pinned, error) {
	s, err := transport.Open(ctx, e.conn, node, op)
	if err != nil {
		return nil, nil, err
	}
	var pinned *wire.Pinned
	if err = request(s); err == nil {
		pinned, err = wire.Expect[wire.Pinned](s)
	}
	if err == nil {
		err = e.checkPinned(ctx, t, node, *pinned)
	}
	if err != nil {
		s.Close()
		return nil, nil, err
	}
	return s, pinned, nil
}
