package server

import (
	"context"
	"errors"
	"slices"
	"syscall"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
)

// auditFunc compares a folder's extents with the catalog.
type auditFunc func(ctx context.Context, node, folder string, extents []string) (catalog.Audit, error)

// sweepNow takes a request only as a hint. What may go is for the catalog to say.
func (n *Node) sweepNow(ctx context.Context, request *rpc.Sweep) (*rpc.Empty, error) {
	var err error
	if request.Folder == "" && request.EmptyTrash {
		err = n.sweepAll(ctx, n.Catalog.Audit)
	} else {
		err = n.sweep(ctx, request.Folder, n.Catalog.Audit)
		n.wakeExpiry(request.Folder)
	}
	if err == nil && request.EmptyTrash {
		err = n.Store.EmptyTrash(request.Folder)
	}
	return &rpc.Empty{}, err
}

// sweep removes the files that no commit names, and looks for those that are missing.
func (n *Node) sweep(ctx context.Context, folder string, audit auditFunc) error {
	before, err := n.Store.Commit(catalog.DigestOf(folder))
	if err != nil {
		return err
	}
	a, err := audit(ctx, n.Store.Name(), folder, n.Store.Extents(folder))
	if err != nil {
		return err
	}
	if a.Stamp.Version < before.Stamp().Version {
		return n.syncCommit(ctx, catalog.DigestOf(folder)) // the record was old, or the catalog is behind
	}
	if len(a.Garbage) > 0 {
		// The commit that frees a file is saved first, so that no recovery brings back one
		// that needs it. Only a full disk goes without, since it could never get room.
		if err := n.saveCommit(ctx, a.Stamp); err != nil && !errors.Is(err, syscall.ENOSPC) {
			return err
		}
		if err := n.Store.Retire(folder, a.Garbage); err != nil {
			return err
		}
	}
	if a.Stamp.Version == 0 {
		return nil
	}
	return n.noteMissing(ctx, folder, a.Missing)
}

// noteMissing takes extents that a record had on this node, and the disks had not a moment before.
func (n *Node) noteMissing(ctx context.Context, folder string, ids []string) error {
	ids, err := n.stillMissing(ctx, folder, ids)
	if err != nil {
		return err
	}
	if len(ids) > 0 {
		if ids, err = n.Store.Untrash(folder, ids); err != nil {
			return err
		}
	}
	before := n.tables.of(catalog.DigestOf(folder)).missing.Swap(int64(len(ids)))
	if int64(len(ids)) > before {
		n.Log.Error("the catalog has extents on this node that its disks lack; start it with all its disks, or run frontend repair",
			"folder", folder, "extents", len(ids))
	}
	return nil
}

// stillMissing leaves out the extents that have been stored or replaced since the audit.
func (n *Node) stillMissing(ctx context.Context, folder string, ids []string) (missing []string, _ error) {
	pin, lacking := n.Store.PinSome(folder, ids)
	pin.Release()
	if len(lacking) == 0 {
		return nil, nil
	}
	t, err := n.Catalog.TableIn(ctx, folder)
	if t == nil {
		return nil, err
	}
	slices.Sort(lacking)
	for _, e := range t.AllExtents() {
		if _, found := slices.BinarySearch(lacking, e.ID); found {
			missing = append(missing, e.ID)
		}
	}
	return missing, nil
}

// sweepAll saves the record of every table, so that each node can recover them all, and
// sweeps their folders.
func (n *Node) sweepAll(ctx context.Context, audit auditFunc) error {
	inCatalog, err := n.Catalog.Digests(ctx)
	if err != nil {
		return err
	}
	onDisks, err := n.Store.CommitDigests()
	if err != nil {
		return err
	}
	folders := map[string][]string{}
	for _, folder := range n.Store.Folders() {
		folders[catalog.DigestOf(folder)] = append(folders[catalog.DigestOf(folder)], folder)
	}
	var failures []error
	for _, digest := range slices.Compact(slices.Sorted(slices.Values(slices.Concat(inCatalog, onDisks)))) {
		failures = append(failures, n.sweepTable(ctx, digest, folders[digest], audit))
	}
	failures = append(failures, n.Catalog.SweepPages(ctx), n.Store.ExpireTrash(0), n.copyKeys(ctx))
	return errors.Join(failures...)
}

// sweepTable takes the folders that the node has for a table name. A catalog that is
// behind is no failure of the sweep, and has been reported.
func (n *Node) sweepTable(ctx context.Context, digest string, folders []string, audit auditFunc) error {
	failure := n.syncCommit(ctx, digest)
	if errors.Is(failure, catalog.ErrBehind) {
		return nil
	}
	saved, err := n.Store.Commit(digest)
	if err != nil {
		return err
	}
	if s := saved.Stamp(); s.Name == "" {
		n.tables.of(digest).missing.Store(0)
	} else if !slices.Contains(folders, s.Folder) {
		folders = append(folders, s.Folder)
	}
	for _, folder := range folders {
		n.wakeExpiry(folder)
		if err := n.sweep(ctx, folder, audit); err != nil {
			return err
		}
		if err := n.noteDueMarks(ctx, folder); err != nil {
			return err
		}
	}
	return failure
}

// Sweep does for an embedded node what a daemon does each minute.
func (n *Node) Sweep(ctx context.Context) error { return n.sweepAll(ctx, n.Catalog.Audit) }

// Recover removes what writers that were killed have left on an embedded node. It
// must be called before this process begins a transaction.
func (n *Node) Recover(ctx context.Context) error {
	return n.sweepAll(ctx, n.Catalog.AuditAfterCrash)
}
