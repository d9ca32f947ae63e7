package server

import "github.com/scand-db/scand/internal/sys/machine"

// Gauge measures the machine that a node runs on.
type Gauge interface {
	// Sample ends a period of measurement, and Load returns that of the last one.
	Sample()
	Load() machine.Load
	MemoryUse() (total, available int64)
}

type hostGauge struct{ machine.Gauge }

func (*hostGauge) MemoryUse() (total, available int64) { return machine.MemoryUse() }
