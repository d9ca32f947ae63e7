package split

import (
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// reduce has the nodes begin on a step that the frontend finishes.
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
		f.Limit = s.Needed()
	}
}

// isPlain reports whether an aggregate groups by all its keys, and by nothing else.
func isPlain(a plan.Aggregate) bool {
	return len(a.Sets) == 1 && len(a.Sets[0]) == a.Keys && a.Keys > 0
}

// firstGroups returns the keys and the limit of a top-k that follows an aggregate, as far
// as they are keys of the groups. Groups beyond it may be left incomplete, so no step
// between may fail on them.
func firstGroups(a plan.Aggregate, after []plan.Step) (keys []fragment.SortKey, limit int64) {
	at := slices.IndexFunc(after, func(step plan.Step) bool {
		p, ok := step.(plan.Project)
		return !ok || !p.CannotFail()
	})
	if at < 0 || !isPlain(a) {
		return nil, fragment.NoLimit
	}
	sort, _ := after[at].(plan.Sort)
	for _, key := range sort.Keys {
		var ok bool
		if key.Column, ok = copyOf(key.Column, after[:at]); !ok || key.Column >= a.Keys || sort.Limit == fragment.NoLimit {
			break
		}
		keys = append(keys, key)
	}
	if len(keys) == 0 {
		return nil, fragment.NoLimit
	}
	return keys, sort.Limit
}

// copyOf follows a column back through projections, for as long as they only copy it.
func copyOf(column int, projections []plan.Step) (int, bool) {
	for _, step := range slices.Backward(projections) {
		e := step.(plan.Project).Outputs[column]
		if e.Op != expr.Column {
			return 0, false
		}
		column = e.Column
	}
	return column, true
}

// CanLocalFinalAgg reports whether a fragment has groups that a node with all their rows could
// finish. steps are the frontend's.
func CanLocalFinalAgg(f *fragment.Fragment, steps []plan.Step) bool {
	return f.Grouping != nil && isPlain(steps[0].(plan.Aggregate))
}

// LocalFinalAggKeys returns the keys of a fragment's groups whose statistics can show where
// their rows are, with the input that each copies.
func LocalFinalAggKeys(f *fragment.Fragment) (keys, inputs []int) {
	for key := range f.Grouping.Keys {
		input, ok := f.InputOf(len(f.Operations), key)
		if ok && !f.Columns[input].Type.IsFloat() && f.Columns[input].Type.Kind != types.Boolean {
			keys, inputs = append(keys, key), append(inputs, input)
		}
	}
	return keys, inputs
}

// AfterGroups returns what nodes can do with finished groups, of the frontend's steps
// after the first. Its operations are the steps that such groups leave out there.
func AfterGroups(f *fragment.Fragment, steps []plan.Step) fragment.Fragment {
	groups := &plan.Scan{Outputs: columnsOf(f.Grouping.GroupTypes(f.OutputTypes()))}
	then := Scan(groups, steps[1:])
	if !then.IsTop() {
		then.Grouping, then.Order, then.Limit = nil, nil, fragment.NoLimit
	}
	return *then
}
