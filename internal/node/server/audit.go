package server

import (
	"context"
	"fmt"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
)

// fullAuditEvery is how often a ledger is begun afresh, from all the pages and files, in case it has missed a change.
const fullAuditEvery = 24 * time.Hour

// folderLedger is the ledger of one of the folders of a table name.
type folderLedger struct {
	*catalog.Ledger
	begun time.Time
}

// audit compares what has changed in a folder, on the disks or in the catalog.
func (n *Node) audit(ctx context.Context, folder string, afterCrash bool) (catalog.Audit, error) {
	if !catalog.IsFolder(folder) {
		return catalog.Audit{}, fmt.Errorf("%.60q is not a table's folder", folder)
	}
	t := n.tables.of(catalog.DigestOf(folder))
	select {
	case t.auditing <- struct{}{}:
		defer func() { <-t.auditing }()
	case <-ctx.Done():
		return catalog.Audit{}, context.Cause(ctx)
	}
	ledger := t.ledgers[folder]
	changed, areKnown := n.Store.Changes(folder)
	if !areKnown || time.Since(ledger.begun) > fullAuditEvery {
		ledger = folderLedger{n.Catalog.NewLedger(n.Store.Name(), folder), time.Now()}
		t.ledgers[folder] = ledger
		changed = n.Store.Extents(folder)
	}
	a, err := ledger.Audit(ctx, catalog.Files{Changed: changed, AfterCrash: afterCrash, Has: func(id string) bool { return n.Store.Has(folder, id) }})
	if err == nil && a.Stamp.Name == "" { // the folder has no table
		delete(t.ledgers, folder)
		n.Store.ForgetChanges(folder)
	}
	return a, err
}
