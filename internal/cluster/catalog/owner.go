package catalog

import "context"

// User is whom a workspace acts for.
type User interface {
	// ID is recorded as the Owner of a new table.
	ID() string
	// CheckOwner fails unless the user may replace a table.
	CheckOwner(*Table) error
}

// asUser extends an edit that is to create a table, so that the commit itself records the owner.
// The edit cannot reach a table that another user has created since the statement was authorized.
func (txn *Txn) asUser(edit func(*record) error) func(*record) error {
	w := txn.catalog.workspace
	if w == nil || w.User == nil || txn.table.incarnation != "" {
		return edit
	}
	return func(r *record) error {
		old := &Table{Kind: r.Kind, Name: r.Name, Owner: r.Owner, incarnation: r.Incarnation}
		if err := edit(r); err != nil {
			return err
		}
		r.Owner = old.Owner
		if r.Incarnation != old.incarnation {
			r.Owner = w.User.ID()
		}
		if old.incarnation == "" {
			return nil
		}
		return w.User.CheckOwner(old)
	}
}

// SetOwner gives a table or a view to a user, by ID.
func (c *Catalog) SetOwner(ctx context.Context, t *Table, owner string) error {
	return c.alter(ctx, t, func(_ context.Context, r *record) error {
		r.Owner = owner
		return nil
	})
}
