package catalog

import (
	"context"
	"errors"
	"slices"
)

// member is the entry of a node that has joined. It stays while the node is down.
type member struct {
	Format int    `msgpack:"format"`
	Name   string `msgpack:"name"`
}

// Join records that a node exists.
func (c *Catalog) Join(ctx context.Context, node string) error {
	key := "node." + digest(node)
	if revision, err := get(ctx, c, key, &member{}); err != nil || revision != 0 {
		return err
	}
	if err := put(ctx, c, key, &member{Format: formatVersion, Name: node}, 0); !errors.Is(err, errRevision) {
		return err
	}
	return nil
}

// Nodes returns the names of the nodes that have ever joined, in order.
func (c *Catalog) Nodes(ctx context.Context) ([]string, error) {
	keys, err := c.keys(ctx, "node")
	if err != nil {
		return nil, err
	}
	var names []string
	for _, key := range keys {
		var m member
		if revision, err := get(ctx, c, key, &m); err != nil {
			return nil, err
		} else if revision != 0 {
			names = append(names, m.Name)
		}
	}
	slices.Sort(names)
	return names, nil
}
