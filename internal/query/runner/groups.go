package runner

import (
	"context"

	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/hashagg"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/pushdown"
)

// groupReducer sends partial groups: at each checkpoint, and whenever keeping them does not pay.
type groupReducer struct {
	ctx     context.Context
	groups  *hashagg.Partial
	senders []func(stream int, batch *vector.Batch) error // by thread
}

func newGroupReducer(ctx context.Context, f *fragment.Fragment, space spill.Config, out *output) (r *groupReducer, err error) {
	r = &groupReducer{ctx: ctx}
	for range space.Workers.Count() {
		r.senders = append(r.senders, out.sender())
	}
	r.groups, err = hashagg.NewPartial(space, f.Grouping, f.OutputTypes(), func(thread, stream int, batch *vector.Batch) error {
		return r.senders[thread](stream, batch)
	})
	return r, err
}

func (r *groupReducer) enter(thread int, section pushdown.Section) error {
	if !section.Sorted {
		return nil
	}
	return r.groups.ExpectRuns(thread)
}

func (r *groupReducer) add(thread int, batch *vector.Batch, weights []int64) error {
	return r.groups.Add(thread, batch, weights)
}

func (r *groupReducer) finish() error { return r.groups.Flush(r.ctx) }

func (r *groupReducer) close() { r.groups.Close() }
