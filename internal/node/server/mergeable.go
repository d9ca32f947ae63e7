package server

import (
	"context"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

// mergeable returns the table in a folder, or nil if there is none, with only those extents on this
// node that a compaction may take. It opens no manifest that has nothing small, staged or marked.
func (n *Node) mergeable(ctx context.Context, folder string, u urgency) (listed *catalog.Table, _ error) {
	err := replica.RetryIfStale(func() error {
		t, err := n.Catalog.OutlineIn(ctx, folder)
		if t != nil {
			listed, err = n.Catalog.ListAll(ctx, t, n.mayMerge(t, u))
		}
		return err
	})
	return listed, err
}

func (n *Node) mayMerge(t *catalog.Table, u urgency) catalog.Filter {
	f := catalog.Filter{Node: n.Store.Name()}
	if u == complete && t.NextColumnID > 0 { // any extent may store a dropped column
		return f
	}
	var full extentwriter.Size
	for _, projection := range t.WithProjections() {
		own := n.capacity(projection)
		full.Rows = max(full.Rows, own.Rows)
		full.Bytes = max(full.Bytes, own.Bytes)
	}
	f.Extents = func(e *catalog.Extent) bool { return e.Staged || e.IsMarked() || isSmall(*e, full) }
	f.Manifests = func(t *catalog.Tally) bool {
		return t.Staged > 0 || t.Marked > 0 || isSmall(catalog.Extent{Rows: t.LeastRows, Bytes: t.LeastBytes}, full)
	}
	return f
}
