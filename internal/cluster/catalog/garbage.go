package catalog

import (
	"context"
	"fmt"
	"slices"
	"time"
)

// Audit compares a node's extents in a folder with the table's record.
type Audit struct {
	Stamp Stamp // of the record; zero if the catalog does not know the folder
	// Garbage is the extents for which no commit names the node, or ever can.
	Garbage []string
	// Missing is those that the record has on the node, and that were not among its extents.
	Missing []string
}

// Audit takes extents that the caller has seen before the call.
//
// Garbage rests on a record that the nodes have confirmed, and that is rewritten by
// compare-and-set, which proves that it was current and ends the expired leases. A folder
// that the catalog does not know has no garbage.
func (c *Catalog) Audit(ctx context.Context, node, folder string, extents []string) (Audit, error) {
	return c.audit(ctx, node, folder, extents, time.Now())
}

// AuditAfterCrash is Audit for a caller that knows no writer to be alive.
func (c *Catalog) AuditAfterCrash(ctx context.Context, node, folder string, extents []string) (Audit, error) {
	return c.audit(ctx, node, folder, extents, time.Now().Add(2*leaseTime))
}

func (c *Catalog) audit(ctx context.Context, node, folder string, extents []string, now time.Time) (a Audit, err error) {
	if !IsFolder(folder) {
		return a, fmt.Errorf("%.60q is not a table's folder", folder)
	}
	edit := func(r *record) error {
		a = Audit{}
		if r.Folder != folder {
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
		a = r.audit(t, node, extents)
		if len(a.Garbage) == 0 && len(r.Leases) == leases {
			return errUnchanged
		}
		return nil
	}
	u := updater{catalog: c, key: folderKey(folder), checked: true, edit: edit}
	if err := retryOnConflict(ctx, u.attempt); err != nil {
		return Audit{}, err
	}
	return a, nil
}

func (r *record) audit(t *Table, node string, extents []string) Audit {
	a := Audit{Stamp: r.stamp()}
	unlisted := make(map[string]bool, len(extents))
	for _, id := range extents {
		unlisted[id] = true
	}
	for _, e := range t.AllExtents() {
		if !slices.Contains(e.Nodes, node) {
			continue
		}
		if !unlisted[e.ID] {
			a.Missing = append(a.Missing, e.ID)
		}
		delete(unlisted, e.ID)
	}
	for _, id := range extents {
		if unlisted[id] && r.lease(TxnOf(id)) < 0 {
			a.Garbage = append(a.Garbage, id)
		}
	}
	return a
}
