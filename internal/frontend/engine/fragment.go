package engine

import (
	"context"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/exec"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/frontend/plan/split"
)

// prepareScan leaves to the nodes as many of c's steps as they can take.
func (q *query) prepareScan(ctx context.Context, s *plan.Scan, anyOrder bool, c *exec.Config, took *profile) (func(*exec.Pipeline) error, error) {
	t, err := q.scanned(ctx, s)
	if err != nil {
		return nil, err
	}
	request, builds, room := rpc.Scan{Analyze: q.profiles != nil}, c.Builds, allowance(q.joinMemory)
	f := split.Pipeline(s, c.Steps, func(step int) bool {
		size := sizeOf(builds[step].Len(), builds[step].Size(), c.Steps[step].(plan.Join).Build)
		fits := room.take(size)
		if fits {
			request.Builds = append(request.Builds, size)
		}
		return fits
	})
	pushed := len(f.Operations)
	// A step that is left to the frontend, such as a LIMIT, may depend on the order.
	f.AnyOrder = f.AnyOrder || anyOrder && pushed == len(c.Steps)
	f.LocalFinalAgg = q.finishing(ctx, t, f, c.Steps[pushed:])
	if f.LocalFinalAgg != nil {
		c.LocalFinalAgg = &f.LocalFinalAgg.Then
	}
	request.Fragment, took.fragment = *f, f
	c.Inputs, c.Partial, c.Steps, c.Builds = f.OutputTypes(), f.Grouping != nil, c.Steps[pushed:], builds[pushed:]
	return func(steps *exec.Pipeline) error {
		messages, err := encodeBuilds(f, builds)
		if err != nil {
			return err
		}
		if took.scans, err = q.scan(ctx, t, request, messages, steps); err != nil {
			return err
		}
		return addLeftovers(f, builds, took.scans, func(b *vector.Batch) error { return steps.Add(0, b) })
	}, nil
}
