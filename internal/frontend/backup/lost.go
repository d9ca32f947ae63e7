package backup

import (
	"context"
	"errors"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
)

// extentsPerCommit bounds the work that a kill wastes.
const extentsPerCommit = 256

// Rescued is the outcome of restoring lost extents.
type Rescued struct {
	Extents, Bytes int64
	// Lacking is the extents of which the backup has no whole copy.
	Lacking []catalog.Extent
}

// RestoreLost gives a living table some of its extents anew, from any generation that has them. A
// file never changes, so it is the lost one exactly; the rows that were deleted since stay marked.
func (r *Repository) RestoreLost(ctx context.Context, c replica.Cluster, t *catalog.Table, lost []catalog.Extent) (done Rescued, _ error) {
	copies, err := r.findCopies(ctx, lost)
	if err != nil {
		return done, err
	}
	lost = slices.DeleteFunc(slices.Clone(lost), func(e catalog.Extent) bool {
		isLacking := len(copies[catalog.Identity(e.ID)]) == 0
		if isLacking {
			done.Lacking = append(done.Lacking, e)
		}
		return isLacking
	})
	for batch := range slices.Chunk(lost, extentsPerCommit) {
		txn, err := c.Catalog.Begin(ctx, t)
		if err != nil {
			return done, err
		}
		err = withPlacement(ctx, c, txn, t, func(targets *replica.Placement) error {
			made, err := r.sendCopies(ctx, targets, txn, batch, copies)
			if err != nil {
				return err
			}
			done.Lacking = append(done.Lacking, slices.DeleteFunc(slices.Clone(batch), func(e catalog.Extent) bool { return made[catalog.Identity(e.ID)] != nil })...)
			return replace(ctx, c, txn, batch, made, &done)
		})
		if err != nil {
			return done, err
		}
		c.Sweep(ctx, t.Folder, replica.NodesOf(batch))
	}
	return done, nil
}

// findCopies returns the backup's files of some extents, by their identities. It looks in
// all tables, since this one may have been renamed or restored since.
func (r *Repository) findCopies(ctx context.Context, extents []catalog.Extent) (map[string][]storedExtent, error) {
	all, err := r.chosenGenerations(ctx, 0)
	if err != nil {
		return nil, err
	}
	wanted := map[string]catalog.Extent{}
	for _, e := range extents {
		wanted[catalog.Identity(e.ID)] = e
	}
	copies := map[string][]storedExtent{}
	slices.Reverse(all)
	err = r.each(ctx, all, func(g generation) {
		if g.manifest == nil {
			r.log.Warn("a generation of the backup is damaged", "error", g.damage)
			return
		}
		for _, t := range g.manifest.Tables {
			for i := range t.Extents {
				file, identity := t.stored(i), catalog.Identity(t.Extents[i].ID)
				e, isWanted := wanted[identity]
				isKnown := slices.ContainsFunc(copies[identity], func(other storedExtent) bool { return other.name() == file.name() })
				if isWanted && !isKnown && e.Rows == file.rows && e.Bytes == file.bytes {
					copies[identity] = append(copies[identity], file)
				}
			}
		}
	})
	return copies, err
}

// sendCopies returns the extents that it has stored, by their identities.
func (r *Repository) sendCopies(ctx context.Context, targets *replica.Placement, txn *catalog.Txn, lost []catalog.Extent, copies map[string][]storedExtent) (map[string]*catalog.Extent, error) {
	sent := make([]*catalog.Extent, len(lost))
	sending, ctx := errgroup.WithContext(ctx)
	sending.SetLimit(r.transfers)
	for i, e := range lost {
		sending.Go(func() error {
			for _, file := range copies[catalog.Identity(e.ID)] {
				err := r.send(ctx, targets, txn, file, &e)
				if !isLoss(err) {
					sent[i] = &e
					return err
				}
				r.log.Warn("the backup's copy of an extent is of no use", "error", err)
			}
			return nil
		})
	}
	if err := sending.Wait(); err != nil {
		return nil, err
	}
	made := map[string]*catalog.Extent{}
	for i, e := range lost {
		made[catalog.Identity(e.ID)] = sent[i]
	}
	return made, nil
}

// replace commits the copies in place of their extents as those are now, with any marks that they have
// gained. One whose extent has gone meanwhile is left out.
func replace(ctx context.Context, c replica.Cluster, txn *catalog.Txn, lost []catalog.Extent, made map[string]*catalog.Extent, done *Rescued) error {
	const attempts = 100
	for attempt := 1; ; attempt++ {
		current, err := c.Catalog.Current(ctx, txn.Folder, lost)
		if err != nil {
			return err
		}
		edit := catalog.VersionEdit{Kind: catalog.Move}
		for _, e := range current {
			if stored := made[catalog.Identity(e.ID)]; stored != nil {
				edit.Remove = append(edit.Remove, e)
				e.ID, e.Nodes = stored.ID, stored.Nodes
				edit.Add = append(edit.Add, e)
			}
		}
		err = txn.Commit(ctx, edit)
		if err == nil {
			total := totalOf([]savedTable{{Extents: edit.Add}})
			done.Extents += total.Extents
			done.Bytes += total.Bytes
		}
		if !errors.Is(err, catalog.ErrConflict) || attempt == attempts {
			return err
		}
	}
}
