package server

import (
	"context"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/runner"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/write/extentwriter"
	"github.com/scand-db/scand/layout"
	"github.com/scand-db/scand/pushdown"
)

// arrangeMemory is for putting the rows of a rewrite in the order of a layout.
const arrangeMemory = 128 << 20

// rewrite is the copying of some extents' rows into new, sealed extents.
type rewrite struct {
	folder, change string
	columns        []types.Column
	layout         types.Layout
	filter         *expr.Expr // nil keeps every row
	threads        int
}

func (n *Node) rewrite(ctx context.Context, r rewrite, from []pushdown.Extent) (made []catalog.Extent, _ fragment.Stats, _ error) {
	scan, err := pushdown.New(fragment.Whole(r.columns, r.filter), pushdown.Options{Memory: runner.MinThreadMemory})
	if err != nil {
		return nil, fragment.Stats{}, err
	}
	space := spill.Config{Dir: n.Store.SpillDir(), Memory: arrangeMemory}
	w := extentwriter.Start(ctx, extentwriter.Config{Columns: r.columns, Threads: r.threads, Layout: r.layout, Space: space, Store: func(b *layout.Builder, _ bool) error {
		extent, err := n.Store.Put(ctx, r.folder, r.change, b.Size(), b)
		made = append(made, extent)
		return err
	}})
	err = w.Finish(scan.Run(ctx, from, []pushdown.Sink{func(b *vector.Batch, _ []int64) error { return w.AddBatch(b) }}))
	return made, scan.Stats(), err
}
