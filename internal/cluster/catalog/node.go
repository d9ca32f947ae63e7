package catalog

import (
	"cmp"
	"context"
	"slices"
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

// Nodes returns the nodes that have joined, in the order of their names.
func (c *Catalog) Nodes(ctx context.Context) ([]Member, error) {
	keys, err := c.keys(ctx, "node")
	if err != nil {
		return nil, err
	}
	var members []Member
	for _, key := range keys {
		var m member
		if revision, err := get(ctx, c, key, &m); err != nil {
			return nil, err
		} else if revision != 0 {
			members = append(members, Member{Name: m.Name, Draining: m.Draining})
		}
	}
	slices.SortFunc(members, func(a, b Member) int { return cmp.Compare(a.Name, b.Name) })
	return members, nil
}
