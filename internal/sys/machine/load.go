package machine

import (
	"fmt"
	"sync"
	"syscall"
	"time"

	"github.com/shirou/gopsutil/v3/cpu"
)

// Load is shares, from 0 to 1, of the CPU that the process may use.
type Load struct {
	Busy  float64 // used by anyone
	Taken float64 // used by other processes
}

// Gauge measures the load between its samples. The zero value is ready.
type Gauge struct {
	mu   sync.Mutex
	last sample
	load Load
}

// sample is seconds of CPU so far.
type sample struct {
	at           time.Time
	busy, total  float64 // of the process's CPUs, by the host's count
	own, starved float64
}

// Sample ends a period of measurement, and starts the next.
func (g *Gauge) Sample() {
	cpus, group := allowedCPUs(), ownGroup()
	now := takeSample(cpus, group)
	g.mu.Lock()
	defer g.mu.Unlock()
	if !g.last.at.IsZero() {
		g.load = between(g.last, now, float64(max(1, len(cpus))), group.quota())
	}
	g.last = now
}

// Load returns the load of the last period.
func (g *Gauge) Load() Load {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.load
}

func takeSample(cpus []int, g group) sample {
	s := sample{at: time.Now(), starved: g.starved()}
	var usage syscall.Rusage
	if syscall.Getrusage(syscall.RUSAGE_SELF, &usage) == nil {
		s.own = time.Duration(usage.Utime.Nano() + usage.Stime.Nano()).Seconds()
	}
	allowed := map[string]bool{}
	for _, n := range cpus {
		allowed[fmt.Sprint("cpu", n)] = true
	}
	times, _ := cpu.Times(true) // if they are hidden, the cgroup's pressure remains
	for _, t := range times {
		if allowed[t.CPU] {
			busy := t.User + t.Nice + t.System + t.Irq + t.Softirq + t.Steal
			s.busy, s.total = s.busy+busy, s.total+busy+t.Idle+t.Iowait
		}
	}
	return s
}

func between(a, b sample, cpus, quota float64) Load {
	seconds := max(b.at.Sub(a.at).Seconds(), 1e-3)
	own := (b.own - a.own) / seconds
	var host float64
	if b.total > a.total {
		host = (b.busy - a.busy) / (b.total - a.total)
	}
	taken := max(0, host-own/cpus, (b.starved-a.starved)/seconds)
	if quota > 0 {
		cpus = min(cpus, quota)
	}
	return Load{Busy: min(1, max(host, own/cpus, taken)), Taken: min(1, taken)}
}
