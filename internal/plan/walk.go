package plan

import "slices"

// Walk visits q and the pipelines under it, each after those that it takes rows from.
func (q *Query) Walk(visit func(*Query)) {
	for _, step := range q.Steps {
		if j, ok := step.(Join); ok {
			j.Input.Walk(visit)
		}
	}
	if u, ok := q.Source.(*Union); ok {
		for _, input := range u.Inputs {
			input.Walk(visit)
		}
	}
	visit(q)
}

// HasJoins reports whether one of q's own steps is a join.
func (q *Query) HasJoins() bool {
	return slices.ContainsFunc(q.Steps, func(step Step) bool {
		_, ok := step.(Join)
		return ok
	})
}
