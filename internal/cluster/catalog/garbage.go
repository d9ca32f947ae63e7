package catalog

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"
)

// Audit compares a node's extents in a folder with the table's record.
type Audit struct {
	Stamp Stamp // of the record; zero if the catalog does not know the folder
	// Garbage is the extents for which no commit names the node, or ever can.
	Garbage []string
	// Missing is those that the record has on the node, and that the node lacks, in order.
	Missing []string
}

// Files is what a node has in a folder.
type Files struct {
	// Changed has the extents that have come or gone since the ledger's last audit, or all that there
	// are at its first. The caller must have seen them before the call.
	Changed []string
	Has     func(extent string) bool
	// AfterCrash says that no writer is alive.
	AfterCrash bool
}

// Audit is the first audit of a ledger.
func (c *Catalog) Audit(ctx context.Context, node, folder string, extents []string) (Audit, error) {
	return c.NewLedger(node, folder).Audit(ctx, filesOf(extents, false))
}

// AuditAfterCrash is Audit for a caller that knows no writer to be alive.
func (c *Catalog) AuditAfterCrash(ctx context.Context, node, folder string, extents []string) (Audit, error) {
	return c.NewLedger(node, folder).Audit(ctx, filesOf(extents, true))
}

func filesOf(extents []string, afterCrash bool) Files {
	sorted := slices.Sorted(slices.Values(extents))
	return Files{Changed: extents, AfterCrash: afterCrash, Has: func(extent string) bool {
		_, found := slices.BinarySearch(sorted, extent)
		return found
	}}
}

// Audit looks only at the extents that have changed, on the disks or in the record, and at those
// on which the two disagreed before.
//
// Garbage rests on a record that the nodes have confirmed, and that is rewritten by
// compare-and-set, which proves that it was current and ends the expired leases. A folder
// that the catalog does not know has no garbage.
func (l *Ledger) Audit(ctx context.Context, files Files) (a Audit, err error) {
	if !IsFolder(l.folder) {
		return a, fmt.Errorf("%.60q is not a table's folder", l.folder)
	}
	for _, id := range files.Changed {
		l.unsettled[id] = true
	}
	now := time.Now()
	if files.AfterCrash {
		now = now.Add(2 * leaseTime)
	}
	hasDropped := false // a projection, whose extents the next round finds gone
	_, err = l.catalog.rewrite(ctx, folderKey(l.folder), func(r *record) error {
		a = Audit{}
		if r.Folder != l.folder {
			maps.DeleteFunc(l.unsettled, func(id string, _ bool) bool { return l.listed[id] == 0 && !files.Has(id) })
			return errUnchanged
		}
		if err := l.follow(ctx, r); err != nil {
			return err
		}
		leases, projections := len(r.Leases), len(r.Projections)
		r.expire(now)
		if err := l.catalog.dropAbandoned(ctx, r); err != nil {
			return err
		}
		hasDropped = len(r.Projections) < projections
		a = l.compare(r, files)
		if len(a.Garbage) == 0 && len(r.Leases) == leases && !hasDropped {
			return errUnchanged
		}
		return nil
	})
	switch {
	case err != nil:
		return Audit{}, err
	case hasDropped:
		return l.Audit(ctx, files)
	default:
		return a, nil
	}
}

func (l *Ledger) compare(r *record, files Files) Audit {
	a := Audit{Stamp: r.stamp()}
	for _, id := range slices.Sorted(maps.Keys(l.unsettled)) {
		switch isListed := l.listed[id] > 0; {
		case isListed == files.Has(id):
			delete(l.unsettled, id)
		case isListed:
			a.Missing = append(a.Missing, id)
		case r.lease(TxnOf(id)) < 0:
			a.Garbage = append(a.Garbage, id)
		}
	}
	return a
}
