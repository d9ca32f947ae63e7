package split

import (
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/window"
)

// Operation returns what runs a step on rows of the given types, wherever that is.
func Operation(step plan.Step, inputs []types.Type) fragment.Operation {
	switch s := step.(type) {
	case plan.Filter:
		return fragment.Operation{Filter: s.Condition}
	case plan.Project:
		return fragment.Operation{Project: &fragment.Project{Outputs: s.Outputs}}
	case plan.Unnest:
		return fragment.Operation{Unnest: &s.Unnest}
	case plan.Join:
		return fragment.Operation{Join: &s.Join}
	case plan.Aggregate:
		return fragment.Operation{Aggregate: &fragment.Aggregation{Grouping: s.Grouping, Sets: s.Sets}}
	case plan.Window:
		return fragment.Operation{Window: new(fragment.Window(s.Spec)), Results: resultsOf(s.Spec, inputs)}
	case plan.Sort:
		return fragment.Operation{Sort: &fragment.Sort{Keys: s.Keys, Limit: s.Limit}}
	case plan.Limit:
		return fragment.Operation{Limit: &fragment.Limit{Offset: s.Offset, Count: s.Count}}
	}
	return fragment.Operation{}
}

// Operations is Operation for several steps in a row.
func Operations(steps []plan.Step, inputs []types.Type) (list []fragment.Operation) {
	for _, step := range steps {
		o := Operation(step, inputs)
		list, inputs = append(list, o), o.OutputTypes(inputs)
	}
	return list
}

func resultsOf(spec window.Spec, inputs []types.Type) (results []types.Type) {
	for _, f := range spec.Functions {
		var args []types.Type
		for _, column := range f.Args {
			args = append(args, inputs[column])
		}
		_, result, _ := window.Resolve(f.Name, args) // the planner has checked it
		results = append(results, result)
	}
	return results
}

// NeedsOrder reports whether the order in which rows enter some steps matters. anyOrder
// says that it does not after the last, and stable is as in the Rules.
func NeedsOrder(steps []plan.Step, anyOrder, stable bool) bool {
	for _, step := range steps {
		switch s := step.(type) {
		case plan.Join, plan.Aggregate:
			return false
		case plan.Sort:
			return stable && s.Limit == fragment.NoLimit
		case plan.Window:
			return stable || len(s.Partition)+len(s.Order) == 0
		case plan.Limit:
			return true
		}
	}
	return !anyOrder
}
