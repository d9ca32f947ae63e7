package server

import (
	"context"
	"errors"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/sys/warning"
	"github.com/scand-db/scand/internal/write/extentwriter"
	"github.com/scand-db/scand/pushdown"
)

// delete copies each extent that has both rows to delete and others.
func (n *Node) delete(ctx context.Context, request *rpc.Delete) (*rpc.Deleted, error) {
	marks := request.Extents.Marks
	if request.Condition == nil && len(marks) != len(request.Extents.IDs) || request.Condition != nil && len(marks) > 0 {
		return nil, errors.New("a delete needs either a condition or the row marks of each extent")
	}
	pin, missing := n.Store.Pin(request.Extents.Folder, request.Extents.IDs)
	reply := &rpc.Deleted{Pinned: rpc.Pinned{FirstMissing: missing}}
	if pin == nil {
		return reply, nil
	}
	defer pin.Release()
	share, err := n.budget.acquire(ctx, demand{})
	if err != nil {
		return nil, err
	}
	defer share.release()
	var warnings warning.List
	if request.Warn {
		ctx = warning.To(ctx, &warnings)
	}
	for i := range pin.Extents {
		outcome, err := n.deleteFrom(ctx, request, i, pin.Extents[i], share, &reply.Stats)
		if err != nil {
			return nil, err
		}
		reply.Outcomes = append(reply.Outcomes, outcome)
	}
	reply.Warnings = warnings.Unsent()
	return reply, nil
}

// deleteFrom takes extent i of the request.
func (n *Node) deleteFrom(ctx context.Context, request *rpc.Delete, i int, extent pushdown.Extent, s grant, stats *fragment.Stats) (outcome rpc.Outcome, err error) {
	r := rewrite{folder: request.Extents.Folder, txn: request.Txn, columns: request.Columns, layout: request.Layout, threads: s.Threads, admitted: true}
	r.perDisk = extentwriter.Vast // so that an extent stays one
	if request.Condition == nil {
		r.marks = request.Extents.Marks[i : i+1]
		outcome.Rows = r.marks[0].Count()
	} else {
		var all int64
		outcome.Rows, all, err = n.countRows(ctx, request, extent, s, stats)
		if err != nil || outcome.Rows == 0 || outcome.Rows == all {
			return outcome, err
		}
		r.filter = notTrue(request.Condition)
	}
	var work fragment.Stats
	outcome.Rest, work, err = n.rewrite(ctx, r, []pushdown.Extent{extent})
	stats.Add(work)
	n.dirty.mark(r.folder)
	return outcome, err
}

// notTrue holds for the rows that a delete keeps: those where e is false or NULL.
func notTrue(e *expr.Expr) *expr.Expr {
	apply := func(op expr.Op, args ...*expr.Expr) *expr.Expr {
		return &expr.Expr{Op: op, Type: types.Of(types.Boolean), Args: args}
	}
	return apply(expr.Or, apply(expr.Not, e), apply(expr.IsNull, e))
}

// countRows returns how many of an extent's rows meet the condition, and how many it has.
func (n *Node) countRows(ctx context.Context, request *rpc.Delete, extent pushdown.Extent, s grant, stats *fragment.Stats) (toRemove, all int64, err error) {
	f := fragment.Whole(request.Columns, request.Condition)
	f.Outputs, f.Grouping = nil, &fragment.Grouping{}
	ctx, release := memory.WithScratch(ctx, n.Pool)
	defer release()
	scan, err := pushdown.New(f, pushdown.Options{Memory: s.ReadAhead, Workers: n.Scheduler.Workers(1), Materialisation: pushdown.Late})
	if err != nil {
		return 0, 0, err
	}
	count := func(batch *vector.Batch, weights []int64) error {
		toRemove += int64(batch.Rows - len(weights))
		for _, weight := range weights {
			toRemove += weight
		}
		return nil
	}
	if err := scan.Run(ctx, []pushdown.Extent{extent}, []pushdown.Sink{count}); err != nil {
		return 0, 0, err
	}
	stats.Add(scan.Stats())
	file, footer, err := extent(ctx)
	if err != nil {
		return 0, 0, err
	}
	for _, rows := range footer.SetRows {
		all += int64(rows)
	}
	return toRemove, all, file.Close()
}
