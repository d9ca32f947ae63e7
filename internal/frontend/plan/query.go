package plan

import (
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// env is what a query can see besides its own FROM. The zero value is for expressions
// that stand outside any query.
type env struct {
	p     *planner
	outer *enclosing
	with  *commonTable // the last one defined
}

// enclosing is a query around a subquery.
type enclosing struct {
	from  *relation
	value func(*sql.Name) (*expr.Expr, error) // of a column of from
	outer *enclosing
}

// commonTable is a WITH query, and what it can see. It is bound wherever it is used.
type commonTable struct {
	sql.CommonTable
	env env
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
	seen := map[string]bool{}
	for _, c := range s.With {
		if seen[types.FoldName(c.Name)] {
			return result{}, errorAt(c.At, "there are two WITH queries named %q", c.Name)
		}
		seen[types.FoldName(c.Name)], e.with = true, &commonTable{c, e}
	}
	if s.Items == nil {
		return e.compound(s)
	}
	from, err := e.source(s.From)
	if err != nil {
		return result{}, err
	}
	return (&selectBinder{syntax: s, rows: newRowScope(e, from)}).bind()
}

// compound binds a query that is no plain SELECT.
func (e env) compound(s *sql.Select) (r result, err error) {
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

// A query in FROM is normally written into the plan wherever it is needed, so that
// filters move into it. That is wrong for one which may give other rows on a second
// run: a LIMIT or a window may break ties otherwise, and a sum of doubles may round
// otherwise. If a plan turns out to run such a query twice, for two uses of its name
// or for a subquery's sake, the statement is planned again with the query shared.

// nondeterministic is the uses of one such query.
type nondeterministic struct {
	uses   []idRange
	share  bool
	shared *Query
	result result // as first bound for sharing
}

// idRange is the ids that were given out while a query was bound.
type idRange struct{ from, to int }

func (p *planner) query(s *sql.Select) (*Query, error) {
	return p.planWithSharing(func() (result, error) { return env{p: p}.query(s) })
}

// planWithSharing binds and plans a statement's query until nothing more needs sharing.
func (p *planner) planWithSharing(bind func() (result, error)) (*Query, error) {
	for {
		r, err := bind()
		if err != nil {
			return nil, err
		}
		q, err := p.optimizeAndEmit(r)
		if err != nil || !p.shareRepeated() {
			return q, err
		}
		p.queries, p.pipelines = 0, 0
	}
}

// shareRepeated reports whether it has found a query that must be shared and was not.
func (p *planner) shareRepeated() (found bool) {
	for _, u := range p.nondeterministic {
		repeated := len(u.uses) > 1
		for first, times := range p.scans {
			repeated = repeated || times > 1 && len(u.uses) == 1 && u.uses[0].from <= first && first < u.uses[0].to
		}
		found = found || repeated && !u.share
		*u = nondeterministic{share: u.share || repeated}
	}
	clear(p.scans)
	return found
}

// nested binds a WITH query, a view or a derived table.
func (e env) nested(s *sql.Select) (result, error) {
	p, u := e.p, e.p.nondeterministic[s]
	if u != nil && u.shared != nil {
		return p.readShared(u), nil
	}
	first := len(p.columns)
	r, err := e.query(s)
	if err != nil || !p.isNondeterministic(r.node) || p.readsBefore(r.node, r.values, first) {
		return r, err
	}
	if u == nil {
		u = &nondeterministic{}
		p.nondeterministic[s] = u
	}
	if !u.share {
		u.uses = append(u.uses, idRange{first, len(p.columns)})
		return r, nil
	}
	if u.shared, err = p.optimizeAndEmit(r); err != nil {
		return r, err
	}
	u.result = r
	return p.readShared(u), nil
}

func (p *planner) readShared(u *nondeterministic) result {
	n := &valuesNode{shared: u.shared, ids: mapped(u.result.values, p.newColumn)}
	return result{node: n, values: mapped(n.ids, p.ref), names: u.result.names}
}

func (p *planner) isNondeterministic(n node) bool {
	switch n := n.(type) {
	case *windowNode:
		return true
	case *orderNode:
		if n.limit.Offset != 0 || n.limit.Count != fragment.NoLimit {
			return true
		}
	case *groupNode:
		if slices.ContainsFunc(n.calls, roundsByOrder) {
			return true
		}
	}
	inputs, _ := inputsAndExprs(n)
	return p.spend(nodeWork) && slices.ContainsFunc(inputs, p.isNondeterministic)
}

func roundsByOrder(c aggregateCall) bool {
	return c.Function == fragment.VarSamp || c.Function == fragment.VarPop || c.Function == fragment.Sum && c.input.Type.Kind == types.Double
}

// readsBefore reports whether a tree, or values of its rows, read a column of an enclosing query.
func (p *planner) readsBefore(n node, values []*expr.Expr, first int) bool {
	inputs, exprs := inputsAndExprs(n)
	if ids := columnsOf(append(exprs, values...)...); len(ids) > 0 && ids[0] < first {
		return true
	}
	return p.spend(nodeWork) && slices.ContainsFunc(inputs, func(input node) bool { return p.readsBefore(input, nil, first) })
}
