package plan

import (
	"fmt"

	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
)

// env is what a query can see besides its own FROM. The zero value is for expressions
// that stand outside any query.
type env struct {
	p         *planner
	outer     *enclosing
	with      *commonTable // the last one defined
	recursive *recursive   // the innermost one being bound
	// isMaterialized says that the query is that of a materialized view, whose rows have no order.
	isMaterialized bool
}

// enclosing is a query around a subquery.
type enclosing struct {
	from  *relation
	value func(*sql.Name) (*expr.Expr, error) // of a column of from
	outer *enclosing
}

// has reports whether a name means a column of any enclosing query. c may be nil.
func (c *enclosing) has(name *sql.Name) bool {
	return c != nil && (c.from.has(name) || c.outer.has(name))
}

// commonTable is a WITH query, and what it can see. It is bound wherever it is used.
type commonTable struct {
	sql.CommonTable
	env  env
	self *recursive // if this is how the query sees itself
}

// maxQueryDepth bounds recursion over queries, with views and WITH queries written out.
const maxQueryDepth = 2 * sql.MaxQueryDepth

func (e env) query(s *sql.Select) (result, error) {
	p := e.p
	p.depth++
	defer func() { p.depth-- }()
	p.queries++
	switch {
	case p.depth > maxQueryDepth:
		return result{}, withPos(s.At, fmt.Errorf("with views and WITH queries written out, queries are nested more than %d levels deep", maxQueryDepth))
	case p.queries > maxQueries, len(p.columns) > maxColumns:
		p.fail(errTooLarge)
	}
	if p.err != nil {
		return result{}, p.err
	}
	if p.queries == 1 {
		e.prefetchAllRelations(s)
	}
	e, err := e.withCommonTables(s.With)
	if err != nil {
		return result{}, err
	}
	if s.Items == nil {
		return e.compound(s)
	}
	e.prefetchRelations(s.From)
	from, err := e.source(s.From)
	if err == nil {
		from, err = p.sampled(from, s.Sample)
	}
	if err != nil {
		return result{}, err
	}
	return (&selectBinder{syntax: s, rows: newRowScope(e, from)}).bind()
}

// compound binds a query that is no plain SELECT.
func (e env) compound(s *sql.Select) (r result, err error) {
	if e.recursive != nil && e.recursive.query == s && s.Set != nil && s.Set.Op == "UNION" {
		if r, ok, err := e.recursion(s); ok {
			return r, err
		}
	}
	switch {
	case s.Set != nil:
		r, err = e.setOperation(s.Set)
	case s.Values != nil:
		r, err = e.p.values(s.Values)
	default:
		r, err = e.query(s.Inner)
	}
	if err != nil || s.OrderBy == nil && s.Limit == nil && s.Offset == nil {
		return r, err
	}
	from := e.p.derive(r, "", r.names)
	from.qualifiers = nil
	return (&selectBinder{syntax: s, rows: newRowScope(e, from), items: from.star(s.At, "")}).bind()
}

func (p *planner) query(s *sql.Select) (*Query, error) {
	r, err := env{p: p}.query(s)
	if err != nil {
		return nil, err
	}
	return p.optimizeAndEmit(r)
}
