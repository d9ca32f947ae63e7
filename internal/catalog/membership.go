package catalog

import "context"

// Membership keeps a running node among the members while the catalog is lost or replaced.
type Membership struct {
	catalog   *Catalog
	member    Member
	seen      origin
	forgotten bool
}

// origin changes whenever the catalog may have been replaced by another.
type origin struct {
	created    int64
	reconnects uint64
}

// NewMembership joins a node.
func (c *Catalog) NewMembership(ctx context.Context, node string) (*Membership, error) {
	m := &Membership{catalog: c, member: Member{Name: node}}
	_, err := m.Renew(ctx)
	return m, err
}

// Renew creates the catalog if it is gone, and joins again if it lacks the node, unless
// that is because the node was removed. It reports whether the catalog may have been
// replaced since the last call.
func (m *Membership) Renew(ctx context.Context) (replaced bool, _ error) {
	c := m.catalog
	var entry member
	revision, failure := get(ctx, c, memberKey(m.member.Name), &entry)
	now := origin{reconnects: c.js.Conn().Stats().Reconnects}
	if revision != 0 {
		m.member.Draining = entry.Draining
		m.forgotten = false
		if m.seen.created != 0 && now.reconnects == m.seen.reconnects {
			return false, nil
		}
	}
	stream, err := c.openStream(ctx)
	if err != nil {
		return false, err
	}
	now.created = stream.CachedInfo().Created.UnixNano()
	if now == m.seen {
		m.forgotten = m.forgotten || failure == nil
		return false, failure
	}
	if !m.forgotten {
		if err := c.Join(ctx, m.member); err != nil {
			return false, err
		}
	}
	m.seen = now
	return true, nil
}
