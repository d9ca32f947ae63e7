package catalog

import (
	"context"
	"errors"
)

// controllerKey is of a kind that earlier releases never list.
const controllerKey = "lease.controller"

// ControllerLease names the node that repairs the cluster. It has no term, and holds for as
// long as that node answers, so that an idle cluster writes nothing. Like a [Turn] it only
// saves work: no commit rests on it.
type ControllerLease struct {
	Format int    `msgpack:"format"`
	Node   string `msgpack:"node"` // empty if there is none

	revision uint64
}

// Controller reads the lease, and may give an old one.
func (c *Catalog) Controller(ctx context.Context) (l ControllerLease, _ error) {
	m, err := c.fetch(ctx, controllerKey)
	if err != nil {
		return l, err
	}
	if _, err := decode(m, &l); err != nil {
		l = ControllerLease{} // the next holder replaces it
	}
	l.revision = m.Sequence
	return l, nil
}

// TakeOver gives a node the lease, and reports false if another has done so since old was read.
func (c *Catalog) TakeOver(ctx context.Context, old ControllerLease, node string) (bool, error) {
	revision := old.revision
	if revision == 0 { // JetStream refuses every condition on an entry that it has lost to a bad checksum
		revision = anyRevision
	}
	err := put(ctx, c, controllerKey, &ControllerLease{Format: firstFormat, Node: node}, revision)
	if errors.Is(err, errRevision) {
		return false, nil
	}
	return err == nil, err
}
