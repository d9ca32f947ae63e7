package engine

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/scand-db/scand/internal/catalog"
	"github.com/scand-db/scand/internal/wire"
)

// Describe returns a table and, for each column, the bytes under each codec, most first.
func (e *Engine) Describe(ctx context.Context, name string) (t *catalog.Table, stored [][]wire.Stored, err error) {
	var replies []*wire.Description
	err = whileStale(func() error {
		if t, err = e.catalog.Table(ctx, name); err == nil {
			replies, err = e.describe(ctx, t)
		}
		return err
	})
	if err != nil {
		return nil, nil, err
	}
	for i := range t.Columns {
		stored = append(stored, sumColumn(replies, i))
	}
	return t, stored, nil
}

func (e *Engine) describe(ctx context.Context, t *catalog.Table) ([]*wire.Description, error) {
	list := holdings(t.Extents)
	replies := make([]*wire.Description, len(list))
	return replies, eachNode(ctx, list, func(ctx context.Context, i int, h holding) (err error) {
		if replies[i], err = wire.Call[wire.Description](ctx, e.conn, h.node, wire.OpDescribe, &wire.Extents{Folder: t.Folder, IDs: h.ids}); err != nil {
			return err
		}
		return e.checkPinned(ctx, t, h.node, replies[i].Pinned)
	})
}

func sumColumn(replies []*wire.Description, column int) (stored []wire.Stored) {
	bytes := map[string]int64{}
	for _, reply := range replies {
		if column < len(reply.Columns) {
			for _, s := range reply.Columns[column] {
				bytes[s.Codec] += s.Bytes
			}
		}
	}
	for _, codec := range slices.Sorted(maps.Keys(bytes)) {
		stored = append(stored, wire.Stored{Codec: codec, Bytes: bytes[codec]})
	}
	slices.SortStableFunc(stored, func(a, b wire.Stored) int { return cmp.Compare(b.Bytes, a.Bytes) })
	return stored
}

// Compact has each node seal a table's staged extents and merge its small ones.
func (e *Engine) Compact(ctx context.Context, t *catalog.Table) (total wire.Compacted, err error) {
	var mu sync.Mutex
	err = e.writing(ctx, func() error {
		return eachNode(ctx, holdings(t.Extents), func(ctx context.Context, _ int, h holding) error {
			done, err := wire.Call[wire.Compacted](ctx, e.conn, h.node, wire.OpCompact, &wire.Table{Folder: t.Folder})
			if err == nil {
				mu.Lock()
				defer mu.Unlock()
				total.Removed, total.Added = total.Removed+done.Removed, total.Added+done.Added
			}
			return err
		})
	})
	return total, err
}
