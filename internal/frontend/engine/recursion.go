package engine

import (
	"context"
	"slices"

	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/query/exec"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/internal/sys/memory"
)

// maxRounds ends a recursion that would go on for ever, within seconds if its rounds are small.
const maxRounds = 100_000

const recursionConsumer = "a recursive query"

// recursion is the run of a recursive query.
type recursion struct {
	*query
	*plan.Recursion
	repeated []*plan.Query
	// seen has the rows of a UNION so far, or is nil once it has outgrown the pool. Unseen then
	// does its work, at the cost of reading all earlier rows in each round.
	seen        map[string]struct{}
	reservation *memory.Reservation
}

// recurse adds the rows of each round as it ends, so that a LIMIT can stop the rest.
func (q *query) recurse(ctx context.Context, spec *plan.Recursion, steps *exec.Pipeline) error {
	r := &recursion{query: q, Recursion: spec, repeated: spec.Repeated(), reservation: q.space().Pool.Reserve(recursionConsumer)}
	defer r.release()
	if r.Unseen != nil {
		r.replace(r.All, r.newRows())
		// Intervals can be equal though their bytes differ.
		if !slices.ContainsFunc(r.Last.Columns, func(t types.Type) bool { return t.Contains(types.Interval) }) {
			r.seen = map[string]struct{}{}
		}
	}
	next := r.Anchor
	for range 1 + maxRounds {
		rows, err := r.round(ctx, next)
		r.replace(r.Last, rows)
		if err != nil || rows.Len() == 0 {
			return err
		}
		if err := q.addRows(ctx, rows, steps); err != nil {
			return err
		}
		next = r.Step
	}
	return errkind.Query.Errorf("the recursive query still gives rows after %d rounds; it needs a condition that ends it", maxRounds)
}

func (r *recursion) newRows() *spill.Rows {
	return spill.NewRows(r.space(), recursionConsumer, r.Last.Columns)
}

// replace frees the rows of w, and gives it others unless they are nil.
func (r *recursion) replace(w *plan.Working, rows *spill.Rows) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if old := r.working[w]; old != nil {
		old.Close()
	}
	r.working[w] = rows
}

func (r *recursion) release() {
	for _, w := range []*plan.Working{r.Last, r.Found, r.All} {
		r.replace(w, nil)
	}
	r.reservation.Release()
}

// round returns the new rows of the anchor or the step, which the caller must close even after an error.
func (r *recursion) round(ctx context.Context, p *plan.Query) (*spill.Rows, error) {
	found, err := r.run(ctx, p)
	if err != nil || r.Unseen == nil {
		return found, err
	}
	r.replace(r.Found, found)
	rows, err := r.unseen(ctx, found)
	if err != nil {
		return rows, err
	}
	all := r.workingRows(r.All)
	return rows, r.each(ctx, rows, func(batch *vector.Batch) error { return all.Add(0, batch) })
}

// run runs a pipeline, and forgets what has been collected for this round alone.
func (r *recursion) run(ctx context.Context, p *plan.Query) (*spill.Rows, error) {
	rows := r.newRows()
	err := r.pipeline(ctx, p, false, rows.Add)
	for _, repeated := range r.repeated {
		r.discard(repeated)
	}
	return rows, err
}

// seenEntryBytes is the most that a row of seen takes besides twice its size, while the map grows.
const seenEntryBytes = 80

func (r *recursion) unseen(ctx context.Context, found *spill.Rows) (*spill.Rows, error) {
	held := r.reservation.Size()
	if r.seen == nil || !r.reservation.TryResize(held+2*found.Size()+seenEntryBytes*found.Len()) {
		r.seen = nil
		r.reservation.Release()
		return r.run(ctx, r.Unseen)
	}
	rows, fresh := r.newRows(), vector.NewBatch(r.Last.Columns)
	var key []byte
	err := r.each(ctx, found, func(batch *vector.Batch) error {
		var picked []int32
		for row := range batch.Rows {
			key = key[:0]
			for _, column := range batch.Columns {
				key = nested.Append(key, column, row)
			}
			if _, ok := r.seen[string(key)]; !ok {
				r.seen[string(key)] = struct{}{}
				held += int64(len(key)) + seenEntryBytes
				picked = append(picked, int32(row))
			}
		}
		fresh.Gather(batch, picked)
		return rows.Add(0, fresh)
	})
	r.reservation.Force(held)
	return rows, err
}

// each visits rows in their order, in a turn.
func (q *query) each(ctx context.Context, rows *spill.Rows, visit func(*vector.Batch) error) error {
	return q.workers.Turn(ctx, func() error {
		return rows.Each(func(batch *vector.Batch) error {
			if err := q.workers.Yield(ctx); err != nil {
				return err
			}
			return visit(batch)
		})
	})
}

func (q *query) workingRows(w *plan.Working) *spill.Rows {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.working[w]
}

// Run makes the catalog a plan.Runner.
func (p *planCatalog) Run(q *plan.Query) (*vector.Batch, error) { return p.gather(p.ctx, q) }
