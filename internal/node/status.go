package node

import (
	"context"

	"github.com/scand-db/scand/internal/kernel"
	"github.com/scand-db/scand/internal/machine"
	"github.com/scand-db/scand/internal/pack"
	"github.com/scand-db/scand/internal/wire"
)

func (n *Node) status(_ context.Context, request *wire.StatusRequest) (*wire.Status, error) {
	c := n.Counters()
	s := &wire.Status{Name: n.Store.Name(), Threads: int64(n.budget.threads), Kernels: kernel.Level(), Fragments: c.Running + c.Waiting, CPUPercent: 100 * c.CPUBusy}
	s.MemoryTotal, s.MemoryAvailable = machine.MemoryUse()
	if problem := n.Problem(); problem != nil && request.Problem {
		s.Problem = problem.Error()
	}
	spaces, err := n.Store.Space()
	for _, space := range spaces {
		s.Disks = append(s.Disks, wire.Disk(space))
	}
	return s, err
}

func (n *Node) announce(ctx context.Context) error {
	status, err := n.status(ctx, &wire.StatusRequest{})
	if err != nil {
		return err
	}
	data, err := pack.Marshal(status)
	if err != nil {
		return err
	}
	return n.Conn.Publish(wire.AnnounceSubject, data)
}
