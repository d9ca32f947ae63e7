package catalog

import (
	"context"
	"slices"
)

// identify returns what an edit knows an extent by. A move changes no row, so a statement that
// read an extent before one may still replace or mark it. Merges and moves, which nobody waits
// for, start over instead.
func (e *VersionEdit) identify(id string) string {
	if e.Kind == Merge || e.Kind == Move {
		return id
	}
	return Identity(id)
}

// checkMoved takes the extents that an edit has removed, as the record had them. If any has
// been moved since it was read, the edit must neither list its old files again nor leave
// rows on a node that a drain may have found empty.
func (c *Catalog) checkMoved(ctx context.Context, r *record, e VersionEdit, removed []Extent) error {
	read := make(map[string]bool, len(e.Remove))
	for _, extent := range e.Remove {
		read[extent.ID] = true
	}
	moved := map[string]bool{}
	for _, extent := range removed {
		if !read[extent.ID] {
			moved[Identity(extent.ID)] = true
		}
	}
	if len(moved) == 0 {
		return nil
	}
	members, err := c.Nodes(ctx)
	if err != nil {
		return err
	}
	isLeaving := func(node string) bool { return !slices.Contains(members, Member{Name: node, Draining: false}) }
	for _, extent := range e.Add {
		if moved[Identity(extent.ID)] || slices.ContainsFunc(extent.Nodes, isLeaving) {
			return tableError(r.Name, ErrConflict)
		}
	}
	return nil
}

// GiveUp removes extents whose files are lost, and returns the projections that it has dropped
// since they no longer had the table's rows. It fails with ErrConflict if an extent has
// been replaced or moved, and so was not lost.
func (c *Catalog) GiveUp(ctx context.Context, t *Table, lost []Extent) (dropped []Projection, err error) {
	ids, owners := map[string]bool{}, map[string]bool{}
	for _, e := range lost {
		ids[e.ID] = true
		owners[e.Projection] = true
	}
	isSpoiled := func(p Projection) bool { return owners[""] || owners[p.ID] }
	err = c.alter(ctx, t, func(ctx context.Context, r *record) error {
		removed, err := c.remove(ctx, r, placesOf(lost), func(e *Extent) bool { return ids[e.ID] })
		if err != nil {
			return err
		}
		if len(removed) != len(lost) {
			return tableError(r.Name, ErrConflict)
		}
		dropped = slices.DeleteFunc(slices.Clone(r.Projections), func(p Projection) bool { return !isSpoiled(p) || isUnfinished(p) })
		return c.dropProjections(ctx, r, isSpoiled)
	})
	return dropped, err
}
