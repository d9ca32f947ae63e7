package plan

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
)

// A view is stored as text, and bound at each use, so a * in it follows its table. This file
// names the columns of such a view, and tells what a view means, for an ALTER to compare.

// ViewShape is what a view's text means under some versions of its tables.
type ViewShape struct {
	Columns []types.Column
	// Aliases is how many of the first columns the view names itself.
	Aliases int
	// Sources has what each of the columns copies, or a zero value.
	Sources []StoredColumn
	// Reads has each use of a stored column, in the order of the query.
	Reads []StoredColumn
	// Relations has the folded names that the text itself reads.
	Relations []string
}

// StoredColumn is a column of a table, whatever its name and position.
type StoredColumn struct {
	Table string // folded
	ID    int
}

// watchedCatalog notes the relations that are looked up outside any view.
type watchedCatalog struct {
	Catalog
	p     *planner
	names *[]string
}

func (c watchedCatalog) Relation(name string) (*Relation, error) {
	if len(c.p.views) == 0 {
		*c.names = append(*c.names, types.FoldName(name))
	}
	return c.Catalog.Relation(name)
}

// ShapeOf binds a view, and runs nothing of it.
func ShapeOf(ctx context.Context, c Catalog, view *Relation) (shape ViewShape, _ error) {
	p := newPlanner(ctx, c, &session{now: time.Now()})
	p.catalog = storedCatalog{watchedCatalog{p.catalog, p, &shape.Relations}}
	parsed, err := sql.Parse(view.Text)
	query, ok := parsed.(*sql.Select)
	if !ok {
		return shape, cmp.Or(err, errors.New("its text is not a query"))
	}
	r, err := env{p: p}.nested(query)
	if err != nil {
		return shape, err
	}
	shape.Aliases = view.aliases(r.names)
	for i, name := range view.names(r.names) {
		shape.Columns = append(shape.Columns, types.Column{Name: name, Type: r.values[i].Type.Stored()})
		var source StoredColumn
		if isColumn(r.values[i]) {
			source = p.storedColumn(r.values[i].Column)
		}
		shape.Sources = append(shape.Sources, source)
	}
	note := func(exprs []*expr.Expr) {
		for _, e := range slices.DeleteFunc(slices.Clone(exprs), func(e *expr.Expr) bool { return e == nil }) {
			shape.Reads = append(shape.Reads, mapped(e.Columns(), p.storedColumn)...)
		}
	}
	note(r.values)
	p.contains(r.node, func(n node) bool {
		_, exprs := inputsAndExprs(n)
		note(exprs)
		return false
	})
	shape.Reads = slices.DeleteFunc(shape.Reads, func(c StoredColumn) bool { return c.Table == "" })
	return shape, p.err
}

func (p *planner) storedColumn(id int) StoredColumn {
	c := p.columns[id]
	if c.origin == nil || c.position < 0 {
		return StoredColumn{}
	}
	return StoredColumn{Table: types.FoldName(c.origin.table), ID: types.ColumnID(c.origin.columns, c.position)}
}

// names returns those of a view's columns, given those that its query has now.
func (view *Relation) names(query []string) []string {
	own := min(view.aliases(query), len(query))
	return distinctNames(append(namesOf(view.Columns[:own]), query[own:]...))
}

// aliases returns how many of its first columns a view names itself. Until that is noted, its tables
// have only gained columns, so the rest of its names are still among the query's, in their order.
func (view *Relation) aliases(query []string) int {
	if view.Aliases != nil {
		return min(*view.Aliases, len(view.Columns))
	}
	stored := namesOf(view.Columns)
	own := 0
	for ; own < min(len(stored), len(query)); own++ {
		names := distinctNames(slices.Concat(stored[:own], query[own:]))
		if isSubsequence(stored[own:], names[own:]) {
			break
		}
	}
	return own
}

// HasNamesOf reports whether columns have the names of some earlier ones, in their order, and perhaps others.
func HasNamesOf(columns, earlier []types.Column) bool {
	return isSubsequence(namesOf(earlier), namesOf(columns))
}

func isSubsequence(some, all []string) bool {
	for _, name := range all {
		if len(some) > 0 && some[0] == name {
			some = some[1:]
		}
	}
	return len(some) == 0
}
