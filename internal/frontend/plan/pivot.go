package plan

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
)

// A PIVOT is a GROUP BY with a filtered aggregate for each of its columns. Values are matched as text.

// maxPivotColumns bounds the columns that a PIVOT makes. Each row is tested for each of them.
const maxPivotColumns = 1000

var errPivotColumns = fmt.Errorf("a PIVOT makes at most %d columns; choose its values with IN", maxPivotColumns)

// Runner is a Catalog that can also run a query while a statement is being planned.
type Runner interface {
	Run(q *Query) (*vector.Batch, error)
}

// pivotCase is a value of each key so far.
type pivotCase struct {
	names     []string
	conjuncts []*expr.Expr
}

func (e env) pivot(at sql.Pos, v *sql.Pivot) (result, error) {
	p := e.p
	from, err := e.source(v.From)
	if err != nil {
		return result{}, err
	}
	rows, using := newRowScope(e, from), v.Using
	cases, err := rows.pivotCases(v)
	if err != nil {
		return result{}, err
	}
	if len(using) == 0 && len(v.On) != 0 {
		using = []sql.SelectItem{{Expr: sql.NewCall(at, "count")}}
	}
	if len(cases)*len(using) > maxPivotColumns {
		return result{}, errPivotColumns
	}
	groups := newGroupScope(rows)
	r, err := groups.pivotKeys(at, v)
	if err != nil {
		return r, err
	}
	for _, c := range cases {
		for _, item := range using {
			value, err := groups.filtering(at, c.conjuncts).bind(item.Expr)
			if err != nil {
				return r, err
			}
			names := c.names
			if item.Alias != "" || len(using) > 1 || len(names) == 0 {
				names = append(slices.Clip(names), cmp.Or(item.Alias, sql.ColumnName(item.Expr)))
			}
			r.values, r.names = append(r.values, value), append(r.names, cmp.Or(strings.Join(names, "_"), "''"))
		}
	}
	switch {
	case len(r.values) == 0:
		return r, errors.New("this PIVOT has no columns")
	case p.hasWindow(r.values...):
		return r, errors.New("a window function cannot stand in PIVOT")
	}
	r.node = p.attach(p.grouped(groups.node, from.node), r.values...)
	return r, nil
}

// pivotKeys groups by the columns that a PIVOT keeps, and returns them.
func (s *groupScope) pivotKeys(at sql.Pos, v *sql.Pivot) (r result, _ error) {
	names := v.GroupBy
	if names == nil && len(v.On) != 0 {
		read := mapped(v.Using, func(item sql.SelectItem) sql.Expr { return item.Expr })
		for _, key := range v.On {
			read = append(read, key.Exprs...)
		}
		names = s.rows.from.unread(at, read)
	}
	for _, name := range names {
		if _, err := s.addKey(name); err != nil {
			return r, err
		}
	}
	s.node.sets = [][]int{sequence(0, len(s.node.keys))}
	for _, name := range names {
		value, err := s.bind(name)
		if err != nil {
			return r, err
		}
		r.values, r.names = append(r.values, value), append(r.names, name.Column)
	}
	return r, nil
}

// fieldsIn lists the fields that some expressions name.
func (r *relation) fieldsIn(exprs ...sql.Expr) (fields []*field) {
	for _, e := range exprs {
		sql.Walk(e, func(e sql.Expr) {
			if name, ok := e.(*sql.Name); ok && r.has(name) {
				if f, err := r.find(name); err == nil && !slices.Contains(fields, f) {
					fields = append(fields, f)
				}
			}
		})
	}
	return fields
}

// unread lists the columns of * that some expressions do not name.
func (r *relation) unread(at sql.Pos, exprs []sql.Expr) (names []*sql.Name) {
	read := r.fieldsIn(exprs...)
	for _, item := range r.star(at, "") {
		if name := item.Expr.(*sql.Name); !slices.Contains(read, r.pinned[name]) {
			names = append(names, name)
		}
	}
	return names
}

// filtering returns a binder whose aggregates see only the rows for which some conjuncts are true.
func (s *groupScope) filtering(at sql.Pos, conjuncts []*expr.Expr) *binder {
	b := s.binder
	b.done = nil
	b.resolve = func(e sql.Expr) (*expr.Expr, error) {
		call, ok := e.(*sql.Call)
		if !ok || !isAggregate(call) || len(conjuncts) == 0 {
			return s.resolve(e)
		}
		filtered := *call
		filtered.Filter = sql.NewAnd(s.rows.from.pin(at, "", s.rows.p.connect(expr.And, conjuncts)), call.Filter)
		return s.bind(&filtered)
	}
	return &b
}

// pivotCases lists the ways to take one value from each key.
func (s *rowScope) pivotCases(v *sql.Pivot) ([]pivotCase, error) {
	cases := []pivotCase{{}}
	for _, key := range v.On {
		own, err := s.casesOf(v.From, key)
		if err != nil {
			return nil, withPos(key.Exprs[0].Pos(), err)
		}
		if len(cases)*len(own) > maxPivotColumns {
			return nil, errPivotColumns
		}
		var product []pivotCase
		for _, a := range cases {
			for _, b := range own {
				product = append(product, pivotCase{slices.Concat(a.names, b.names), slices.Concat(a.conjuncts, b.conjuncts)})
			}
		}
		cases = product
	}
	return cases, nil
}

func asText(x *expr.Expr) (*expr.Expr, error) {
	return expr.NewCast(expr.Cast, x, types.Of(types.Text))
}

func (s *rowScope) casesOf(from sql.Source, key sql.PivotKey) (cases []pivotCase, err error) {
	texts := make([]*expr.Expr, len(key.Exprs))
	for i, e := range key.Exprs {
		if texts[i], err = s.operand("PIVOT", e); err == nil {
			texts[i], err = asText(texts[i])
		}
		if err != nil {
			return nil, err
		}
	}
	if key.In == nil {
		if len(texts) > 1 {
			return nil, errors.New("a PIVOT on a row of values without a list after IN is not supported")
		}
		values, err := s.findPivotValues(from, key)
		return mapped(values, func(v types.Value) pivotCase { return s.p.caseOf(texts, []types.Value{v}) }), err
	}
	for _, tuple := range key.In {
		values, err := s.p.pivotValues(tuple, len(texts))
		if err != nil {
			return nil, err
		}
		c := s.p.caseOf(texts, values)
		if tuple.Alias != "" {
			c.names = []string{tuple.Alias}
		}
		cases = append(cases, c)
	}
	return cases, nil
}

func (p *planner) caseOf(texts []*expr.Expr, values []types.Value) (c pivotCase) {
	for i, v := range values {
		if v.Null {
			c.names, c.conjuncts = append(c.names, "NULL"), append(c.conjuncts, p.call(expr.IsNull, texts[i]))
		} else {
			c.names, c.conjuncts = append(c.names, v.Text), append(c.conjuncts, p.call(expr.Eq, texts[i], expr.String(v.Text)))
		}
	}
	return c
}

// pivotValues returns the text of a tuple after IN, where a name stands for itself.
func (p *planner) pivotValues(tuple sql.Tuple, width int) (values []types.Value, _ error) {
	if len(tuple.Exprs) != width {
		return nil, fmt.Errorf("each entry after IN must have %d values", width)
	}
	for _, e := range tuple.Exprs {
		if name, ok := e.(*sql.Name); ok && name.Table == "" {
			values = append(values, types.Value{Text: name.Column})
			continue
		}
		v, err := p.constant(e, types.Of(types.Text), "the IN of a PIVOT")
		if err != nil {
			return nil, err
		}
		values = append(values, v)
	}
	return values, nil
}

// findPivotValues runs a key's query, or else one for the values that the key has.
func (e env) findPivotValues(from sql.Source, key sql.PivotKey) ([]types.Value, error) {
	runner, ok := e.p.runner()
	if !ok || len(e.p.views) != 0 {
		return nil, errors.New("the columns of a view cannot depend on its rows; list the values of the PIVOT after IN")
	}
	p, query := e.p.fork(), key.Query
	if query == nil {
		query = &sql.Select{At: key.Exprs[0].Pos(), Items: []sql.SelectItem{{Expr: key.Exprs[0]}}, From: from, Distinct: true}
	}
	r, err := e.on(p).query(query)
	e.p.queries = p.queries
	if err != nil {
		return nil, err
	}
	if len(r.values) != 1 {
		return nil, fmt.Errorf("the subquery must give one column, not %d", len(r.values))
	}
	text, err := asText(r.values[0])
	if err != nil {
		return nil, err
	}
	// The first row of each value is kept, in the order of the key's query or else of the text.
	n, position := p.numberRows(filtered(r.node, []*expr.Expr{p.call(expr.IsNotNull, text)}), nil, nil)
	n, repeat := p.numberRows(n, []*expr.Expr{text}, []sortKey{{value: position}})
	first := &orderNode{input: filtered(n, []*expr.Expr{p.call(expr.Eq, repeat, expr.BigInt(1))}), keys: []sortKey{{value: position}}, limit: Limit{Count: maxPivotColumns + 1}}
	if key.Query == nil {
		first.keys[0].value = text
	}
	length := p.call("length", text)
	short := p.call(expr.Case, p.call(expr.Le, length, expr.BigInt(maxPivotName)), text, expr.Null())
	q, err := p.optimizeAndEmit(result{node: first, values: []*expr.Expr{short}})
	if err != nil {
		return nil, err
	}
	rows, err := runner.Run(q)
	if err != nil {
		return nil, err
	}
	values := mapped(sequence(0, rows.Rows), rows.Columns[0].Value)
	if slices.ContainsFunc(values, func(v types.Value) bool { return v.Null }) {
		return nil, fmt.Errorf("a value of this PIVOT has more than %d characters, which is too long to name a column", maxPivotName)
	}
	return values, nil
}

// maxPivotName bounds a value that is found for a PIVOT, in characters.
const maxPivotName = 1000

// runner finds the Runner under the catalogs that wrap it.
func (p *planner) runner() (Runner, bool) {
	runner, ok := p.unwrappedCatalog().(Runner)
	return runner, ok
}

func (p *planner) unwrappedCatalog() Catalog {
	for c := p.catalog; ; {
		switch wrapper := c.(type) {
		case *withSources:
			c = wrapper.Catalog
		case zonedCatalog:
			c = wrapper.Catalog
		default:
			return c
		}
	}
}

// fork returns a planner for a query that runs before the statement, and within its limits.
func (p *planner) fork() *planner {
	forked := newPlanner(p.ctx, p.unwrappedCatalog(), p.session)
	forked.depth, forked.queries = p.depth, p.queries
	return forked
}

// on returns the WITH queries of e for another planner. The rows of enclosing queries are out of its reach.
func (e env) on(p *planner) env {
	c := e.with
	if c == nil {
		return env{p: p}
	}
	return env{p: p, with: &commonTable{CommonTable: c.CommonTable, env: c.env.on(p)}}
}
