package repair

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/cluster/rpc"
)

// Salvaged is another history of a table, which a recovery has kept under a new name.
type Salvaged struct {
	Name, Node string
	Rows       int64
	LostRows   int64 // in extents that no node has, if the recovery was forced
}

// salvageAll keeps each history that a restoration overrules, since any may have
// acknowledged writes. It must come first, while the nodes still keep their files.
func salvageAll(ctx context.Context, c replica.Cluster, one *restoration, force bool) error {
	others := slices.Clone(one.overruled)
	for len(others) > 0 {
		latest := slices.MaxFunc(others, func(a, b catalog.NodeStamp) int { return cmp.Compare(a.Version, b.Version) })
		other, err := downloadFrom(ctx, c, latest)
		if err != nil {
			return err
		}
		others = slices.DeleteFunc(excludedBy(other.record, others), func(s catalog.NodeStamp) bool { return s == latest })
		if other.Table.Name == "" {
			continue
		}
		listed, err := c.Catalog.ListSaved(ctx, other.Table, other.pages)
		if err != nil {
			return err
		}
		salvaged := Salvaged{Node: latest.Node}
		if err := salvaged.create(ctx, c, listed, force); err != nil {
			return fmt.Errorf("node %s has another history of %q, which cannot be kept whole; --force keeps what is left: %w", latest.Node, other.Table.Name, err)
		}
		one.Salvaged = append(one.Salvaged, salvaged)
	}
	return nil
}

// create makes a table of the same rows, without projections, by hard links where it can.
func (s *Salvaged) create(ctx context.Context, c replica.Cluster, old *catalog.Table, force bool) (err error) {
	if s.Name, err = freeName(ctx, c, old.Name); err != nil {
		return err
	}
	t := &catalog.Table{Kind: old.Kind, Name: s.Name, Columns: old.Columns, Text: old.Text, Positions: old.Positions, Attributes: old.Attributes, Owner: old.Owner}
	t.Layout, t.Replicas = old.Layout, old.Replicas
	t.Aging = old.Aging
	txn, err := c.Catalog.Begin(ctx, t)
	if err != nil {
		return err
	}
	defer txn.End()
	edit := catalog.VersionEdit{MustCreate: true}
	for _, e := range old.Extents {
		moved, err := copyToFolder(ctx, c, txn, old.Folder, e)
		switch {
		case len(moved.Nodes) > 0:
			edit.Add = append(edit.Add, moved)
			s.Rows += e.LiveRows()
		case force:
			s.LostRows += e.LiveRows()
		default:
			return err
		}
	}
	return txn.Commit(ctx, edit)
}

// copyToFolder returns the extent on those of its nodes that could copy it.
func copyToFolder(ctx context.Context, c replica.Cluster, txn *catalog.Txn, folder string, e catalog.Extent) (moved catalog.Extent, failures error) {
	moved = e
	moved.ID, moved.Nodes = catalog.MovedExtentID(txn.ID, e.ID), nil
	moved.Commit, moved.Ordinal = 0, 0
	request := rpc.Copy{Folder: txn.Folder, ID: moved.ID, Source: e.ID, SourceFolder: folder, Size: e.Bytes, From: e.Nodes}
	for _, node := range e.Nodes {
		_, err := rpc.Call[catalog.Extent](ctx, c.Conn, node, rpc.OpCopy, &request)
		if err == nil {
			moved.Nodes = append(moved.Nodes, node)
		}
		failures = errors.Join(failures, err)
	}
	return moved, failures
}

func freeName(ctx context.Context, c replica.Cluster, name string) (string, error) {
	for n := 1; ; n++ {
		free := fmt.Sprintf("%.50s_recovered_%d", name, n)
		_, err := c.Catalog.Outline(ctx, free)
		switch {
		case errors.Is(err, catalog.ErrNoTable):
			return free, nil
		case err != nil && !errors.Is(err, catalog.ErrBehind):
			return "", err
		}
	}
}
