package server

import (
	"errors"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/layout"
)

// Counters is a snapshot of a node's work.
type Counters struct {
	Running, Waiting int64 // fragments, now
	MemoryInUse      int64 // bytes that the running ones were given
	CPUBusy          float64

	// Fragments since the start.
	Accepted, Refused, Failed int64
	Evicted                   int64 // for a reader that stalled
	HandedBack                int64

	RowsScanned, BytesRead, BytesSent int64
	ExtentsStored, BytesStored        int64
	Compactions                       int64
	DamageSeen                        int64 // reads that met a damaged extent

	MissingExtents int64 // that the catalog has on this node, and its disks lack
	TablesAhead    int64 // of which the disks have a commit that the catalog lacks
}

// Counters returns what the node is doing and has done.
func (n *Node) Counters() Counters {
	c := n.budget.counters()
	c.CPUBusy = n.gauge.Load().Busy
	c.MissingExtents, c.TablesAhead = n.tables.problems()
	return c
}

func (n *Node) countResult(r *rpc.Result) {
	n.budget.count(func(c *Counters) {
		for _, block := range r.Blocks {
			c.BytesSent += int64(len(block))
		}
		if r.Stats != nil {
			c.RowsScanned, c.BytesRead = c.RowsScanned+r.Stats.RowsScanned, c.BytesRead+r.Stats.BytesRead
		}
	})
}

// noteDamage tells the operator of a damaged extent, which a replica may be hiding from users.
func (n *Node) noteDamage(err error) {
	if errors.Is(err, layout.ErrDamaged) {
		n.budget.count(func(c *Counters) { c.DamageSeen++ })
		n.Log.Error("an extent is damaged; run frontend repair", "error", err)
	}
}
