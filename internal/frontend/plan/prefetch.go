package plan

import (
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
)

// Each question to the catalog is a round trip, so the planner says early what it is going to ask.

// prefetchRelations names the tables and views that a FROM clause joins.
func (e env) prefetchRelations(from sql.Source) {
	var names relationNames
	names.addSource(from)
	e.prefetch(names)
}

// prefetchAllRelations names those of a query and of the queries within it.
func (e env) prefetchAllRelations(s *sql.Select) {
	names := relationNames{isDeep: true}
	names.addQuery(s)
	e.prefetch(names)
}

func (e env) prefetch(r relationNames) {
	names := slices.DeleteFunc(r.used, func(name string) bool { return r.common[types.FoldName(name)] || e.commonTable(name) != nil })
	if len(names) > 1 {
		e.p.fail(e.p.catalog.Prefetch(Questions{Relations: names}))
	}
}

// relationNames collects names from the syntax. One that it misses is asked for later.
type relationNames struct {
	isDeep bool // it looks into nested queries
	used   []string
	common map[string]bool // the folded names of WITH queries, whatever their scopes
}

func (r *relationNames) addSource(s sql.Source) {
	switch s := s.(type) {
	case *sql.Join:
		r.addSource(s.Left)
		r.addSource(s.Right)
	case *sql.Table:
		if s.Query == nil && s.Call == nil && !s.File && s.Schema == "" {
			r.used = append(r.used, s.Name)
		}
		r.addQuery(s.Query)
	}
}

func (r *relationNames) addQuery(s *sql.Select) {
	if s == nil || !r.isDeep {
		return
	}
	for _, c := range s.With {
		if r.common == nil {
			r.common = map[string]bool{}
		}
		r.common[types.FoldName(c.Name)] = true
		r.addQuery(c.Query)
	}
	r.addSource(s.From)
	r.addQuery(s.Inner)
	if s.Set != nil {
		r.addQuery(s.Set.Left)
		r.addQuery(s.Set.Right)
	}
	for _, condition := range []sql.Expr{s.Where, s.Having} {
		sql.Walk(condition, func(e sql.Expr) {
			if subquery, ok := e.(*sql.Subquery); ok {
				r.addQuery(subquery.Query)
			}
		})
	}
}

// nameColumns names the stored columns that a result reads.
func (p *planner) nameColumns(r result) {
	columns := map[string][]int{}
	add := func(exprs []*expr.Expr) {
		if !all(exprs, p.spendOn) {
			return
		}
		for _, id := range columnsOf(exprs...) {
			if c := p.columns[id]; c.origin != nil {
				stored := c.inTable()
				columns[stored.table] = append(columns[stored.table], stored.position)
			}
		}
	}
	add(r.values)
	p.contains(r.node, func(n node) bool {
		_, exprs := inputsAndExprs(n)
		add(exprs)
		return false
	})
	if len(columns) > 0 && p.err == nil {
		p.fail(p.catalog.Prefetch(Questions{Columns: columns}))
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
