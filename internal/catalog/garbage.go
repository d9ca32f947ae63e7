package catalog

import (
	"context"
	"fmt"
	"slices"
	"time"
)

// Garbage returns those of a node's extents in a folder for which no commit names that
// node, or ever can.
// The caller must have seen the extents before the call.
//
// The verdict rests on a record that is rewritten by compare-and-set, which proves
// that it was current and ends the expired leases. A folder that the catalog does
// not know has no garbage.
func (c *Catalog) Garbage(ctx context.Context, node, folder string, extents []string) ([]string, error) {
	return c.garbage(ctx, node, folder, extents, time.Now())
}

// GarbageAfterCrash is Garbage for a caller that knows no writer to be alive.
func (c *Catalog) GarbageAfterCrash(ctx context.Context, node, folder string, extents []string) ([]string, error) {
	return c.garbage(ctx, node, folder, extents, time.Now().Add(2*leaseTime))
}

func (c *Catalog) garbage(ctx context.Context, node, folder string, extents []string, now time.Time) (garbage []string, err error) {
	if !IsFolder(folder) {
		return nil, fmt.Errorf("%.60q is not a table's folder", folder)
	}
	_, err = c.update(ctx, folderKey(folder), "", func(r *record) error {
		if garbage = nil; r.Folder != folder {
			return errUnchanged
		}
		leases := len(r.Leases)
		r.expire(now)
		if err := c.dropAbandoned(ctx, r); err != nil {
			return err
		}
		t, err := c.expand(ctx, r)
		if err != nil {
			return err
		}
		live := make(map[string]bool, len(t.Extents))
		for _, e := range t.AllExtents() {
			live[e.ID] = slices.Contains(e.Nodes, node)
		}
		garbage = slices.DeleteFunc(slices.Clone(extents), func(id string) bool { return live[id] || r.lease(beforeHyphen(id)) >= 0 })
		if len(garbage) == 0 && len(r.Leases) == leases {
			return errUnchanged
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return garbage, nil
}
