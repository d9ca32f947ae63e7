package catalog

import "context"

// User is whom a workspace acts for.
type User interface {
	// ID is recorded as the Owner of a new table.
	ID() string
	// CheckOwner fails unless the user may replace a table.
	CheckOwner(*Table) error
}

func (*Txn) asUser(edit func(*record) error) func(*record) error { return edit }

// SetOwner gives a table or a view to a user, by ID.
func (c *Catalog) SetOwner(ctx context.Context, t *Table, owner string) error {
	return c.alter(ctx, t, func(r *record) error {
		r.Owner = owner
		return nil
	})
}
