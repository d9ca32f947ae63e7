package node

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
}

// Counters returns what the node is doing and has done.
func (n *Node) Counters() Counters {
	c := n.budget.counters()
	c.CPUBusy = n.gauge.Load().Busy
	return c
}
