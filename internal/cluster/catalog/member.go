package catalog

import (
	"context"
	"fmt"
)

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
