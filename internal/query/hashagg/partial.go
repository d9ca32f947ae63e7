package hashagg

import (
	"context"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/spill"
)

// mergedGroups is as many as a Partial merges before it sends them, since its tables likely hold the same.
const mergedGroups = 1 << 17

// Partial reduces rows to partial groups, in the streams of a preagg.Table. It never
// spills: it sends what the pool has no room for.
type Partial struct {
	router *router
	all    []*tables
}

// NewPartial returns a reducer of rows of the given types. Calls of send with one worker's
// number never overlap.
func NewPartial(c spill.Config, g *fragment.Grouping, inputs []types.Type, send func(worker, stream int, batch *vector.Batch) error) (*Partial, error) {
	j, err := newJob(c, g, inputs)
	if err != nil {
		return nil, err
	}
	return newPartial(j, remotePolicy, send), nil
}

func newPartial(j *job, by policy, send func(worker, stream int, batch *vector.Batch) error) *Partial {
	r := newRouter(j, firstColumns(j.grouping.Keys), false)
	p := &Partial{router: r, all: []*tables{r.main}}
	streams := []int{0} // by those of the main tables
	for i, to := range r.valued {
		if to.pairs == nil {
			streams = append(streams, i+1)
			continue
		}
		to.pairs.overflow = func(worker, _ int, batch *vector.Batch) error { return send(worker, i+1, batch) }
		p.all = append(p.all, to.pairs)
	}
	r.main.overflow = func(worker, stream int, batch *vector.Batch) error { return send(worker, streams[stream], batch) }
	for _, t := range p.all {
		t.policy = by
	}
	return p
}

// Add takes in rows. weights, unless nil, says how many equal rows each stands for.
func (p *Partial) Add(worker int, batch *vector.Batch, weights []int64) error {
	return p.router.add(worker, batch, weights)
}

// ExpectRuns says that a worker's rows to come are in the order of a key.
func (p *Partial) ExpectRuns(worker int) error {
	for _, t := range p.all {
		l, err := t.local(worker)
		if err != nil {
			return err
		}
		l.table.ExpectRuns()
	}
	return nil
}

// Flush sends all groups, and frees their memory. More rows can follow. It is called
// outside any turn.
func (p *Partial) Flush(ctx context.Context) error {
	for _, t := range p.all {
		if err := t.space.Workers.Turn(ctx, func() error { return t.combine(mergedGroups) }); err != nil {
			return err
		}
		if err := t.flush(ctx); err != nil {
			return err
		}
	}
	return nil
}

// Close frees the memory. It can be called more than once.
func (p *Partial) Close() {
	for _, t := range p.all {
		t.drop()
	}
}
