package repair

import (
	"context"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
)

// Lost returns the extents of a table and of its projections that have no whole copy on a node that is up.
func Lost(ctx context.Context, c replica.Cluster, t *catalog.Table, quick bool) ([]catalog.Extent, error) {
	return newInventory(c, depthOf(quick)).lost(ctx, t)
}

// LostForGood is Lost by every checksum. It fails if a node that does not answer may yet have
// one of the extents, unless the operator has named it as gone.
func LostForGood(ctx context.Context, c replica.Cluster, t *catalog.Table, gone []string) ([]catalog.Extent, error) {
	s := newInventory(c, checksums)
	lost, err := s.lost(ctx, t)
	for _, e := range lost {
		for _, node := range e.Nodes {
			if found := s.copies[copyOf{node, e.ID}]; found.unreached && !slices.Contains(gone, node) {
				return nil, fmt.Errorf("extent %s of table %q may be whole, but %s; start the node, or if it is lost for good, pass --gone %s",
					catalog.Identity(e.ID), t.Name, found.fault, node)
			}
		}
	}
	return lost, err
}

func (s *inventory) lost(ctx context.Context, t *catalog.Table) (lost []catalog.Extent, _ error) {
	t, err := s.current(ctx, t)
	if err != nil {
		return nil, err
	}
	err = s.look(ctx, t, func(e catalog.Extent) {
		if s.whole(e) == 0 {
			lost = append(lost, e)
		} else {
			s.forget(e)
		}
	})
	if err != nil {
		return nil, err
	}
	return lost, nil
}
