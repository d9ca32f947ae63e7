package engine

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/query/exec"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/sys/safely"
	"github.com/scand-db/scand/layout"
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
	scans []*remoteScan
}

// newScan returns a scan of t, which is nil for a union. The fragment's positions are those
// of the table, also if t is a projection. The context ends when the scan fails.
func (x *execution) newScan(ctx context.Context, t *catalog.Table, request rpc.Scan, builds []*rpc.Result, steps *exec.Pipeline) (*distributedScan, context.Context) {
	request.Fragment.Columns = columnsIn(t, request.Fragment.Columns)
	s := &distributedScan{execution: x, table: t, request: request, builds: builds, tracker: newTracker(ctx, t)}
	s.request.Progress = s.tracker != nil
	s.request.ReadsFormat = layout.LatestVersion
	ctx, cancel := context.WithCancelCause(ctx)
	s.in = &resultMerger{steps: steps, limited: request.Fragment.Limit != fragment.NoLimit, cancel: cancel}
	return s, ctx
}

// end takes the outcome of the scan's work, and returns the first failure of all.
func (s *distributedScan) end(err error) ([]*remoteScan, error) {
	_ = s.in.fail(err)
	s.in.cancel(nil)
	slices.SortStableFunc(s.scans, func(a, b *remoteScan) int { return cmp.Compare(a.node, b.node) })
	return s.scans, s.in.failure
}

// scan runs a fragment on one copy of each of t's extents, and adds the results to
// steps. None is added before all the extents are held.
func (x *execution) scan(ctx context.Context, t *catalog.Table, request rpc.Scan, builds []*rpc.Result, steps *exec.Pipeline) ([]*remoteScan, error) {
	request.Resumable, request.MayHandBack = replica.Replicated(t.Extents), x.embedded == nil
	list, err := x.assign(ctx, t)
	if err != nil {
		return nil, err
	}
	s, ctx := x.newScan(ctx, t, request, builds, steps)
	if !request.Resumable {
		s.opening = &sync.WaitGroup{}
		s.opening.Add(len(list))
	}
	return s.end(x.picker.Run(ctx, list, s.work))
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

// locate names some of t's extents for a fragment, and gives the position in t of the first
// row of each, if the fragment needs that. t is nil for a union.
func locate(t *catalog.Table, extents []catalog.Extent, f *fragment.Fragment) (_ rpc.Extents, firsts []int64) {
	if t == nil {
		return rpc.Extents{}, nil
	}
	if f.NumbersRows() {
		first, rows := make(map[string]int64, len(t.Extents)), int64(0)
		for _, e := range t.Extents {
			rows += e.Skipped
			first[e.ID], rows = rows, rows+e.Rows
		}
		for _, e := range extents {
			firsts = append(firsts, first[e.ID])
		}
	}
	return replica.Assignment{Extents: extents}.WithMarksIn(t.Folder), firsts
}

func (s *distributedScan) work(ctx context.Context, h replica.Assignment) (finished int, err error) {
	request := s.request
	request.Extents, request.Firsts = locate(s.table, h.Extents, &request.Fragment)
	stream, pinned, err := s.open(ctx, h.Node, &request)
	if err == nil {
		err = s.cluster.CheckPinned(ctx, s.table, h.Node, *pinned)
	}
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
	r := s.newReceiver(h, request.Resumable)
	defer r.close()
	err = safely.Run(func() error { return s.converse(ctx, stream, pinned, &request, r) })
	s.account(ctx, r, stream)
	if r.finished > 0 {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.scans = append(s.scans, &r.remoteScan)
	}
	return r.finished, err
}

// account adds a node's work to the statement's. Samples and statistics scan no rows for it.
func (s *distributedScan) account(ctx context.Context, r *receiver, stream *transport.Stream) {
	r.sent += stream.Received()
	work := r.stats
	if f := &s.request.Fragment; f.StatsOnly {
		work = fragment.Stats{}
	} else if f.Sample != 0 {
		work.RowsScanned = 0
	}
	noteTraffic(ctx, r.node, work, r.sent)
	s.counting.Lock()
	defer s.counting.Unlock()
	s.stats.Add(work)
	s.stats.BytesSent += r.sent
}

func (s *distributedScan) open(ctx context.Context, node string, request *rpc.Scan) (*transport.Stream, *rpc.Pinned, error) {
	request.Warn = true
	stream, err := transport.Ask(ctx, s.Conn(), node, rpc.OpScan, request)
	if err != nil {
		return nil, nil, err
	}
	pinned, err := rpc.Expect[rpc.Pinned](stream)
	return stream, pinned, err
}

// converse sends a node its build sides, and takes its results.
func (s *distributedScan) converse(ctx context.Context, stream *transport.Stream, pinned *rpc.Pinned, request *rpc.Scan, r *receiver) error {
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
	if err := sendAll(stream, s.builds); err != nil {
		return err
	}
	for !r.done {
		result, err := rpc.Expect[rpc.Result](stream)
		if err != nil {
			return err
		}
		if err := r.take(ctx, result); err != nil {
			return err
		}
	}
	return nil
}

// sendAll sends some messages in few frames.
func sendAll(stream *transport.Stream, messages []*rpc.Result) error {
	for i, message := range messages {
		if i == len(messages)-1 {
			return transport.Send(stream, message)
		}
		if err := transport.Queue(stream, message, transport.MaxPack); err != nil {
			return err
		}
	}
	return nil
}

// scanInto runs a fragment over t, and passes its results through a pipeline that has yet to be given its Inputs and its Space.
func (x *execution) scanInto(ctx context.Context, t *catalog.Table, f *fragment.Fragment, c exec.Config) error {
	c.Inputs, c.Space = f.OutputTypes(), x.space()
	steps, err := exec.New(ctx, c)
	if err != nil {
		return err
	}
	defer steps.Close()
	if _, err := x.scan(ctx, t, rpc.Scan{Fragment: *f}, nil, steps); err != nil {
		return err
	}
	return steps.Finish()
}
