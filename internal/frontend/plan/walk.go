package plan

import "slices"

// Walk visits q and the pipelines under it, each once and after those that it takes rows from.
func (q *Query) Walk(visit func(*Query)) { q.walk(visit, map[*Query]bool{}) }

func (q *Query) walk(visit func(*Query), seen map[*Query]bool) {
	if seen[q] {
		return
	}
	seen[q] = true
	for _, step := range q.Steps {
		if j, ok := step.(Join); ok {
			j.Input.walk(visit, seen)
		}
	}
	switch s := q.Source.(type) {
	case *Union:
		for _, input := range s.Inputs {
			input.walk(visit, seen)
		}
	case *Shared:
		s.Input.walk(visit, seen)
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
