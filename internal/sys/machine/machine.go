// Package machine says how much memory and CPU this process can have, from the host and
// from its cgroup. What the system hides, as a hardened unit may, is left out.
package machine

import (
	"os"
	"slices"

	"github.com/shirou/gopsutil/v3/mem"
)

// Memory returns the most that the process can use, or 0 if that is not known.
func Memory() int64 {
	total, _ := MemoryUse()
	return total
}

// MemoryUse returns Memory, and how much of it is available.
func MemoryUse() (total, available int64) {
	total, available = hostMemory()
	if host, err := mem.VirtualMemory(); err == nil && host.Total > 0 {
		total, available = int64(host.Total), int64(host.Available)
	}
	if limit, used := ownGroup().memory(); limit > 0 && (total == 0 || limit < total) {
		return limit, min(available, max(0, limit-used))
	}
	return total, available
}

// Seat is the CPUs on which a process may run.
type Seat struct {
	Host string `msgpack:"host"`
	CPUs []int  `msgpack:"cpus"`
}

// OwnSeat returns the seat of this process.
func OwnSeat() Seat {
	host, _ := os.Hostname() // without one, it shares with nobody
	return Seat{Host: host, CPUs: allowedCPUs()}
}

// Shares reports whether two processes compete for a CPU.
func (s Seat) Shares(other Seat) bool {
	return s.Host != "" && s.Host == other.Host && slices.ContainsFunc(s.CPUs, func(cpu int) bool { return slices.Contains(other.CPUs, cpu) })
}
