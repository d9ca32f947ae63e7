package server

import (
	"context"
	"slices"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/layout"
)

func (n *Node) describe(ctx context.Context, request *rpc.Describe) (*rpc.Description, error) {
	if request.Commits != nil {
		stamps, err := n.stamps(request.Commits.Digest)
		return &rpc.Description{Commits: stamps}, err
	}
	pin, missing := n.Store.Pin(request.Folder, request.IDs)
	d := &rpc.Description{Pinned: rpc.Pinned{FirstMissing: missing, JoinMemory: max(1, n.budget.forJoins)}}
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
				d.Columns, d.Bounds = append(d.Columns, nil), append(d.Bounds, rpc.Bounds{})
			}
			d.Columns[i] = tally(d.Columns[i], blocks)
			for set, rows := range footer.SetRows {
				b := &blocks[set]
				d.Bounds[i].Add(footer.Columns[i].Type, rpc.Bounds{Values: int64(rows - b.Nulls), Min: b.Min, Max: b.Max})
			}
		}
		if err := file.Close(); err != nil {
			return nil, err
		}
	}
	return d, nil
}

func tally(stored []rpc.Stored, blocks []layout.Block) []rpc.Stored {
	for i := range blocks {
		b := &blocks[i]
		at := slices.IndexFunc(stored, func(s rpc.Stored) bool { return s.Codec == b.Codec })
		if at < 0 {
			at, stored = len(stored), append(stored, rpc.Stored{Codec: b.Codec})
		}
		stored[at].Bytes += b.Size()
	}
	return stored
}
