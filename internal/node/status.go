package node

import (
	"context"

	"github.com/shirou/gopsutil/v3/cpu"
	"github.com/shirou/gopsutil/v3/mem"

	"github.com/scand-db/scand/internal/kernel"
	"github.com/scand-db/scand/internal/pack"
	"github.com/scand-db/scand/internal/wire"
)

// status reports the host's load. What the system hides, as a hardened unit may, is zero.
func (n *Node) status(ctx context.Context, _ *wire.Empty) (*wire.Status, error) {
	s := &wire.Status{Name: n.Store.Name(), Threads: int64(n.budget.threads), Kernels: kernel.Level(), Fragments: n.budget.fragments.Load()}
	// With no interval, this is the use since the last call: at most one announcement ago.
	if percent, err := cpu.PercentWithContext(ctx, 0, false); err == nil && len(percent) > 0 {
		s.CPUPercent = percent[0]
	}
	if memory, err := mem.VirtualMemoryWithContext(ctx); err == nil {
		s.MemoryTotal, s.MemoryAvailable = int64(memory.Total), int64(memory.Available)
	}
	spaces, err := n.Store.Space()
	for _, space := range spaces {
		s.Disks = append(s.Disks, wire.Disk(space))
	}
	return s, err
}

func (n *Node) announce(ctx context.Context) error {
	status, err := n.status(ctx, nil)
	if err != nil {
		return err
	}
	data, err := pack.Marshal(status)
	if err != nil {
		return err
	}
	return n.Conn.Publish(wire.AnnounceSubject, data)
}
