package engine

import (
	"context"
	"time"

	"github.com/scand-db/scand/internal/query/spill"
)

// upkeepEvery is about how long a daemon lets staged rows lie too.
const upkeepEvery = 5 * time.Second

// KeepUp does an embedded node's maintenance until ctx ends. It is for a process that runs
// for long, since otherwise that happens only around writes.
func (e *Engine) KeepUp(ctx context.Context) {
	for ticks := time.Tick(upkeepEvery); e.embedded != nil; {
		select {
		case <-ticks:
			_ = e.withMaintenance(ctx, func() error { return nil }) // which has no error but this function's
		case <-ctx.Done():
			return
		}
	}
}

// Space returns where temporary files go, and how much room they have.
func (e *Engine) Space() spill.Config { return spill.Config{Dir: e.SpillDir, Quota: e.quota, Pool: e.pool} }
