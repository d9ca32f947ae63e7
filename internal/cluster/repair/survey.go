package repair

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
)

// A survey looks at every copy in bounded memory. Of more extents than one plan takes, it keeps
// those that most need a move, and a sample of the others with which to even out the disks.
// Later surveys bring the rest.

// surveyLimits counts extents.
type surveyLimits struct {
	window int // that are looked at together
	needy  int
	sample int
}

var defaultLimits = surveyLimits{window: 1 << 15, needy: 1 << 14, sample: 1 << 15}

// diskOf names a disk, and partOf a table or a projection.
type (
	diskOf struct {
		node   string
		number int64
	}
	partOf struct{ folder, projection string }
)

// surveyed is an extent that has been looked at.
type surveyed struct {
	catalog.Extent
	folder string
	whole  int // copies
}

// survey is what is kept of some tables for a plan.
type survey struct {
	*inventory
	Census
	draining       []string
	share          float64 // of the extents that are kept whatever their state
	sampled, needy []surveyed
	// isCut says that some extents in need were left out.
	isCut bool
	// damage is that of the first table which was left out, since the catalog cannot read it.
	damage error
}

func (s *inventory) newSurvey(tables []*catalog.Table, states []replica.NodeState) *survey {
	v := &survey{inventory: s}
	for _, t := range tables {
		for _, projection := range t.WithProjections() {
			v.Extents += projection.Tally().Extents
		}
	}
	v.share = float64(s.limits.sample) / float64(max(1, v.Extents))
	for _, state := range states {
		if state.Draining {
			v.draining = append(v.draining, state.Name)
		}
	}
	s.fixed = map[partOf]map[diskOf]int64{}
	return v
}

// add takes an extent of t whose copies have been looked at.
func (v *survey) add(t *catalog.Table, e catalog.Extent) {
	one := surveyed{Extent: e, folder: t.Folder, whole: v.whole(e)}
	switch {
	case one.whole == 0:
		v.Unavailable++
	case one.whole < t.Copies():
		v.Degraded++
	}
	isLeaving := slices.ContainsFunc(e.Nodes, func(node string) bool { return slices.Contains(v.draining, node) })
	switch {
	case v.share >= 1:
		v.sampled = append(v.sampled, one)
	case one.whole > 0 && (one.whole != t.Copies() || one.whole != len(e.Nodes) || isLeaving):
		v.needy = append(v.needy, one)
		if len(v.needy) == 2*v.limits.needy {
			v.trim()
		}
	case rand.Float64() < v.share:
		v.sampled = append(v.sampled, one)
	default:
		v.leaveOut(one)
	}
}

// trim keeps those with the fewest copies. Chance decides among equals, lest some that cannot be helped keep all others out.
func (v *survey) trim() {
	rand.Shuffle(len(v.needy), func(i, j int) { v.needy[i], v.needy[j] = v.needy[j], v.needy[i] })
	slices.SortStableFunc(v.needy, func(a, b surveyed) int { return cmp.Compare(a.whole, b.whole) })
	for _, one := range v.needy[v.limits.needy:] {
		v.leaveOut(one)
	}
	v.needy = v.needy[:v.limits.needy]
	v.isCut = true
}

// leaveOut counts an extent's copies among what stays where it is.
func (v *survey) leaveOut(one surveyed) {
	part := partOf{one.folder, one.Projection}
	if v.fixed[part] == nil {
		v.fixed[part] = map[diskOf]int64{}
	}
	for _, node := range one.Nodes {
		if c := v.copies[copyOf{node, one.ID}]; c.fault == "" {
			v.fixed[part][diskOf{node, c.disk}] += one.Bytes
		}
	}
	v.forget(one.Extent)
}

// kept returns the tables with the extents to plan for.
func (v *survey) kept(tables []*catalog.Table) (kept []*catalog.Table) {
	byFolder := map[string][]catalog.Extent{}
	for _, one := range slices.Concat(v.sampled, v.needy) {
		byFolder[one.folder] = append(byFolder[one.folder], one.Extent)
	}
	for _, t := range tables {
		kept = append(kept, t.WithAllExtents(byFolder[t.Folder]))
	}
	return kept
}

// surveyAll returns all tables that have extents, with those to plan for.
func (s *inventory) surveyAll(ctx context.Context, states []replica.NodeState) ([]*catalog.Table, *survey, error) {
	s.down = replica.Down(states)
	tables, damage := s.Catalog.CurrentOutlines(ctx)
	if damage != nil && !errors.Is(damage, catalog.ErrDamaged) {
		return nil, nil, damage
	}
	tables = slices.DeleteFunc(tables, func(t *catalog.Table) bool { return t.Temporary || len(t.Nodes()) == 0 })
	v := s.newSurvey(tables, states)
	v.damage = damage
	var readable []*catalog.Table
	for _, t := range tables {
		if t.Copies() == 1 {
			v.Unreplicated++
		}
		switch err := s.look(ctx, t, func(e catalog.Extent) { v.add(t, e) }); {
		case errors.Is(err, catalog.ErrDamaged):
			v.damage = cmp.Or(v.damage, err)
		case err != nil:
			return nil, nil, err
		default:
			readable = append(readable, t)
		}
	}
	return v.kept(readable), v, context.Cause(ctx)
}
