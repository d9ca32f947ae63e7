package monitor

import (
	"context"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/scand-db/scand/internal/data/kernel"
)

// collector reads the node's own counters at each scrape.
type collector struct {
	*Monitor
	disks []string
}

// Describe announces nothing, which tells the registry not to expect a fixed set.
func (collector) Describe(chan<- *prometheus.Desc) {}

// Collect sends every metric of scand's own.
func (c collector) Collect(out chan<- prometheus.Metric) {
	n, conn := c.daemon.Node, c.daemon.Conn
	s, now := sink{out: out}, n.Counters()
	s.with("node", n.Store.Name(), "kernels", kernel.Level()).gauge("info", 1, "The node's name, and the kernels that it runs.")
	healthy := c.check(context.Background()) == nil
	s.gauge("healthy", truth(healthy), "Whether /healthz answers ok.")
	s.gauge("nats_connected", truth(conn.IsConnected()), "Whether the node is connected to NATS.")
	s.counter("nats_reconnects", int64(conn.Stats().Reconnects), "Times that it has connected again.")

	s.gauge("threads", float64(n.Threads), "Threads that compute.")
	s.gauge("cpu_busy_ratio", now.CPUBusy, "The share of the node's CPUs that is in use, by any process.")
	s.gauge("memory_budget_bytes", float64(n.Memory), "Memory for all of the node's work.")
	reserved, peak := n.Pool.Used()
	s.gauge("memory_reserved_bytes", float64(reserved), "Memory that queries and writes have reserved.")
	s.gauge("memory_reserved_peak_bytes", float64(peak), "The most that they have ever reserved.")
	s.gauge("memory_cached_bytes", float64(n.Pool.Cached()), "Memory in cached footers and spare read buffers.")
	s.gauge("spill_bytes", float64(n.Quota.Used()), "Bytes in temporary files.")
	s.gauge("memory_granted_bytes", float64(now.MemoryInUse), "Memory that running fragments have been given.")

	s.gauge("fragments_running", float64(now.Running), "Fragments at work.")
	s.gauge("fragments_waiting", float64(now.Waiting), "Fragments in the queue.")
	s.counter("fragments_accepted", now.Accepted, "Fragments that were admitted.")
	s.counter("fragments_refused", now.Refused, "Fragments that the node had no room for.")
	s.counter("fragments_failed", now.Failed, "Fragments that ended in an error.")
	s.counter("fragments_evicted", now.Evicted, "Fragments that were ended since their reader had stalled.")
	s.counter("fragments_handed_back", now.HandedBack, "Fragments that a frontend was given to run.")

	s.counter("scanned_rows", now.RowsScanned, "Rows that statistics did not rule out.")
	s.counter("read_bytes", now.BytesRead, "Bytes that scans have read from the disks.")
	s.counter("sent_bytes", now.BytesSent, "Bytes of results.")
	s.counter("stored_extents", now.ExtentsStored, "Extents written.")
	s.counter("stored_bytes", now.BytesStored, "Bytes of the extents written.")
	s.counter("compactions", now.Compactions, "Compactions that have committed.")
	s.counter("damaged_reads", now.DamageSeen, "Reads that met a damaged extent.")
	s.gauge("missing_extents", float64(now.MissingExtents), "Extents that the catalog has on this node, and its disks lack.")
	s.gauge("tables_ahead_of_catalog", float64(now.TablesAhead), "Tables of which the disks have a commit that the catalog lacks.")

	spaces, _ := n.Store.Space() // scand_healthy shows the failure
	for i, space := range spaces {
		disk := s.with("disk", c.disks[i])
		disk.gauge("disk_size_bytes", float64(space.Total), "The size of a disk's file system.")
		disk.gauge("disk_free_bytes", float64(space.Free), "The room on it.")
	}
}

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// sink names metrics as Prometheus expects.
type sink struct {
	out    chan<- prometheus.Metric
	labels prometheus.Labels
}

// with takes names and values in turn.
func (s sink) with(pairs ...string) sink {
	s.labels = prometheus.Labels{}
	for i := 0; i < len(pairs); i += 2 {
		s.labels[pairs[i]] = pairs[i+1]
	}
	return s
}

func (s sink) gauge(name string, value float64, help string) {
	s.send(name, prometheus.GaugeValue, value, help)
}

func (s sink) counter(name string, value int64, help string) {
	s.send(name+"_total", prometheus.CounterValue, float64(value), help)
}

func (s sink) send(name string, kind prometheus.ValueType, value float64, help string) {
	desc := prometheus.NewDesc("scand_"+name, help, nil, s.labels)
	metric, err := prometheus.NewConstMetric(desc, kind, value)
	if err != nil { // a folder's name may not be UTF-8
		metric = prometheus.NewInvalidMetric(desc, err)
	}
	s.out <- metric
}
