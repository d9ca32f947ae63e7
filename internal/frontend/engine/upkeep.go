package engine

import (
	"context"
	"time"

	"github.com/scand-db/scand/internal/query/spill"
)

const (
	// upkeepEvery is about how long a daemon lets staged rows lie too.
	upkeepEvery = 5 * time.Second
	// sweepEvery is a daemon's too.
	sweepEvery = time.Minute
)

// KeepUp does an embedded node's maintenance until ctx ends. It is for a process that runs
// for long, since otherwise that happens only around writes.
func (e *Engine) KeepUp(ctx context.Context) {
	if e.embedded != nil {
		e.keepUp(ctx, time.Tick(upkeepEvery), time.Tick(sweepEvery))
	}
}

func (e *Engine) keepUp(ctx context.Context, upkeeps, sweeps <-chan time.Time) {
	for {
		select {
		case <-upkeeps:
			_ = e.withMaintenance(ctx, func() error { return nil }) // which has no error but this function's
		case <-sweeps:
			e.warn(ctx, "sweeping failed", e.withMaintenance(ctx, func() error { return e.embedded.Node.Sweep(ctx) }))
		case <-ctx.Done():
			return
		}
	}
}

// Space returns where temporary files go, and how much room they have.
func (e *Engine) Space() spill.Config {
	return spill.Config{Dir: e.SpillDir, Quota: e.quota, Pool: e.pool}
}
