package server

import (
	"context"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/rowmarks"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/write/extentwriter"
	"github.com/scand-db/scand/layout"
	"github.com/scand-db/scand/pushdown"
)

// The scan of a rewrite has a share of the pool, within these bounds. Half is for
// blocks on their way from the disk, and half for those being decoded.
const (
	rewriteScanShare = 8
	minRewriteScan   = 2 << 20
	maxRewriteScan   = 32 << 20
)

// rewrite is the copying of some extents' rows into new, sealed extents.
type rewrite struct {
	folder, txn string
	columns     []types.Column
	layout      types.Layout
	filter      *expr.Expr     // nil keeps every row
	marks       []rowmarks.Set // of each extent; may be nil
	threads     int
	// perDisk is how much of the table a disk has, which sets the size of the new extents.
	perDisk extentwriter.Size
	// table, unless nil, says which bounds the new extents get, and whether the rows are a summary's.
	table *catalog.Table
	// expiry, unless nil, has the rows beyond its horizons left out, and counts them.
	expiry *catalog.Expiry
	// admitted says that the caller holds memory for a scan, and so must not wait for more.
	admitted bool
}

func (n *Node) writerConfig(r rewrite) extentwriter.Config {
	return extentwriter.Config{
		Columns: r.columns, Threads: r.threads, FromQuery: true, Layout: r.layout, Table: r.perDisk,
		Space: spill.Config{Dir: n.Store.SpillDir(), Quota: n.Quota, Pool: n.Pool, Workers: n.Scheduler.Workers(r.threads)},
	}
}

func (n *Node) rewrite(ctx context.Context, r rewrite, from []pushdown.Extent) (made []catalog.Extent, _ fragment.Stats, _ error) {
	size := min(max(minRewriteScan, n.Memory/rewriteScanShare), maxRewriteScan)
	reading := n.Pool.Reserve("a compaction")
	defer reading.Release()
	if !r.admitted {
		if err := reading.Wait(ctx, min(size, n.Memory/rewriteScanShare)); err != nil {
			return nil, fragment.Stats{}, err
		}
	}
	scan, err := pushdown.New(fragment.Whole(r.columns, r.filter), pushdown.Options{Memory: size / 2})
	if err != nil {
		return nil, fragment.Stats{}, err
	}
	scan.Omit(r.marks)
	// A table that only frontends of earlier releases have written stays one that they can read.
	summarized := anySummarized(ctx, from)
	c := n.writerConfig(r)
	c.Compatible = !anyFooter(ctx, from, (*layout.Footer).IsExtended)
	c.Store = func(b *layout.Builder, _ bool) error {
		b.OmitSummaries = !summarized
		extent, err := n.Store.Put(ctx, r.folder, r.txn, b.Size(), b)
		if r.table != nil {
			extent.Bounds = r.table.Measure(b.ValueRange)
		}
		made = append(made, extent)
		return err
	}
	w := extentwriter.Start(ctx, c)
	read := func(emit operator.Emit) error {
		return scan.Run(ctx, from, []pushdown.Sink{withoutExpired(r.expiry, r.columns, emit)})
	}
	err = w.Finish(mergeGroups(ctx, r.table, c.Space, read, w.AddBatch))
	return made, scan.Stats(), err
}
