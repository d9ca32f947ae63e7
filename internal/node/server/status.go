package server

import (
	"context"

	"github.com/scand-db/scand/internal/cluster/msgpack"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/sys/machine"
)

func (n *Node) status(_ context.Context, request *rpc.StatusRequest) (*rpc.Status, error) {
	c := n.Counters()
	s := &rpc.Status{Name: n.Store.Name(), Threads: int64(n.budget.threads), Kernels: kernel.Level(), Fragments: c.Running + c.Waiting, CPUPercent: 100 * c.CPUBusy}
	s.MemoryTotal, s.MemoryAvailable = machine.MemoryUse()
	if problem := n.Problem(); problem != nil && request.Problem {
		s.Problem = problem.Error()
	}
	spaces, err := n.Store.Space()
	for _, space := range spaces {
		s.Disks = append(s.Disks, rpc.Disk(space))
	}
	return s, err
}

func (n *Node) announce(ctx context.Context) error {
	status, err := n.status(ctx, &rpc.StatusRequest{})
	if err != nil {
		return err
	}
	data, err := msgpack.Marshal(status)
	if err != nil {
		return err
	}
	return n.Conn.Publish(rpc.AnnounceSubject, data)
}
