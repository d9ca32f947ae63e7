package catalog

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"
)

// Expiry is the expired rows that a merge leaves out of one projection.
type Expiry struct {
	Projection string
	Horizons   Horizons
	Rows       int64
}

// ErrExpiring means that a write has rows which could not be told from those that a former TTL expired.
var ErrExpiring = errors.New("still has rows that expired under its former TTL, and takes none as old until they are gone; try again, or run frontend compact")

// SetTTL sets a table's TTL, or removes it if that is nil. The rows that have expired stay so.
func (c *Catalog) SetTTL(ctx context.Context, t *Table, ttl *TTL) error {
	return c.alter(ctx, t, func(ctx context.Context, r *record) error {
		// A summary is right only under the TTL that it was built for.
		if err := c.dropProjections(ctx, r, Projection.isSummary); err != nil {
			return err
		}
		for _, p := range r.Projections {
			if ttl != nil && !slices.Contains(p.Columns, ttl.Column.Position) {
				return fmt.Errorf("projection %q lacks the column %q, so its rows could not expire; drop it, and create it again after setting the TTL",
					p.Name, r.Columns[ttl.Column.Position].Name)
			}
		}
		now := time.Now()
		expired := r.horizons(r.Columns, now)
		r.TTL = ttl
		r.HadTTL = r.HadTTL || len(expired) > 0
		r.Former = slices.Clone(expired)
		if ttl != nil {
			r.Former = slices.DeleteFunc(r.Former, Horizons{ttl.horizon(r.Columns, now)}.include)
		}
		return c.forgetFormer(ctx, r)
	})
}

// forgetFormer removes the horizons of earlier TTLs that no longer hide a row.
func (c *Catalog) forgetFormer(ctx context.Context, r *record) error {
	if len(r.Former) == 0 {
		return nil
	}
	t, err := c.outline(ctx, r)
	if err == nil {
		r.Former = Horizons(r.Former).ReachingAny(t.tallies()...)
	}
	return err
}

// NeedsExpiry reports whether Expire would change the version that t is of.
func (t *Table) NeedsExpiry(now time.Time) bool {
	horizons, tallies := t.Horizons(now), t.tallies()
	hasExpired := slices.ContainsFunc(tallies, func(tally Tally) bool { return horizons.coverSome(&tally) })
	return hasExpired || len(Horizons(t.Former).ReachingAny(tallies...)) < len(t.Former)
}

// tallies returns those of the table and its projections.
func (t *Table) tallies() (tallies []Tally) {
	for _, s := range t.stored {
		tallies = append(tallies, s.tally)
	}
	return tallies
}

// maxExpired is about the most extents that one commit drops, since it lists them.
const maxExpired = 1 << 16

// Expire removes extents whose rows have all expired, and returns them. If they are very many, it
// leaves some to the next call. Like a merge, it gives way to a rewrite.
func (c *Catalog) Expire(ctx context.Context, t *Table, now time.Time) (removed []Extent, err error) {
	err = c.alter(ctx, t, func(ctx context.Context, r *record) error {
		if r.isPaused() {
			return tableError(r.Name, ErrConflict)
		}
		horizons := r.horizons(r.Columns, now)
		count := 0
		isCovered := func(e *Extent) bool {
			if !horizons.Cover(&e.Contents) {
				return false
			}
			count++
			return true
		}
		var err error
		if removed, err = c.remove(ctx, r, func(t *Tally) bool { return count < maxExpired && horizons.coverSome(t) }, isCovered); err != nil {
			return err
		}
		if len(removed) > 0 {
			r.noteDropped(horizons, removed)
		}
		return c.forgetFormer(ctx, r)
	})
	return removed, err
}

// noteDropped records that some extents have lost their expired rows.
func (r *record) noteDropped(horizons Horizons, extents []Extent) {
	r.erased = r.Version + 1
	for _, h := range horizons {
		if r.TTL == nil || h.Column.ID != r.TTL.Column.ID || Horizons(r.Former).include(h) {
			continue
		}
		ttl := *r.TTL
		for i := range extents {
			// No later than a row's, or a clock that was once far ahead would expire rows for good.
			if b := extents[i].BoundsOf(h.Column); b != nil && h.Reaches(&extents[i].Contents) {
				through := min(h.Through, b.Max.Int.Lo)
				if ttl.Dropped == nil || through > *ttl.Dropped {
					ttl.Dropped = &through
				}
			}
		}
		r.TTL = &ttl
	}
}

// SetBounds takes extents as they were read, but for their bounds, and stores those as far as the table still has the extents.
func (c *Catalog) SetBounds(ctx context.Context, t *Table, measured []Extent) error {
	bounds := make(map[string][]Bounds, len(measured))
	for _, e := range measured {
		bounds[e.ID] = e.Bounds
	}
	return c.alter(ctx, t, func(ctx context.Context, r *record) error {
		_, err := c.revise(ctx, r, placesOf(measured), func(e *Extent) verdict {
			if bounds[e.ID] == nil {
				return stays
			}
			e.Bounds = bounds[e.ID]
			return changes
		})
		return err
	})
}

// checkExpiry checks that an edit neither leaves out a row that is alive nor adds one that would
// be hidden. It comes before the edit is applied.
func (txn *Txn) checkExpiry(ctx context.Context, r *record, e VersionEdit) error {
	if e.Expiry.Rows > 0 {
		current := r.horizons(r.Columns, time.Now())
		if slices.ContainsFunc(e.Expiry.Horizons, func(h Horizon) bool { return !current.include(h) }) {
			return tableError(r.Name, ErrConflict)
		}
		r.noteDropped(e.Expiry.Horizons, e.Remove)
	}
	if len(r.Former) == 0 || e.Kind != Write || e.MustCreate {
		return nil
	}
	if err := txn.catalog.forgetFormer(ctx, r); err != nil {
		return err
	}
	for i := range e.Add {
		if added := &e.Add[i]; added.Commit == 0 && added.Projection == "" && Horizons(r.Former).Reach(&added.Contents) {
			return tableError(r.Name, ErrExpiring)
		}
	}
	return nil
}
