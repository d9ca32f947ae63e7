package plan

import (
	"cmp"
	"errors"
	"slices"
	"strconv"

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
		if err == nil {
			r, err = e.p.sampled(r, s.Sample)
		}
		if err == nil && len(e.p.columns) > maxColumns {
			err = errTooLarge
		}
		return r, withPos(s.At, err)
	case *sql.Join:
		return e.join(s)
	}
	return newRelation(oneRow, nil), nil
}

func (e env) table(t *sql.Table) (*relation, error) {
	var r result
	var err error
	t = e.withSchema(t)
	switch {
	case t.Call != nil:
		return e.call(t)
	case t.Pivot != nil:
		r, err = e.pivot(t.At, t.Pivot)
	case t.Unpivot != nil:
		r, err = e.unpivot(t.At, t.Unpivot)
	case isSourceName(t):
		return e.tableFunction(t)
	case t.Query != nil:
		r, err = e.nested(t.Query)
	case t.Schema != "":
		r, err = env{p: e.p}.named(t.Ident)
	default:
		r, err = e.named(t.Ident)
	}
	if err != nil {
		return nil, err
	}
	return e.p.aliased(r, t)
}

// aliased makes a relation of r, under the names that FROM gives it.
func (p *planner) aliased(r result, t *sql.Table) (*relation, error) {
	names, err := renamed(r.names, t.Columns)
	if err != nil {
		return nil, err
	}
	from := p.derive(r, cmp.Or(t.Alias, t.Name, "unnamed_subquery"), distinctNames(names))
	from.table = t.Name
	return from, nil
}

// commonTable returns the WITH query that a name means, or nil.
func (e env) commonTable(name string) *commonTable {
	c := e.with
	for c != nil && !sameName(c.Name, name) {
		c = c.env.with
	}
	return c
}

// named binds a WITH query, a view, a table or a category.
func (e env) named(name sql.Ident) (result, error) {
	if c := e.commonTable(name.Name); c != nil {
		return c.bind(name)
	}
	stored, err := e.p.readable(name.Name)
	switch {
	case err != nil:
		return result{}, &posError{at: name.At, cause: err}
	case stored.Kind.IsView():
		return e.p.guardedView(name, stored)
	}
	return e.p.stored(name.Name, stored), nil
}

// bind binds a use of c.
func (c *commonTable) bind(name sql.Ident) (r result, err error) {
	e := c.env
	switch {
	case c.self != nil && c.self.last == nil:
		return e.named(name)
	case c.self != nil:
		r, c.self.read = e.p.readWorking(c.self.last, c.self.anchor), true
	case c.Recursive:
		e.recursive = &recursive{query: c.Query}
		e.with = &commonTable{CommonTable: c.CommonTable, env: c.env, self: e.recursive}
		fallthrough
	default:
		r, err = e.nested(c.Query)
	}
	if err == nil {
		r.names, err = renamed(r.names, c.Columns)
	}
	return r, err
}

func namesOf(columns []types.Column) []string {
	return mapped(columns, func(c types.Column) string { return c.Name })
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
		return nil, errorAt(to[len(names)].At, "there are %d names for %d columns", len(to), len(names))
	}
	return append(mapped(to, func(name sql.Ident) string { return name.Name }), names[len(to):]...), nil
}

// withOwnColumns gives each value of r a column of its own.
func (p *planner) withOwnColumns(r result) result {
	own, taken := p.outputs(r.node), idSet{}
	var columns []definition
	values := mapped(r.values, func(value *expr.Expr) *expr.Expr {
		if !isColumn(value) || !own[value.Column] || taken[value.Column] {
			columns = append(columns, p.define(value))
			value = p.ref(columns[len(columns)-1].id)
		}
		taken[value.Column] = true
		return value
	})
	return result{node: computed(r.node, columns...), values: values, names: r.names}
}

// derive makes a relation of a query.
func (p *planner) derive(r result, qualifier string, names []string) *relation {
	r = p.withOwnColumns(r)
	var fields []field
	for i, value := range r.values {
		fields = append(fields, field{qualifier: qualifier, name: names[i], value: value})
	}
	n := r.node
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
	later, first := partition(splitConjuncts(condition), func(conjunct *expr.Expr) bool { return len(p.pending(conjunct)) != 0 || isVolatile(conjunct) })
	last, later := partition(later, isVolatile)
	p.announceFilters(first)
	n = filtered(p.attach(filtered(n, first), slices.Concat(later, last)...), later)
	if len(last) == 0 {
		return n
	}
	passes := p.define(p.connect(expr.And, last))
	return filtered(computed(n, passes), []*expr.Expr{p.ref(passes.id)})
}

// maxViewDepth bounds views that read views.
const maxViewDepth = 32

// storedCatalog plans a query that is stored and not run. It hides the Runner.
type storedCatalog struct{ Catalog }

func (p *planner) createView(s *sql.CreateView) (*CreateView, error) {
	p.catalog = storedCatalog{p.catalog}
	if s.OrReplace {
		p.views = []string{types.FoldName(s.Name.Name)}
	}
	r, err := env{p: p}.query(s.As)
	if err == nil {
		err = p.err
	}
	if err == nil {
		r.names, err = renamed(r.names, s.Columns)
	}
	if err != nil {
		return nil, err
	}
	create := &CreateView{Name: s.Name.Name, Text: s.Definition, OrReplace: s.OrReplace, IfNotExists: s.IfNotExists}
	for i, name := range distinctNames(r.names) {
		create.Columns = append(create.Columns, types.Column{Name: name, Type: r.values[i].Type})
	}
	return create, withPos(s.Name.At, types.ValidateColumns(create.Columns))
}

// view binds the text of a view. An error in it points at the name, since the text is no part of the statement.
func (p *planner) view(name sql.Ident, view *Relation) (result, error) {
	switch {
	case slices.Contains(p.views, types.FoldName(name.Name)):
		return result{}, errorAt(name.At, "view %q is defined by way of itself", name.Name)
	case len(p.views) >= maxViewDepth:
		return result{}, errorAt(name.At, "views are nested more than %d levels deep", maxViewDepth)
	}
	p.views = append(p.views, types.FoldName(name.Name))
	r, err := p.viewText(view)
	p.views = p.views[:len(p.views)-1]
	if m, ok := errors.AsType[*posError](err); ok {
		err = m.cause
	}
	if err != nil {
		return r, errorAt(name.At, "in view %q: %w", name.Name, err)
	}
	return r, nil
}

func (p *planner) viewText(view *Relation) (result, error) {
	if p.viewTexts[view.Text] == nil {
		parsed, err := sql.NewScript(view.Text).Next()
		query, ok := parsed.(*sql.Select)
		if err != nil || !ok {
			return result{}, errors.New("its text is not a query that this version supports")
		}
		p.viewTexts[view.Text] = query
	}
	r, err := p.bindView(view, p.viewTexts[view.Text])
	if err != nil {
		return r, err
	}
	r.names = view.names(r.names)
	return r, nil
}

// values binds VALUES as a query, whose columns take the types that hold their values.
func (p *planner) values(rows [][]sql.Expr) (result, error) {
	width := len(rows[0])
	if width > sql.MaxSelectItems {
		return result{}, errorAt(rows[0][0].Pos(), "a result has at most %d columns", sql.MaxSelectItems)
	}
	for _, row := range rows {
		if len(row) != width {
			return result{}, errorAt(row[0].Pos(), "the rows of VALUES must have equally many columns, not %d and %d", width, len(row))
		}
	}
	n := &valuesNode{rows: &vector.Batch{Rows: len(rows)}}
	r := result{node: n}
	for i := range width {
		v, like, err := p.columnOfValues(mapped(rows, func(row []sql.Expr) sql.Expr { return row[i] }))
		if err != nil {
			return r, err
		}
		n.rows.Columns, n.ids = append(n.rows.Columns, v), append(n.ids, p.newColumn(like))
		if !like.IsNull() {
			like = p.ref(n.ids[i])
		}
		r.values, r.names = append(r.values, like), append(r.names, "col"+strconv.Itoa(i))
	}
	return r, nil
}

func (p *planner) columnOfValues(cells []sql.Expr) (*vector.Vector, *expr.Expr, error) {
	values, err := p.constantScope("VALUES").bindAll(cells...)
	if err != nil {
		return nil, nil, within("VALUES", err)
	}
	like, err := commonType(values)
	if err != nil {
		// String literals take the type of the other values.
		like, err = commonType(slices.DeleteFunc(slices.Clone(values), (*expr.Expr).IsStringLiteral))
	}
	if err != nil {
		return nil, nil, withPos(cells[0].Pos(), err)
	}
	v := vector.New(like.Type)
	for i, x := range values {
		value, err := evaluate(p.ctx, x, like.Type)
		if err != nil {
			return nil, nil, withPos(cells[i].Pos(), err)
		}
		v.AppendValue(value)
	}
	return v, like, nil
}
