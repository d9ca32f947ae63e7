package catalog

import (
	"context"
	"slices"
	"sync"
)

// maxExpansions bounds the tables whose lists of extents are kept.
const maxExpansions = 16

// expansions has the extents of the last version that was read of some large tables, so that
// a query of a few extents does not pay for listing thousands. Their readers share the lists.
type expansions struct {
	mu       sync.Mutex
	byFolder map[string]expansion
}

type expansion struct {
	stamp     Stamp
	revision  uint64 // since a record can lose a projection without a commit
	extents   []Extent
	projected map[string][]Extent
}

// expand is Catalog.expand for a record as it is stored.
func (x *expansions) expand(ctx context.Context, c *Catalog, r *record, revision uint64) (*Table, error) {
	if len(r.Pages) == 0 {
		return c.expand(ctx, r)
	}
	x.mu.Lock()
	known := x.byFolder[r.Folder]
	x.mu.Unlock()
	if known.revision != revision || known.stamp != r.stamp() {
		t, err := c.expand(ctx, r)
		if err == nil {
			x.keep(t, revision)
		}
		return t, err
	}
	head := *r
	head.Pages, head.Tail = nil, nil
	t, err := c.expand(ctx, &head)
	if err == nil {
		t.Extents, t.projected = known.extents, known.projected
	}
	return t, err
}

func (x *expansions) keep(t *Table, revision uint64) {
	t.Extents = slices.Clip(t.Extents)
	for id, extents := range t.projected {
		t.projected[id] = slices.Clip(extents)
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.byFolder == nil {
		x.byFolder = map[string]expansion{}
	}
	delete(x.byFolder, t.Folder)
	for other := range x.byFolder {
		if len(x.byFolder) < maxExpansions {
			break
		}
		delete(x.byFolder, other)
	}
	x.byFolder[t.Folder] = expansion{stamp: t.Stamp, revision: revision, extents: t.Extents, projected: t.projected}
}
