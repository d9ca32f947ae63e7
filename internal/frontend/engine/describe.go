package engine

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/types"
)

// Describe returns a table and, for each column, the bytes under each codec, most first.
func (e *Engine) Describe(ctx context.Context, name string) (t *catalog.Table, stored [][]rpc.Stored, err error) {
	var replies []*rpc.Description
	err = replica.RetryIfStale(func() error {
		x := e.newExecution()
		defer x.close()
		if t, err = e.catalog.Outline(ctx, name); err != nil {
			return err
		}
		if t, err = x.whole(ctx, t); err != nil {
			return err
		}
		replies, err = x.describe(ctx, t)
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

func (x *execution) describe(ctx context.Context, t *catalog.Table) (replies []*rpc.Description, _ error) {
	var mu sync.Mutex
	err := x.each(ctx, t, func(ctx context.Context, h replica.Assignment) (*rpc.Pinned, error) {
		reply, err := x.cluster.Describe(ctx, h.Node, describeRequest(t, h))
		if err != nil {
			return nil, err
		}
		reply.Columns, reply.Bounds = byPosition(reply.Columns, t.Columns), byPosition(reply.Bounds, t.Columns)
		reply.Summaries = byPosition(reply.Summaries, t.Columns)
		mu.Lock()
		defer mu.Unlock()
		replies = append(replies, reply)
		return &reply.Pinned, nil
	})
	return replies, err
}

func describeRequest(t *catalog.Table, h replica.Assignment) rpc.Describe {
	return rpc.Describe{Extents: h.In(t.Folder), Summaries: true}
}

// prefetchDescriptions returns a context in which describe asks each node about all the tables at once,
// and only about the columns that the planner has named.
func (p *planCatalog) prefetchDescriptions(tables []*catalog.Table) (context.Context, error) {
	replicated := slices.DeleteFunc(slices.Clone(tables), func(t *catalog.Table) bool { return !replica.Replicated(t.Extents) })
	if err := p.picker.Pin(p.ctx, replicated...); err != nil {
		return nil, err
	}
	questions := replica.Questions{}
	for _, t := range tables {
		list, err := p.picker.Assign(t.Extents)
		if err != nil {
			return nil, err
		}
		for _, h := range list {
			request := describeRequest(t, h)
			request.Only = p.namedIDs(t)
			questions[h.Node] = append(questions[h.Node], request)
		}
	}
	return p.cluster.Prefetch(p.ctx, questions), nil
}

// byPosition takes what a node says of each column ID. It ends at the first column that the node does not know.
func byPosition[T any](byID []T, columns []types.Column) (list []T) {
	for i := 0; i < len(columns) && types.ColumnID(columns, i) < len(byID); i++ {
		list = append(list, byID[types.ColumnID(columns, i)])
	}
	return list
}

// each asks about one copy of each of t's extents. A node that lacks one tells nothing.
func (x *execution) each(ctx context.Context, t *catalog.Table, ask func(context.Context, replica.Assignment) (*rpc.Pinned, error)) error {
	list, err := x.assign(ctx, t)
	if err != nil {
		return err
	}
	return x.picker.Run(ctx, list, func(ctx context.Context, h replica.Assignment) (int, error) {
		pinned, err := ask(ctx, h)
		if err != nil {
			return 0, err
		}
		return 0, x.cluster.CheckPinned(ctx, t, h.Node, *pinned)
	})
}

func sumColumn(replies []*rpc.Description, column int) (stored []rpc.Stored) {
	bytes := map[string]int64{}
	for _, reply := range replies {
		if column < len(reply.Columns) {
			for _, s := range reply.Columns[column] {
				bytes[s.Codec] += s.Bytes
			}
		}
	}
	for _, codec := range slices.Sorted(maps.Keys(bytes)) {
		stored = append(stored, rpc.Stored{Codec: codec, Bytes: bytes[codec]})
	}
	slices.SortStableFunc(stored, func(a, b rpc.Stored) int { return cmp.Compare(b.Bytes, a.Bytes) })
	return stored
}
