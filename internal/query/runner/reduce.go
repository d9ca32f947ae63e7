package runner

import (
	"context"
	"math"
	"sync/atomic"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/exec"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/preagg"
	"github.com/scand-db/scand/pushdown"
)

// reducer takes a scan's outputs and sends as little of them as the fragment allows.
type reducer interface {
	add(thread int, batch *vector.Batch, weights []int64) error
	finish() error
	close()
}

// newReducer also returns the name of the reducer's step. scan is nil unless the rows come
// from one as it reads them.
func newReducer(ctx context.Context, f *fragment.Fragment, scan *pushdown.Scan, s Resources, space spill.Config, out *output) (reducer, string, error) {
	switch {
	case f.Grouping != nil && scan == nil:
		partial, err := newGroupReducer(ctx, f, space, out)
		return partial, "aggregate and send", err
	case f.Grouping != nil:
		partial, err := newGroupReducer(ctx, f, space, out)
		if err != nil || f.LocalFinalAgg == nil {
			scan.Announce(partial.enter)
			return partial, "aggregate and send", err
		}
		r, err := newLocalFinalAggReducer(ctx, f, scan, s, space, partial, out)
		scan.Announce(r.enter)
		return r, "aggregate, finish groups and send", err
	case f.IsTop():
		r, err := newTopReducer(f, scan, space, out)
		return r, "top-k and send", err
	default:
		return newRowReducer(f, s, out), "send", nil
	}
}

// topReducer keeps the first rows on each thread, and tells the scan what it can skip.
type topReducer struct {
	tops    []*preagg.Top
	senders []func(*vector.Batch) error
	scan    *pushdown.Scan // may be nil
	held    []*memory.Reservation
}

// minTopBytes is what a thread may keep, however short the pool is.
const minTopBytes = 1 << 20

func newTopReducer(f *fragment.Fragment, scan *pushdown.Scan, space spill.Config, out *output) (*topReducer, error) {
	r := &topReducer{scan: scan}
	for range space.Workers.Count() {
		top, err := preagg.NewTop(f.OutputTypes(), f.Order, f.Limit)
		if err != nil {
			return nil, err
		}
		r.held = append(r.held, space.Pool.Reserve("a top-k"))
		send := out.sender()
		r.tops, r.senders = append(r.tops, top), append(r.senders, func(b *vector.Batch) error { return send(0, b) })
	}
	return r, nil
}

func (r *topReducer) add(thread int, batch *vector.Batch, _ []int64) error {
	top := r.tops[thread]
	if err := top.Add(batch); err != nil {
		return err
	}
	if lo, hi, ok := top.Bound(); ok && r.scan != nil {
		r.scan.Tighten(lo, hi)
	} else if last, ok := top.Last(); ok && r.scan != nil {
		r.scan.CutAfter(last)
	}
	// Its rows are copied when they are cut down to the first.
	if size := int64(top.Footprint()); size < minTopBytes || r.held[thread].TryResize(2*size) {
		return nil
	}
	defer r.held[thread].Release()
	return top.Flush(r.senders[thread])
}

func (r *topReducer) finish() error {
	for _, top := range r.tops[1:] {
		if err := top.Flush(func(b *vector.Batch) error { return r.add(0, b, nil) }); err != nil {
			return err
		}
	}
	return r.tops[0].Flush(r.senders[0])
}

func (r *topReducer) close() {
	for _, held := range r.held {
		held.Release()
	}
}

// resultRows is how many rows are gathered before they are sent.
const resultRows = 8 * vector.Size

// rowReducer sends every row, up to a limit. Rows in order all come from the first thread.
type rowReducer struct {
	limit   int64
	taken   atomic.Int64
	buffers []*vector.Batch
	senders []func(int, *vector.Batch) error
}

func newRowReducer(f *fragment.Fragment, s Resources, out *output) *rowReducer {
	r := &rowReducer{limit: f.Limit}
	if r.limit < 0 {
		r.limit = math.MaxInt64
	}
	for range s.Threads {
		r.buffers, r.senders = append(r.buffers, vector.NewBatch(f.OutputTypes())), append(r.senders, out.sender())
	}
	return r
}

func (r *rowReducer) add(thread int, batch *vector.Batch, _ []int64) error {
	n := int64(batch.Rows)
	taken := r.taken.Add(n)
	if err := r.gather(thread, batch, int(max(0, min(n, r.limit-(taken-n))))); err != nil || taken < r.limit {
		return err
	}
	return exec.ErrEnough
}

// gather copies a batch's first rows in steps, since its rows may all share one long text.
func (r *rowReducer) gather(i int, batch *vector.Batch, rows int) error {
	step := max(1, batch.Rows/(1+batch.Size()/rpc.ResultBytes))
	for from := 0; from < rows; from += step {
		r.buffers[i].AppendRange(batch, from, min(from+step, rows))
		if r.buffers[i].Rows < resultRows && r.buffers[i].Size() < rpc.ResultBytes {
			continue
		}
		if err := r.flush(i); err != nil {
			return err
		}
	}
	return nil
}

func (r *rowReducer) flush(i int) error {
	defer r.buffers[i].Reset()
	return r.senders[i](0, r.buffers[i])
}

func (r *rowReducer) finish() error {
	for i := range r.buffers {
		if err := r.flush(i); err != nil {
			return err
		}
	}
	return nil
}

func (*rowReducer) close() {}
