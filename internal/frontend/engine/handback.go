package engine

import (
	"context"
	"fmt"
	"sync"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/query/runner"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/internal/sys/machine"
	"github.com/scand-db/scand/internal/sys/sched"
	"github.com/scand-db/scand/ioengine"
	"github.com/scand-db/scand/layout"
)

// mayTakeBack reports whether the frontend has CPUs of its own, and room, for a scan
// that a node offers. If so it has locked takingBack: it runs one at a time.
func (s *distributedScan) mayTakeBack(saturated machine.Seat, request *rpc.Scan) bool {
	return !machine.OwnSeat().Shares(saturated) && runner.JoinMemory(request.Builds) <= s.Memory/4 && s.takingBack.TryLock()
}

// takeBack runs a node's scan with the node's code, on blocks that the node only reads.
func (s *distributedScan) takeBack(ctx context.Context, request *rpc.Scan, r *receiver) error {
	queue, err := ioengine.OpenDisk(s.space().Dir, ioengine.Options{Log: s.Log})
	if err != nil {
		return err
	}
	defer queue.Close()
	source := s.cluster.Source(ctx, r.node, s.table.Folder)
	defer func() { r.sent += source.Close() }()
	threads, perThread := runner.FitThreads(s.Memory/8, s.Threads)
	held := s.pool.Reserve("a scan that was handed back")
	held.Force(int64(threads)*perThread + runner.JoinMemory(request.Builds))
	defer held.Release()
	job := runner.Job{Request: request, Disks: 1, Receive: runner.Replay(s.builds), Resources: runner.ResourcesOf(threads, perThread)}
	job.Space = spill.Config{Dir: s.space().Dir, Quota: s.quota, Pool: s.pool, Workers: s.scheduler.Workers(job.Resources.Threads)}
	for _, e := range r.extents {
		job.Extents = append(job.Extents, func(ctx context.Context) (*ioengine.File, *layout.Footer, error) {
			file := queue.Borrow(fmt.Sprintf("node %s: tables/%s/%s.extent", r.node, s.table.Folder, e.ID), source.File(e.ID, e.Bytes), e.Bytes)
			footer, err := layout.ReadFooter(ctx, file)
			return file, footer, errkind.InExtent(e.ID, err)
		})
	}
	var mu sync.Mutex
	job.Send = func(result *rpc.Result) error {
		mu.Lock()
		defer mu.Unlock()
		return r.take(ctx, result)
	}
	return job.Run(sched.WithWorkers(ctx, job.Space.Workers))
}
