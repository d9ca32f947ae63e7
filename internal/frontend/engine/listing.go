package engine

import (
	"context"
	"fmt"
	"sync"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/sys/memory"
)

// A statement reads its tables as outlines, and lists only the extents that it needs.

const (
	// copyBytes is what a scan spends on each extent besides its entry, to share them out, pin and name them.
	copyBytes = 768
	// smallListing is the memory that a list takes whatever the pool has left.
	smallListing = 8 << 20
)

// listings is the lists of extents that last as long as a statement.
type listings struct {
	mu    sync.Mutex
	held  []*memory.Reservation
	whole map[*catalog.Table]*catalog.Table // by outline, so that the scans of one table share their pins
}

// close gives back all that the execution holds.
func (x *execution) close() {
	x.hints.Wait()
	x.picker.Release()
	x.listings.mu.Lock()
	defer x.listings.mu.Unlock()
	for _, held := range x.listings.held {
		held.Release()
	}
	x.listings.held, x.listings.whole = nil, nil
}

// reserving returns f with a limit on memory, and the reservation that the caller must release.
func (x *execution) reserving(t *catalog.Table, f catalog.Filter) (catalog.Filter, *memory.Reservation) {
	held := x.pool.Reserve(fmt.Sprintf("the list of the extents of table %q", t.Name))
	f.Reserve = func(extents int, bytes int64) error {
		bytes += int64(extents) * copyBytes
		if bytes <= smallListing {
			return nil
		}
		return held.Resize(bytes)
	}
	return f, held
}

// list returns a table or a projection with the extents that a filter admits.
func (x *execution) list(ctx context.Context, t *catalog.Table, f catalog.Filter) (*catalog.Table, error) {
	f, held := x.reserving(t, f)
	listed, err := x.catalog.List(ctx, t, f)
	if held.Size() > 0 {
		x.listings.mu.Lock()
		defer x.listings.mu.Unlock()
		x.listings.held = append(x.listings.held, held)
	}
	return listed, err
}

// whole gives an outline all its extents, and returns any other table as it is.
func (x *execution) whole(ctx context.Context, t *catalog.Table) (*catalog.Table, error) {
	l := &x.listings
	if !t.IsOutline() {
		return t, nil
	}
	l.mu.Lock()
	listed := l.whole[t]
	l.mu.Unlock()
	if listed != nil {
		return listed, nil
	}
	listed, err := x.list(ctx, t, catalog.Filter{})
	if err != nil {
		return nil, err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.whole == nil {
		l.whole = map[*catalog.Table]*catalog.Table{}
	}
	l.whole[t] = listed
	return listed, nil
}

// extentSample is evenly spaced extents of those that a filter admits, with the first and the last.
type extentSample struct {
	*catalog.Table
	rows     int64 // that are live in these
	admitted int64 // that are live in all
}

func (x *execution) sampleOf(ctx context.Context, t *catalog.Table, f catalog.Filter) (s extentSample, err error) {
	if !f.AdmitsAll() {
		f, held := x.reserving(t, f)
		defer held.Release()
		if t, err = x.catalog.List(ctx, t, f); err != nil {
			return s, err
		}
	}
	if s.Table, err = x.catalog.Sample(ctx, t, sampledExtents); err != nil {
		return s, err
	}
	s.rows, _ = s.Totals()
	s.admitted, _ = t.Totals()
	return s, nil
}
