package repair

import (
	"fmt"
	"testing"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
)

func TestASurveyOfManyExtentsKeepsTheNeediestAndCountsTheRest(t *testing.T) {
	const extents = 5000
	table := &catalog.Table{Folder: "f"}
	table.Replicas = 3
	for i := range extents {
		table.Extents = append(table.Extents, catalog.Extent{ID: fmt.Sprint(i), Nodes: []string{"a", "b", "c"}, Bytes: 1})
	}
	s := newInventory(replica.Cluster{}, remembered)
	s.limits = surveyLimits{needy: 10, sample: 50}
	v := s.newSurvey([]*catalog.Table{table}, nil)
	for i, e := range table.Extents {
		s.copies[copyOf{"a", e.ID}] = state{disk: 1}
		for node, every := range map[string]int{"b": 10, "c": 1000} {
			s.copies[copyOf{node, e.ID}] = state{disk: 1}
			if i%every == 0 {
				s.copies[copyOf{node, e.ID}] = state{fault: "lost"}
			}
		}
		v.add(table, e)
	}
	kept, lastCopies := v.kept([]*catalog.Table{table})[0].Extents, 0
	for _, e := range kept {
		if s.whole(e) == 1 {
			lastCopies++
		}
	}
	if v.Degraded != extents/10 || lastCopies != extents/1000 || !v.isCut {
		t.Errorf("%d extents count as degraded, and %d with one copy are kept", v.Degraded, lastCopies)
	}
	if fixed := s.fixed[partOf{"f", ""}][diskOf{"a", 1}]; len(kept) > 150 || len(s.copies) != 3*len(kept) || int(fixed)+len(kept) != extents {
		t.Errorf("%d extents are kept, with %d copies, and %d bytes stay on a disk", len(kept), len(s.copies), fixed)
	}
}
