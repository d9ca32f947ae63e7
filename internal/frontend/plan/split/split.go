// Package split settles which steps of a pipeline run beside the disks.
package split

import (
	"math"

	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/join"
)

// Pipeline returns the fragment of a pipeline that starts with a scan. Its operations
// are the first steps, which the frontend leaves out. Where it groups, sorts or
// limits, the frontend's first step finishes that.
//
// fits is asked of each join in turn whether its build side can be sent to the
// nodes. Those that can are probed there in one pass, a right-deep pipeline. From the
// first that cannot, the frontend joins, and spills if it must.
func Pipeline(scan *plan.Scan, steps []plan.Step, fits func(step int) bool) *fragment.Fragment {
	f := &fragment.Fragment{Columns: scan.Columns, Filter: scan.Filter, Outputs: scan.Outputs, Limit: fragment.NoLimit}
	for i, step := range steps {
		switch s := step.(type) {
		case plan.Filter:
			f.Operations = append(f.Operations, fragment.Operation{Filter: s.Condition})
		case plan.Project:
			f.Operations = append(f.Operations, fragment.Operation{Project: &fragment.Project{Outputs: s.Outputs}})
		case plan.Join:
			if !fits(i) {
				return f
			}
			f.Operations, f.AnyOrder = append(f.Operations, fragment.Operation{Join: &s.Join}), true
			if join.HasLeftovers(&s.Join) {
				return f // only the frontend can tell which build rows no node has matched
			}
		default:
			reduce(f, step, steps[i+1:])
			return f
		}
	}
	return f
}

func reduce(f *fragment.Fragment, step plan.Step, after []plan.Step) {
	switch s := step.(type) {
	case plan.Aggregate:
		f.Grouping = &s.Grouping
		f.Order, f.Limit = firstGroups(s, after)
	case plan.Sort:
		if s.Limit != fragment.NoLimit {
			f.Order, f.Limit = s.Keys, s.Limit
		}
	case plan.Limit:
		if s.Count != fragment.NoLimit && s.Count <= math.MaxInt64-s.Offset {
			f.Limit = s.Offset + s.Count
		}
	}
}
