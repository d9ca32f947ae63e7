package catalog

import (
	"context"
	"errors"

	"github.com/nats-io/nats.go/jetstream"
)

// removedKey is the entry that keeps a running node which was removed from joining again.
func removedKey(node string) string { return "removed." + digest(node) }

// Membership keeps a running node among the members while the catalog is lost or replaced.
type Membership struct {
	catalog    *Catalog
	member     Member
	reconnects uint64
}

// NewMembership joins a node that has started, even if it was removed.
func (c *Catalog) NewMembership(ctx context.Context, node string) (*Membership, error) {
	m := &Membership{catalog: c, member: Member{Name: node}, reconnects: c.js.Conn().Stats().Reconnects}
	removed, err := c.fetch(ctx, removedKey(node))
	if err == nil && removed.Sequence > 0 {
		err = c.purge(ctx, removedKey(node))
	}
	if err != nil {
		return nil, err
	}
	return m, c.Join(ctx, m.member)
}

// Renew creates the catalog if it is gone, and joins again if it lacks the node. It
// reports whether the catalog may have been replaced since the last call.
func (m *Membership) Renew(ctx context.Context) (replaced bool, _ error) {
	c := m.catalog
	reconnects := c.js.Conn().Stats().Reconnects
	var entry member
	revision, err := get(ctx, c, memberKey(m.member.Name), &entry)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		_, err = c.openStream(ctx)
	}
	if err != nil {
		return false, err
	}
	if revision > 0 {
		m.member.Draining = entry.Draining
		replaced = reconnects != m.reconnects
		m.reconnects = reconnects
		return replaced, nil
	}
	removed, err := c.fetchLatest(ctx, removedKey(m.member.Name))
	if err != nil || removed.Sequence > 0 {
		return false, err
	}
	return true, c.Join(ctx, m.member)
}
