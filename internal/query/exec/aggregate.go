package exec

import (
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/query/spill"
)

// aggregate keeps groups for each grouping set, and puts every row or partial group
// into all of them: subtotals cost the nodes nothing.
func (p *Pipeline) aggregate(s *stage, step plan.Aggregate, partial bool, space spill.Config, next operator.Emit) error {
	var sets []*spill.Groups
	for _, set := range step.Sets {
		groups, err := spill.NewGroups(space, &step.Grouping, s.outputs, set)
		if err != nil {
			return err
		}
		sets, s.consumers = append(sets, groups), append(s.consumers, groups)
	}
	add := (*spill.Groups).Add
	if partial {
		p.streams, add = sets[0].StreamTypes(), func(g *spill.Groups, batch *vector.Batch) error { return g.Merge(p.stream, batch) }
	}
	s.add = func(batch *vector.Batch) error {
		for _, groups := range sets {
			if err := add(groups, batch); err != nil {
				return err
			}
		}
		return nil
	}
	s.finish, s.outputs = func() error { return finishSets(sets, next) }, step.GroupTypes(s.outputs)
	return nil
}

func finishSets(sets []*spill.Groups, next operator.Emit) error {
	for set, groups := range sets {
		if err := groups.Finish(operator.NumberSet(set, next)); err != nil {
			return err
		}
	}
	return nil
}
