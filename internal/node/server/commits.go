package server

import (
	"context"
	"errors"
	"fmt"
	"syscall"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/msgpack"
	"github.com/scand-db/scand/internal/cluster/rpc"
)

// stamps returns the last commit of a table on the disks, or of each if digest is empty.
func (n *Node) stamps(digest string) (stamps []catalog.Stamp, err error) {
	digests := []string{digest}
	if digest == "" {
		if digests, err = n.Store.CommitDigests(); err != nil {
			return nil, err
		}
	}
	for _, digest := range digests {
		saved, err := n.Store.Commit(digest)
		if err != nil {
			return nil, err
		}
		if saved != nil {
			stamps = append(stamps, saved.Stamp())
		}
	}
	return stamps, nil
}

func (n *Node) serveReadCommit(_ context.Context, request *rpc.ReadCommit) (*rpc.Piece, error) {
	if request.Page != "" {
		data, err := n.Store.CommitPage(request.Digest, request.Page)
		return &rpc.Piece{Data: data}, err
	}
	saved, err := n.Store.Commit(request.Digest)
	if err != nil {
		return nil, err
	}
	if saved == nil {
		return nil, errors.New("it has no commit of that table")
	}
	data, err := msgpack.Marshal(saved)
	return &rpc.Piece{Data: data}, err
}

func (n *Node) describeCommits(ctx context.Context, request *rpc.Commits) (*rpc.Description, error) {
	if request.Save != nil {
		if _, err := n.serveSaveCommit(ctx, request.Save); err != nil {
			return nil, err
		}
	}
	stamps, err := n.stamps(request.Digest)
	return &rpc.Description{Commits: stamps}, err
}

// serveSaveCommit takes the record from the catalog, and from the request only which
// commit it must include. On a full disk it first removes what that commit has freed.
func (n *Node) serveSaveCommit(ctx context.Context, s *catalog.Stamp) (*rpc.Empty, error) {
	if !catalog.IsFolder(s.Folder) {
		return nil, fmt.Errorf("%.60q is not a table's folder", s.Folder)
	}
	err := n.saveCommit(ctx, *s)
	if errors.Is(err, syscall.ENOSPC) {
		_ = n.sweep(ctx, s.Folder) // if this makes no room, the save says so
		_ = n.Store.ExpireTrash(0)
		err = n.saveCommit(ctx, *s)
	}
	return &rpc.Empty{}, err
}

// saveCommit makes sure that a commit, or a later one, is durable on the node's disks.
// Writers that come while it syncs share the next sync.
func (n *Node) saveCommit(ctx context.Context, s catalog.Stamp) error {
	if s.Version == 0 {
		return nil
	}
	return n.withTable(ctx, s.Digest(), func(t *tableState, saved *catalog.CommitRecord) error {
		if saved.Includes(s) && t.isMarked && !t.isAhead.Load() && n.Store.IsCommitDurable(s.Digest()) {
			return nil
		}
		return n.fetchCommit(ctx, s.Digest(), t, saved, s)
	})
}

// catchUp saves a commit that the node has come across in the catalog, as a frontend of an
// earlier release tells no node of its own. It fails if the catalog is behind.
func (n *Node) catchUp(ctx context.Context, s catalog.Stamp) error {
	saved, err := n.Store.Commit(s.Digest())
	if err != nil || saved.Stamp() == s {
		return err
	}
	return n.syncCommit(ctx, s.Digest())
}

// syncCommit compares a table's record in the catalog with that on the disks, and saves it if it is newer.
func (n *Node) syncCommit(ctx context.Context, digest string) error {
	return n.withTable(ctx, digest, func(t *tableState, saved *catalog.CommitRecord) error {
		return n.fetchCommit(ctx, digest, t, saved, catalog.Stamp{})
	})
}

func (n *Node) withTable(ctx context.Context, digest string, do func(*tableState, *catalog.CommitRecord) error) error {
	t := n.tables.of(digest)
	select {
	case t.lock <- struct{}{}:
		defer func() { <-t.lock }()
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	saved, err := n.Store.Commit(digest)
	if err != nil {
		return err
	}
	return do(t, saved)
}

// fetchCommit saves the catalog's record if it is newer than saved, or if a commit is wanted.
func (n *Node) fetchCommit(ctx context.Context, digest string, t *tableState, saved *catalog.CommitRecord, wanted catalog.Stamp) error {
	name := n.Store.Name()
	stamps := []catalog.NodeStamp{{Node: name, Stamp: saved.Stamp()}, {Node: name, Stamp: wanted}}
	err := n.Catalog.WithCommitRecord(ctx, digest, stamps, func(current *catalog.CommitRecord) error {
		t.isAhead.Store(false)
		if current.Stamp().Version == 0 {
			return nil
		}
		if err := n.erase(ctx, t, saved, current); err != nil {
			return err
		}
		if current.Stamp() == saved.Stamp() && wanted.Version == 0 {
			return nil
		}
		return n.Store.SaveCommit(current, func(id string) ([]byte, error) { return n.Catalog.Page(ctx, id) })
	})
	if errors.Is(err, catalog.ErrBehind) && saved.Includes(wanted) && !t.isAhead.Swap(true) {
		n.Log.Error("no file of the table is removed until the catalog is recovered", "error", err)
	}
	return err
}

// erase keeps deleted rows out of the trash. It comes before the record is saved, so
// that it is repeated after a crash. The marks on extents are in memory alone, and a disk
// may have been absent, so a process also does it once in any table that has ever lost rows.
func (n *Node) erase(ctx context.Context, t *tableState, saved, current *catalog.CommitRecord) error {
	folder := current.Stamp().Folder
	if current.Erased > saved.Stamp().Version || current.Erased > 0 && !t.isMarked {
		listed, err := n.Catalog.HeldBy(ctx, current, n.Store.Name())
		if err != nil {
			return err
		}
		n.Store.MarkForErasure(folder, listed, current.Txns())
		if err := n.Store.EraseTrash(folder, current.Erased); err != nil {
			return err
		}
	}
	// A recovery has given the name to another table, and this one's rows a new name.
	if old := saved.Stamp().Folder; old != "" && old != folder {
		n.Store.MarkForErasure(old, nil, nil)
		if err := errors.Join(n.Store.Retire(old, n.Store.Extents(old)), n.Store.EmptyTrash(old)); err != nil {
			return err
		}
	}
	t.isMarked = true
	return nil
}
