package engine

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/frontend/exec"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/sys/safely"
	"github.com/scand-db/scand/transport"
)

// remoteScan is a fragment's run on one node, as far as its results were used.
type remoteScan struct {
	node       string
	handedBack bool
	sent       int64 // bytes
	stats      fragment.Stats
	marks      []byte
}

func (s remoteScan) place() string {
	if s.handedBack {
		return "frontend for " + s.node
	}
	return "node " + s.node
}

// distributedScan is a fragment at work on all its nodes.
type distributedScan struct {
	*execution
	table   *catalog.Table
	request rpc.Scan
	builds  []*rpc.Result
	in      *resultMerger
	tracker *tracker
	// opening counts the nodes that have yet to hold their extents, unless the statement does.
	opening *sync.WaitGroup

	mu    sync.Mutex
	scans []remoteScan
}

// scan runs a fragment on one copy of each of t's extents, and adds the results to
// steps. None is added before all the extents are held. The fragment's positions are
// those of the table, also if t is a projection.
func (x *execution) scan(ctx context.Context, t *catalog.Table, request rpc.Scan, builds []*rpc.Result, steps *exec.Pipeline) ([]remoteScan, error) {
	request.Fragment.Columns = columnsIn(t, request.Fragment.Columns)
	request.Resumable, request.MayHandBack = replica.Replicated(t.Extents), x.embedded == nil
	list, err := x.assign(ctx, t)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	s := &distributedScan{execution: x, table: t, request: request, builds: builds}
	s.tracker = newTracker(ctx, t)
	s.request.Progress = s.tracker != nil
	s.in = &resultMerger{steps: steps, limited: request.Fragment.Limit != fragment.NoLimit, cancel: cancel}
	if !request.Resumable {
		s.opening = &sync.WaitGroup{}
		s.opening.Add(len(list))
	}
	_ = s.in.fail(x.picker.Run(ctx, list, s.work))
	slices.SortStableFunc(s.scans, func(a, b remoteScan) int { return cmp.Compare(a.node, b.node) })
	return s.scans, s.in.failure
}

// assign has the nodes hold a table with replicas first: that shows which are up and
// how busy, and keeps the copies that are not read at hand.
func (x *execution) assign(ctx context.Context, t *catalog.Table) ([]replica.Assignment, error) {
	if replica.Replicated(t.Extents) {
		if err := x.picker.Pin(ctx, t); err != nil {
			return nil, err
		}
	}
	return x.picker.Assign(t.Extents)
}

// firstRows returns the position in t of the first row of some of its extents.
func firstRows(t *catalog.Table, ids []string) (firsts []int64) {
	first, rows := make(map[string]int64, len(t.Extents)), int64(0)
	for _, e := range t.Extents {
		first[e.ID], rows = rows, rows+e.Rows
	}
	for _, id := range ids {
		firsts = append(firsts, first[id])
	}
	return firsts
}

func (s *distributedScan) work(ctx context.Context, h replica.Assignment) (finished int, err error) {
	request := s.request
	request.Extents = h.In(s.table.Folder)
	if request.Fragment.NumbersRows() {
		request.Firsts = firstRows(s.table, request.Extents.IDs)
	}
	stream, pinned, err := s.open(ctx, h.Node, &request)
	if stream != nil {
		defer stream.Close()
	}
	if s.opening != nil {
		_ = s.in.fail(err)
		s.opening.Done()
		s.opening.Wait()
	}
	if err != nil {
		return 0, err
	}
	r := s.newReceiver(h)
	defer r.close()
	err = safely.Run(func() error { return s.exchange(ctx, stream, pinned, &request, r) })
	s.mu.Lock()
	defer s.mu.Unlock()
	r.sent += stream.Received()
	s.stats.Add(r.stats)
	s.stats.BytesSent += r.sent
	if r.finished > 0 {
		s.scans = append(s.scans, r.remoteScan)
	}
	return r.finished, err
}

func (s *distributedScan) open(ctx context.Context, node string, request *rpc.Scan) (*transport.Stream, *rpc.Pinned, error) {
	stream, err := transport.Open(ctx, s.Conn(), node, rpc.OpScan)
	if err != nil {
		return nil, nil, err
	}
	if err := transport.Send(stream, request); err != nil {
		return stream, nil, err
	}
	pinned, err := rpc.Expect[rpc.Pinned](stream)
	if err != nil {
		return stream, nil, err
	}
	return stream, pinned, s.cluster.CheckPinned(ctx, s.table, node, *pinned)
}

// exchange waits for no other node, so queries cannot hold each other's memory in a ring.
func (s *distributedScan) exchange(ctx context.Context, stream *transport.Stream, pinned *rpc.Pinned, request *rpc.Scan, r *receiver) error {
	if pinned.HandBack != nil {
		r.handedBack = s.mayTakeBack(*pinned.HandBack, request)
		if r.handedBack {
			defer s.takingBack.Unlock()
		}
		if err := transport.Send(stream, &rpc.Decision{Take: r.handedBack}); err != nil {
			return err
		}
		if r.handedBack {
			return s.takeBack(ctx, request, r)
		}
	}
	for _, message := range s.builds {
		if err := transport.Send(stream, message); err != nil {
			return err
		}
	}
	for r.finished < len(r.extents) {
		result, err := rpc.Expect[rpc.Result](stream)
		if err != nil {
			return err
		}
		if err := r.take(result); err != nil {
			return err
		}
	}
	return nil
}

// Progress is how far a scan has come, in rows of the extents that its nodes are through
// with. A statement may have several scans, one after another.
type Progress struct {
	Table       string
	Rows, Total int64
}

type progressKey struct{}

// WithProgress returns a context whose statements call report as a scan starts, goes on
// and ends. The calls come from any goroutine, one at a time.
func WithProgress(ctx context.Context, report func(Progress)) context.Context {
	return context.WithValue(ctx, progressKey{}, report)
}

// tracker adds up the progress of a scan's nodes. A nil one is not wanted.
type tracker struct {
	report func(Progress)

	mu sync.Mutex
	Progress
	passed map[string]bool // extents, which a second replica may pass again
}

func newTracker(ctx context.Context, t *catalog.Table) *tracker {
	report, wanted := ctx.Value(progressKey{}).(func(Progress))
	if !wanted {
		return nil
	}
	p := &tracker{report: report, Progress: Progress{Table: t.Name}, passed: map[string]bool{}}
	p.Total, _ = t.Totals()
	report(p.Progress)
	return p
}

func (p *tracker) pass(extents []catalog.Extent) {
	if p == nil {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, e := range extents {
		if !p.passed[e.ID] {
			p.passed[e.ID], p.Rows = true, p.Rows+e.Rows
		}
	}
	p.report(p.Progress)
}
