package plan

import (
	"slices"

	"github.com/scand-db/scand/internal/frontend/sql"
)

// Each question to the catalog is a round trip, so the planner says early what it is going to ask.

// prefetchRelations names the tables and views that a FROM clause joins.
func (e env) prefetchRelations(from sql.Source) {
	var names []string
	var add func(sql.Source)
	add = func(s sql.Source) {
		switch s := s.(type) {
		case *sql.Join:
			add(s.Left)
			add(s.Right)
		case *sql.Table:
			if s.Query == nil && s.Call == nil && !s.File && s.Schema == "" && e.commonTable(s.Name) == nil {
				names = append(names, s.Name)
			}
		}
	}
	add(from)
	if len(names) > 1 {
		e.p.fail(e.p.catalog.Prefetch(Questions{Relations: names}))
	}
}

// prefetchStatistics names all the tables of a tree.
func (p *planner) prefetchStatistics(root node) {
	var tables []string
	p.contains(root, func(n node) bool {
		if scan, ok := n.(*scanNode); ok && !slices.Contains(tables, scan.table) {
			tables = append(tables, scan.table)
		}
		return false
	})
	if len(tables) > 1 && p.err == nil {
		p.fail(p.catalog.Prefetch(Questions{Statistics: tables}))
	}
}

// prefetchSamples names the filters of the vertices that are scans, alone and within the range of a key.
func (g *joinGraph) prefetchSamples(optimized []*vertex) {
	p := g.p
	var scans []*Scan
	add := func(n *scanNode) {
		if n != nil && len(n.conjuncts) != 0 && n.size != 0 {
			scans = append(scans, p.scan(n, nil))
		}
	}
	for _, v := range optimized {
		scan, ok := v.node.(*scanNode)
		if !ok {
			continue
		}
		add(scan)
		for _, c := range g.classes {
			if at := slices.IndexFunc(c.members, scan.has); at >= 0 && all(c.members, p.isSketched) {
				add(p.narrowed(scan, c.members[at], p.commonRange(c.members)))
			}
		}
	}
	if len(scans) > 1 && p.err == nil {
		p.fail(p.catalog.Prefetch(Questions{Selectivities: scans}))
	}
}
