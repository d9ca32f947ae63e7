// Package sorter is the sort operator. It knows nothing of plans.
package sorter

import (
	"context"
	"sync"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/query/spill"
)

// Sorter is an [operator.Blocking] that sorts rows and keeps the first so many. Equal rows
// from one worker keep their order. All rows leave from worker 0.
type Sorter struct {
	*spill.Sorter
	config spill.Config
	skip   int64
	mu     sync.Mutex
}

// New returns a sorter for rows of the given types. limit may be fragment.NoLimit.
func New(c spill.Config, columns []types.Type, keys []fragment.SortKey, limit int64) (*Sorter, error) {
	c.Memory = max(1, c.Pool.Limit()/4)
	s, err := spill.NewSorter(c, columns, keys, limit)
	return &Sorter{Sorter: s, config: c}, err
}

// Add takes in rows.
func (s *Sorter) Add(_ int, batch *vector.Batch) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.Sorter.Add(batch)
}

// Keep is Add for a flat batch that the caller gives away.
func (s *Sorter) Keep(worker int, batch *vector.Batch) error { return s.Add(worker, batch) }

// Skip leaves out the first n rows of the result, which count towards the limit. It is
// called before Finish.
func (s *Sorter) Skip(n int64) { s.skip = n }

// Finish hands out the rows in order.
func (s *Sorter) Finish(ctx context.Context, next operator.Sink) error {
	return s.config.Workers.Turn(ctx, func() error {
		return s.Sorter.Finish(func(b *vector.Batch) error {
			skipped := min(s.skip, int64(b.Rows))
			s.skip -= skipped
			if skipped == int64(b.Rows) {
				return nil
			}
			return next(0, b.Slice(int(skipped), b.Rows))
		})
	})
}
