package node

import (
	"context"
	"slices"

	"github.com/scand-db/scand/internal/wire"
	"github.com/scand-db/scand/layout"
)

func (n *Node) describe(ctx context.Context, request *wire.Describe) (*wire.Description, error) {
	if request.Commits != nil {
		stamps, err := n.stamps(request.Commits.Digest)
		return &wire.Description{Commits: stamps}, err
	}
	pin, missing := n.Store.Pin(request.Folder, request.IDs)
	d := &wire.Description{Pinned: wire.Pinned{Missing: missing, JoinMemory: max(1, n.budget.forJoins)}}
	if pin == nil {
		return d, nil
	}
	defer pin.Release()
	for _, open := range pin.Extents {
		file, footer, err := open(ctx)
		if err != nil {
			return nil, err
		}
		for i, blocks := range footer.Blocks {
			if i == len(d.Columns) {
				d.Columns, d.Bounds = append(d.Columns, nil), append(d.Bounds, wire.Bounds{})
			}
			d.Columns[i] = tally(d.Columns[i], blocks)
			for set, rows := range footer.SetRows {
				b := &blocks[set]
				d.Bounds[i].Add(footer.Columns[i].Type, wire.Bounds{Values: int64(rows - b.Nulls), Min: b.Min, Max: b.Max})
			}
		}
		if err := file.Close(); err != nil {
			return nil, err
		}
	}
	return d, nil
}

func tally(stored []wire.Stored, blocks []layout.Block) []wire.Stored {
	for i := range blocks {
		b := &blocks[i]
		at := slices.IndexFunc(stored, func(s wire.Stored) bool { return s.Codec == b.Codec })
		if at < 0 {
			at, stored = len(stored), append(stored, wire.Stored{Codec: b.Codec})
		}
		stored[at].Bytes += b.Size()
	}
	return stored
}
