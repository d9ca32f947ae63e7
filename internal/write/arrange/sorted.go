package arrange

import (
	"context"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/spill"
)

// sorted arranges by ORDER BY (keys).
type sorted struct {
	*spill.ParallelSorter
	out Output
}

func newSorted(ctx context.Context, c Config, out Output) (Arranger, error) {
	s, err := spill.NewParallelSorter(ctx, c.Space, types.OfColumns(c.Columns), c.Layout.Keys, c.Threads)
	if err != nil {
		return nil, err
	}
	return sorted{s, out}, nil
}

func (s sorted) Finish() error { return s.ParallelSorter.Finish(s.out.Rows) }
