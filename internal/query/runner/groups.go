package runner

import (
	"errors"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/sys/safely"
	"github.com/scand-db/scand/preagg"
	"github.com/scand-db/scand/pushdown"
)

// mergedBytes is the size up to which tables are merged, since they likely hold the same groups.
const mergedBytes = 8 << 20

// groupReducer has a table for each thread, which is flushed whenever it is full.
type groupReducer struct {
	tables  []*preagg.Table
	senders []func(int, *vector.Batch) error
	limit   int
	flushed atomic.Bool
}

func newGroupReducer(f *fragment.Fragment, s Resources, out *output) (*groupReducer, error) {
	r := &groupReducer{limit: s.ReduceSize}
	for range s.Threads {
		table, err := newGroupTable(f)
		if err != nil {
			return nil, err
		}
		r.tables, r.senders = append(r.tables, table), append(r.senders, out.sender())
	}
	return r, nil
}

func newGroupTable(f *fragment.Fragment) (*preagg.Table, error) {
	keys := make([]int, min(max(0, f.Grouping.Keys), len(f.OutputTypes())))
	for i := range keys {
		keys[i] = i
	}
	return preagg.NewTable(f.Grouping, f.OutputTypes(), keys)
}

func (r *groupReducer) enter(thread int, section pushdown.Section) error {
	if section.Sorted {
		r.tables[thread].ExpectRuns()
	}
	return nil
}

func (r *groupReducer) add(thread int, batch *vector.Batch, weights []int64) error {
	table := r.tables[thread]
	if err := table.Add(batch, weights); err != nil || !table.Full(r.limit) {
		return err
	}
	return r.flush(thread, table)
}

func (r *groupReducer) flush(thread int, table *preagg.Table) error {
	r.flushed.Store(true)
	return table.Flush(r.senders[thread])
}

// gather returns one table with all the scan's groups, or nil if some have been sent or
// they take more than one thread may hold.
func (r *groupReducer) gather() (*preagg.Table, error) {
	largest, total := r.tables[0], 0
	for _, table := range r.tables {
		total += table.Footprint()
		if table.Footprint() > largest.Footprint() {
			largest = table
		}
	}
	if r.flushed.Load() || total >= r.limit {
		return nil, nil
	}
	for _, table := range r.tables {
		if table == largest {
			continue
		}
		if err := table.Flush(largest.Merge); err != nil {
			return nil, err
		}
	}
	return largest, nil
}

// finish merges small tables, and sends large ones side by side.
func (r *groupReducer) finish() error {
	var large errgroup.Group
	var err error
	first := r.tables[0]
	for i, table := range r.tables[1:] {
		if first.Footprint()+table.Footprint() >= min(mergedBytes, r.limit/2) {
			large.Go(func() error { return safely.Run(func() error { return r.flush(i+1, table) }) })
		} else if err == nil {
			err = table.Flush(first.Merge)
		}
	}
	if err == nil {
		err = r.flush(0, first)
	}
	return errors.Join(err, large.Wait())
}
