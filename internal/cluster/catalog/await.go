package catalog

import (
	"context"
	"slices"
	"time"
)

// awaitEvery is how often the end of a change is looked for.
const awaitEvery = 100 * time.Millisecond

// OpenChange is a change that has begun and may yet commit.
type OpenChange struct {
	Table   string // empty if the change is to create it
	key, id string
}

// OpenChanges returns every change that began before the call and has not ended.
func (c *Catalog) OpenChanges(ctx context.Context) (open []OpenChange, _ error) {
	keys, err := c.keys(ctx, "table")
	if err != nil {
		return nil, err
	}
	for _, key := range keys {
		var r record
		if _, err := getLatest(ctx, c, key, &r); err != nil {
			return nil, err
		}
		for _, l := range r.Leases {
			open = append(open, OpenChange{Table: r.Name, key: key, id: l.Txn})
		}
	}
	return open, nil
}

// Await returns once a change has committed or never can. It removes a lease that has
// expired, since a writer that was only stalled could otherwise still commit.
func (c *Catalog) Await(ctx context.Context, change OpenChange) error {
	for {
		r, err := c.update(ctx, change.key, "", func(r *record) error {
			at, now := r.lease(change.id), time.Now()
			if at < 0 || r.Leases[at].Expires >= now.Unix() {
				return errUnchanged
			}
			r.Leases = slices.Delete(r.Leases, at, at+1)
			return c.dropAbandoned(ctx, r)
		})
		if err != nil || r.lease(change.id) < 0 {
			return err
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(awaitEvery):
		}
	}
}
