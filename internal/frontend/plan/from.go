package plan

import (
	"cmp"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
)

// maxInlined is the largest definition of a derived table's column that is written out
// where it is used. Without a limit, nested tables could double it at every level.
const maxInlined = 256

func (e env) source(s sql.Source) (*relation, error) {
	switch s := s.(type) {
	case *sql.Table:
		r, err := e.table(s)
		if err == nil && len(e.p.columns) > maxColumns {
			err = errTooLarge
		}
		return r, place(s.At, err)
	case *sql.Join:
		return e.join(s)
	}
	return newRelation(&valuesNode{rows: &vector.Batch{Rows: 1}}, nil), nil
}

func (e env) table(t *sql.Table) (*relation, error) {
	var r result
	var err error
	if t.Query != nil {
		r, err = e.nested(t.Query)
	} else {
		r, err = e.named(t.Ident)
	}
	if err == nil {
		r.names, err = renamed(r.names, t.Columns)
	}
	if err != nil {
		return nil, err
	}
	from := e.p.derive(r, cmp.Or(t.Alias, t.Name, "unnamed_subquery"), distinctNames(r.names))
	from.table = t.Name
	return from, nil
}

// named binds a WITH query, a view, a table or a category.
func (e env) named(name sql.Ident) (result, error) {
	for c := e.with; c != nil; c = c.env.with {
		if sameName(c.Name, name.Name) {
			r, err := c.env.nested(c.Query)
			if err == nil {
				r.names, err = renamed(r.names, c.Columns)
			}
			return r, err
		}
	}
	stored, err := e.p.catalog.Relation(name.Name)
	switch {
	case err != nil:
		return result{}, &mistake{at: name.At, cause: err}
	case stored.Kind == types.View:
		return e.p.view(name, stored)
	}
	return e.p.stored(name.Name, stored), nil
}

func (p *planner) stored(name string, table *Relation) result {
	scan := &scanNode{table: name, columns: table.Columns, first: len(p.columns), size: float64(table.Rows)}
	r := result{node: scan}
	for i, c := range table.Columns {
		id := p.newColumnOf(c.Type)
		p.columns[id].origin, p.columns[id].position = scan, i
		r.values, r.names = append(r.values, p.ref(id)), append(r.names, c.Name)
	}
	return r
}

// renamed gives the first of some columns new names.
func renamed(names []string, to []sql.Ident) ([]string, error) {
	if len(to) > len(names) {
		return nil, mistakeAt(to[len(names)].At, "there are %d names for %d columns", len(to), len(names))
	}
	return append(mapped(to, func(name sql.Ident) string { return name.Name }), names[len(to):]...), nil
}

// derive makes a relation of a query, with a column of its own for each value.
func (p *planner) derive(r result, qualifier string, names []string) *relation {
	own, taken := p.outputs(r.node), idSet{}
	var fields []field
	var columns []definition
	for i, value := range r.values {
		if !isColumn(value) || !own[value.Column] || taken[value.Column] {
			columns = append(columns, p.define(value))
			value = p.ref(columns[len(columns)-1].id)
		}
		taken[value.Column] = true
		fields = append(fields, field{qualifier: qualifier, name: names[i], value: value})
	}
	n := computed(r.node, columns...)
	if slices.ContainsFunc(fields, func(f field) bool { return p.weigh(f.value) > maxInlined }) {
		n = &fenceNode{n}
		for _, f := range fields {
			p.columns[f.value.Column].weight = 1
		}
	}
	return newRelation(n, fields, qualifier)
}

// where returns n with a condition, which may be nil and may have subqueries.
func (p *planner) where(n node, condition *expr.Expr) node {
	later, first := partition(conjuncts(condition), func(term *expr.Expr) bool { return len(p.pending(term)) != 0 })
	return filtered(p.attach(filtered(n, first), later...), later)
}
