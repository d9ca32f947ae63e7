package server

import (
	"sync"
	"time"

	"github.com/scand-db/scand/internal/sys/machine"
)

// Gauge measures the machine that a node runs on.
type Gauge interface {
	// Sample ends a period of measurement, and Load returns that of the last one.
	Sample()
	Load() machine.Load
	MemoryUse() (total, available int64)
}

// hostGauge reads the memory once a period at most, since every node asks the controller for its status each second.
type hostGauge struct {
	machine.Gauge

	mu               sync.Mutex
	read             time.Time
	total, available int64
}

func (g *hostGauge) MemoryUse() (total, available int64) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if time.Since(g.read) >= sampleEvery {
		g.total, g.available = machine.MemoryUse()
		g.read = time.Now()
	}
	return g.total, g.available
}
