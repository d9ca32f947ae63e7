package server

import (
	"context"
	"errors"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/query/runner"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/sys/sched"
	"github.com/scand-db/scand/internal/sys/warning"
	"github.com/scand-db/scand/pushdown"
	"github.com/scand-db/scand/transport"
)

// A fragment is short if statistics leave it so little to read, in so few extents.
const (
	shortBytes   = 4 << 20
	shortExtents = 256
)

func (n *Node) serveScan(ctx context.Context, s *transport.Stream) error {
	request, err := rpc.Expect[rpc.Scan](s)
	if err != nil {
		return err
	}
	j := runner.Job{Request: request, Hub: n.hub, Sharing: n.budget.sharing}
	for _, extents := range request.AllExtents() {
		pin, missing := n.Store.Pin(extents.Folder, extents.IDs)
		if pin == nil {
			return transport.Send(s, &rpc.Pinned{FirstMissing: missing})
		}
		defer pin.Release()
		j.Inputs = append(j.Inputs, pin.Extents)
	}
	j.Inputs, j.Extents = j.Inputs[:len(request.Inputs)], j.Inputs[len(request.Inputs)]
	isShort := func() bool {
		if len(j.Extents) > shortExtents || request.Team != nil {
			return false
		}
		bytes, err := pushdown.Weigh(ctx, &request.Fragment, j.Extents, request.Extents.Marks)
		return err != nil || bytes <= shortBytes
	}
	if handed, err := n.handBack(ctx, s, j, isShort); handed || err != nil {
		return err
	}
	return n.run(ctx, s, j, isShort)
}

// run waits for the fragment's turn, and runs it here.
func (n *Node) run(ctx context.Context, s *transport.Stream, j runner.Job, isShort func() bool) error {
	share, err := n.budget.acquire(ctx, demand{joins: runner.JoinMemory(j.Request.Builds), isShort: isShort, evict: s.Abort})
	if err != nil {
		return err
	}
	defer share.release()
	defer context.AfterFunc(n.Store.UntilDiskFails(), share.release)() // the fragment may hang on, and must not shut others out
	if bytes := sentBytes(j.Request.Builds); bytes > 0 {
		if err := s.Widen(bytes); err != nil {
			return err
		}
	}
	j.Disks, j.Resources = n.Store.Disks(), share.Resources
	j.Space = spill.Config{Dir: n.Store.SpillDir(), Quota: n.Quota, Pool: n.Pool, Workers: n.Scheduler.Workers(share.Threads)}
	j.Receive = func() (r *rpc.Result, _ error) {
		err := share.awaiting(func() (err error) {
			r, err = rpc.Expect[rpc.Result](s)
			return err
		})
		return r, err
	}
	var warnings warning.List
	if j.Request.Warn {
		ctx = warning.To(ctx, &warnings)
	}
	j.Send = func(r *rpc.Result) error {
		n.countResult(r)
		// They cannot wait for the last result, which a query with a LIMIT does not read.
		if !r.Ready {
			r.Warnings = warnings.Unsent()
		}
		return share.awaiting(func() error { return transport.Send(s, r) })
	}
	ctx, release := memory.WithScratch(sched.WithWorkers(ctx, j.Space.Workers), n.Pool)
	defer release()
	if err = j.Run(ctx); err != nil && ctx.Err() == nil {
		n.budget.count(func(c *Counters) { c.Failed++ })
		n.noteDamage(err)
	}
	return err
}

// sentBytes is more than most build sides take as messages, or 0 if there are none.
func sentBytes(builds []rpc.Build) (bytes int64) {
	const overhead = 1 << 10
	for _, b := range builds {
		bytes += b.Bytes + overhead
	}
	return bytes
}

// servePin holds extents for a query of several scans, until its frontend lets go.
func (n *Node) servePin(ctx context.Context, s *transport.Stream) error {
	request, err := rpc.Expect[rpc.Pin](s)
	if err != nil {
		return err
	}
	if len(request.Each) > rpc.MaxEach {
		return errTooManyTables
	}
	reply, release := n.pin(request)
	defer release()
	for i := range request.Each {
		one, release := n.pin(&request.Each[i])
		defer release()
		reply.Each = append(reply.Each, one)
	}
	if err := transport.Send(s, &reply); err != nil || reply.FirstMissing != "" {
		return err
	}
	<-ctx.Done()
	return ctx.Err()
}

func (n *Node) pin(request *rpc.Pin) (_ rpc.Pinned, release func()) {
	reply := rpc.Pinned{JoinMemory: n.budget.forJoins}
	pin, lacking := n.Store.PinSome(request.Folder, request.IDs)
	if request.AllowMissing {
		reply.Missing, reply.Slowness = lacking, n.slowness()
	} else if len(lacking) > 0 {
		reply.FirstMissing = lacking[0]
	}
	return reply, pin.Release
}

// slowness is about how long a byte takes here, against an idle node with one disk.
func (n *Node) slowness() float64 {
	const leastShare = 0.1
	c := n.budget.counters()
	return float64(1+c.Running+c.Waiting) / max(leastShare, 1-n.gauge.Load().Taken) / float64(n.Store.Disks())
}

func (n *Node) weigh(ctx context.Context, request *rpc.Scan) (*rpc.Weight, error) {
	pin, missing := n.Store.Pin(request.Extents.Folder, request.Extents.IDs)
	if pin == nil {
		return &rpc.Weight{Pinned: rpc.Pinned{FirstMissing: missing}}, nil
	}
	defer pin.Release()
	if len(request.Builds) > 0 {
		return nil, errors.New("a fragment is weighed without its joins")
	}
	bytes, err := pushdown.Weigh(ctx, &request.Fragment, pin.Extents, request.Extents.Marks)
	return &rpc.Weight{Bytes: bytes}, err
}
