package arrange

import (
	"context"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/sorter"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/sched"
)

// sorting is a sorter that one goroutine feeds. Equal rows keep their order.
type sorting struct {
	ctx     context.Context
	workers *sched.Workers
	sorter  *sorter.Sorter
}

func newSorting(ctx context.Context, space spill.Config, columns []types.Type, keys []types.SortKey) (*sorting, error) {
	s, err := sorter.New(space, columns, keys, fragment.NoLimit)
	if err != nil {
		return nil, err
	}
	return &sorting{ctx, space.Workers, s}, nil
}

func (s *sorting) Add(b *vector.Batch) error {
	return s.workers.Turn(s.ctx, func() error { return s.sorter.Add(0, b) })
}

func (s *sorting) finish(emit func(*vector.Batch) error) error {
	return s.sorter.Finish(s.ctx, func(_ int, b *vector.Batch) error { return emit(b) })
}

func (s *sorting) Close() { s.sorter.Close() }

// sorted arranges by ORDER BY (keys).
type sorted struct {
	*sorting
	out Output
}

func newSorted(ctx context.Context, c Config, out Output) (Arranger, error) {
	s, err := newSorting(ctx, c.Space, types.OfColumns(c.Columns), c.Layout.Keys)
	if err != nil {
		return nil, err
	}
	return sorted{s, out}, nil
}

func (s sorted) Finish() error { return s.finish(s.out.Rows) }
