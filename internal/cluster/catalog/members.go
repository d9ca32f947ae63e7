package catalog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"
)

// member is the entry of a node that has joined. It stays while the node is down.
type member struct {
	Format   int    `msgpack:"format"`
	Name     string `msgpack:"name"`
	Draining bool   `msgpack:"draining,omitempty"`
}

func memberKey(node string) string { return "node." + digest(node) }

func newMember(m Member) *member {
	if m.Draining {
		return &member{Format: designFormat, Name: m.Name, Draining: true}
	}
	return &member{Format: firstFormat, Name: m.Name}
}

// Join records that a node exists, unless that is known.
func (c *Catalog) Join(ctx context.Context, m Member) error {
	key := memberKey(m.Name)
	if revision, err := getLatest(ctx, c, key, &member{}); err != nil || revision != 0 {
		return err
	}
	// JetStream refuses every condition on an entry that it has lost to a bad checksum.
	return put(ctx, c, key, newMember(m), anyRevision)
}

// membersAtOnce bounds the entries that are being read for a list of the nodes.
const membersAtOnce = 16

// Nodes returns the nodes that have joined, in the order of their names.
func (c *Catalog) Nodes(ctx context.Context) ([]Member, error) {
	keys, err := c.keys(ctx, "node")
	if err != nil {
		return nil, err
	}
	members := make([]Member, len(keys))
	reads, ctx := errgroup.WithContext(ctx)
	reads.SetLimit(membersAtOnce)
	for i, key := range keys {
		reads.Go(func() error {
			var m member
			_, err := get(ctx, c, key, &m)
			members[i] = Member{Name: m.Name, Draining: m.Draining}
			return err
		})
	}
	if err := reads.Wait(); err != nil {
		return nil, err
	}
	members = slices.DeleteFunc(members, func(m Member) bool { return m.Name == "" }) // removed meanwhile
	slices.SortFunc(members, func(a, b Member) int { return cmp.Compare(a.Name, b.Name) })
	return members, nil
}

// Member is a node that has joined.
type Member struct {
	Name     string
	Draining bool // it takes no new extents, and a repair moves its own away
}

func (c *Catalog) member(ctx context.Context, node string) (key string, revision uint64, err error) {
	key = memberKey(node)
	if revision, err = getLatest(ctx, c, key, &member{}); err == nil && revision == 0 {
		err = fmt.Errorf("there is no node %q", node)
	}
	return key, revision, err
}

// Takes reports whether a node is a member, and is not being drained.
func (c *Catalog) Takes(ctx context.Context, node string) (bool, error) {
	var m member
	revision, err := getLatest(ctx, c, memberKey(node), &m)
	return revision > 0 && !m.Draining, err
}

// SetDraining starts or ends the draining of a node.
func (c *Catalog) SetDraining(ctx context.Context, node string, draining bool) error {
	key, revision, err := c.member(ctx, node)
	if err != nil {
		return err
	}
	return put(ctx, c, key, newMember(Member{Name: node, Draining: draining}), revision)
}

// Forget removes a node from the members, until it next starts.
func (c *Catalog) Forget(ctx context.Context, node string) error {
	key, _, err := c.member(ctx, node)
	if err != nil {
		return err
	}
	if err := put(ctx, c, removedKey(node), newMember(Member{Name: node}), anyRevision); err != nil {
		return err
	}
	return c.purge(ctx, key)
}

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
