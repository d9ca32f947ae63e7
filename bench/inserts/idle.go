package main

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/scand-db/scand/bench/internal/rig"
	"github.com/scand-db/scand/internal/cluster/catalog"
)

const (
	// quietTime is longer than merging a full extent takes, so no merge is under way
	// in a table that has not changed for so long.
	quietTime   = 2 * time.Second
	idleTimeout = 2 * time.Minute
)

// awaitIdle returns the table once the daemon has sealed it and stopped changing it.
func awaitIdle(ctx context.Context, r *rig.Rig) (*catalog.Table, error) {
	var version int64
	for start := time.Now(); time.Since(start) < idleTimeout; {
		t, err := r.Table(ctx, table)
		if err != nil {
			return nil, err
		}
		if t.Version == version && !slices.ContainsFunc(t.Extents, func(e catalog.Extent) bool { return e.Staged }) {
			return t, nil
		}
		version = t.Version
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(quietTime):
		}
	}
	return nil, fmt.Errorf("the daemon has not sealed the table %s after the last insert", idleTimeout)
}
