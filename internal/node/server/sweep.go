package server

import (
	"context"
	"errors"
	"slices"
	"syscall"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
)

// sweepNow takes a request only as a hint. What may go is for the catalog to say.
func (n *Node) sweepNow(ctx context.Context, request *rpc.Sweep) (*rpc.Empty, error) {
	var err error
	if request.Folder == "" && request.EmptyTrash {
		err = n.Sweep(ctx)
	} else {
		err = n.sweep(ctx, request.Folder)
		n.wakeExpiry(request.Folder)
	}
	if err == nil && request.EmptyTrash {
		err = n.Store.EmptyTrash(request.Folder)
	}
	return &rpc.Empty{}, err
}

// sweep removes the files that no commit names, and looks for those that are missing.
func (n *Node) sweep(ctx context.Context, folder string) error {
	return n.sweepFolder(ctx, folder, false)
}

// sweepFolder is sweep, where afterCrash says that no writer is alive.
func (n *Node) sweepFolder(ctx context.Context, folder string, afterCrash bool) error {
	before, err := n.Store.Commit(catalog.DigestOf(folder))
	if err != nil {
		return err
	}
	a, err := n.audit(ctx, folder, afterCrash)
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
func (n *Node) stillMissing(ctx context.Context, folder string, ids []string) ([]string, error) {
	if len(ids) == 0 {
		return nil, nil
	}
	again, err := n.audit(ctx, folder, false)
	return slices.DeleteFunc(again.Missing, func(id string) bool {
		_, found := slices.BinarySearch(ids, id)
		return !found
	}), err
}

// sweepAll saves the record of every table, so that each node can recover them all, and
// sweeps their folders.
func (n *Node) sweepAll(ctx context.Context, afterCrash bool) error {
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
		failures = append(failures, n.sweepTable(ctx, digest, folders[digest], afterCrash))
	}
	failures = append(failures, n.sweepPages(ctx, afterCrash), n.Store.ExpireTrash(0), n.copyKeys(ctx))
	return errors.Join(failures...)
}

// sweepPages is left to one node of a cluster.
func (n *Node) sweepPages(ctx context.Context, afterCrash bool) error {
	switch {
	case afterCrash:
		return n.Catalog.SweepPagesAfterCrash(ctx)
	case n.Embedded || n.controller.State().Leads:
		return n.Catalog.SweepPagesReadSince(ctx, n.Store.HeldSince())
	default:
		return nil
	}
}

// sweepTable takes the folders that the node has for a table name. A catalog that is
// behind is no failure of the sweep, and has been reported.
func (n *Node) sweepTable(ctx context.Context, digest string, folders []string, afterCrash bool) error {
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
		if err := n.sweepFolder(ctx, folder, afterCrash); err != nil {
			return err
		}
		if err := n.noteDueMarks(ctx, folder); err != nil {
			return err
		}
	}
	return failure
}

// Sweep does for an embedded node what a daemon does each minute.
func (n *Node) Sweep(ctx context.Context) error { return n.sweepAll(ctx, false) }

// Recover removes what writers that were killed have left on an embedded node. It
// must be called before this process begins a transaction.
func (n *Node) Recover(ctx context.Context) error {
	return n.sweepAll(ctx, true)
}
