package monitor

import (
	"context"

	"github.com/scand-db/scand/internal/cluster/repair"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/sys/metrics"
)

// collect reads the node's own counters at each scrape.
func (m *Monitor) collect(s metrics.Sink) {
	n, conn := m.daemon.Node, m.daemon.Conn
	now := n.Counters()
	s.With("node", n.Store.Name(), "kernels", kernel.Level()).Gauge("info", 1, "The node's name, and the kernels that it runs.")
	healthy := m.check(context.Background()) == nil
	s.Gauge("healthy", truth(healthy), "Whether /healthz answers ok.")
	s.Gauge("nats_connected", truth(conn.IsConnected()), "Whether the node is connected to NATS.")
	s.Counter("nats_reconnects", int64(conn.Stats().Reconnects), "Times that it has connected again.")

	s.Gauge("threads", float64(n.Threads), "Threads that compute.")
	s.Gauge("cpu_busy_ratio", now.CPUBusy, "The share of the node's CPUs that is in use, by any process.")
	s.Gauge("memory_budget_bytes", float64(n.Memory), "Memory for all of the node's work.")
	reserved, peak := n.Pool.Used()
	s.Gauge("memory_reserved_bytes", float64(reserved), "Memory that queries and writes have reserved.")
	s.Gauge("memory_reserved_peak_bytes", float64(peak), "The most that they have ever reserved.")
	s.Gauge("memory_cached_bytes", float64(n.Pool.Cached()), "Memory in cached footers and spare read buffers.")
	s.Gauge("spill_bytes", float64(n.Quota.Used()), "Bytes in temporary files.")
	s.Gauge("memory_granted_bytes", float64(now.MemoryInUse), "Memory that running fragments have been given.")

	s.Gauge("fragments_running", float64(now.Running), "Fragments at work.")
	s.Gauge("fragments_waiting", float64(now.Waiting), "Fragments in the queue.")
	s.Counter("fragments_accepted", now.Accepted, "Fragments that were admitted.")
	s.Counter("fragments_refused", now.Refused, "Fragments that the node had no room for.")
	s.Counter("fragments_failed", now.Failed, "Fragments that ended in an error.")
	s.Counter("fragments_evicted", now.Evicted, "Fragments that were ended since their reader had stalled.")
	s.Counter("fragments_handed_back", now.HandedBack, "Fragments that a frontend was given to run.")

	s.Counter("scanned_rows", now.RowsScanned, "Rows that statistics did not rule out.")
	s.Counter("read_bytes", now.BytesRead, "Bytes that scans have read from the disks.")
	s.Counter("sent_bytes", now.BytesSent, "Bytes of results.")
	s.Counter("stored_extents", now.ExtentsStored, "Extents written.")
	s.Counter("stored_bytes", now.BytesStored, "Bytes of the extents written.")
	s.Counter("compactions", now.Compactions, "Compactions that have committed.")
	s.Counter("damaged_reads", now.DamageSeen, "Reads that met a damaged extent.")
	s.Gauge("missing_extents", float64(now.MissingExtents), "Extents that the catalog has on this node, and its disks lack.")
	s.Gauge("tables_ahead_of_catalog", float64(now.TablesAhead), "Tables of which the disks have a commit that the catalog lacks.")
	s.Gauge("damaged_extents", float64(now.DamagedExtents), "Extents on this node that have failed their last check.")
	s.Gauge("disks_out", float64(now.DisksOut), "Disks that the node has taken out, since they hung or failed.")
	s.Counter("scrubbed_bytes", now.BytesScrubbed, "Bytes that the node has checked of its own accord.")
	collectRepairs(s, n.Repairs())

	spaces, _ := n.Store.Space() // scand_healthy shows the failure
	for i, space := range spaces {
		if space.Total == 0 { // it has been taken out
			continue
		}
		disk := s.With("disk", m.disks[i])
		disk.Gauge("disk_size_bytes", float64(space.Total), "The size of a disk's file system.")
		disk.Gauge("disk_free_bytes", float64(space.Free), "The room on it.")
	}
}

// collectRepairs gives the gauges of the whole cluster on the controller, and zeros on other nodes.
func collectRepairs(s metrics.Sink, r repair.State) {
	s.Gauge("repair_controller", truth(r.Leads), "Whether this node is the controller of repairs.")
	s.Gauge("repair_held_back", truth(r.HoldsBack), "Whether the controller holds back; frontend status says why.")
	s.Gauge("repair_pending_bytes", float64(r.PendingBytes), "Bytes of the extents that the controller has yet to repair or move.")
	s.Gauge("degraded_extents", float64(r.Degraded), "Extents of the cluster that have a whole copy, but too few.")
	s.Gauge("unavailable_extents", float64(r.Unavailable), "Extents of the cluster that have no whole copy on a node that is up.")
	s.Counter("repair_copies", r.Copies, "Copies that this node has restored or moved as the controller.")
	s.Counter("repair_bytes", r.Bytes, "Bytes of those copies.")
}

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
