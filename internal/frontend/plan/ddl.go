package plan

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/scand-db/scand/decompress"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/write/arrange"
)

func (p *planner) createTable(s *sql.CreateTable) (*CreateTable, error) {
	create := &CreateTable{Name: s.Table.Name, IfNotExists: s.IfNotExists, Replicas: s.Replicas}
	var err error
	if s.As == nil {
		create.Columns, err = defineColumns(s.Columns)
	} else if create.As, err = p.query(s.As); err == nil {
		columns := create.As.Columns
		for i, name := range distinctNames(namesOf(columns)) {
			columns[i].Name = name
		}
		create.Columns = slices.Clone(columns)
	}
	if err == nil {
		create.Layout, err = defineLayout(s.Layout, create.Columns, "table")
	}
	if err != nil {
		return nil, err
	}
	return create, withPos(s.Table.At, types.ValidateColumns(create.Columns))
}

// distinctNames numbers the names that repeat, as DuckDB does: a, a_1, a_2.
func distinctNames(names []string) []string {
	repeats := map[string]int{}
	return mapped(names, func(name string) string {
		first, distinct := types.FoldName(name), name
		for repeats[types.FoldName(distinct)] != 0 {
			distinct = fmt.Sprintf("%s_%d", name, repeats[first])
			repeats[first]++
		}
		repeats[types.FoldName(distinct)] = 1
		return distinct
	})
}

func defineColumns(defs []sql.ColumnDef) (columns []types.Column, _ error) {
	seen := map[string]bool{}
	for _, def := range defs {
		column, err := defineColumn(def)
		if err != nil {
			return nil, err
		}
		if seen[types.FoldName(def.Name)] {
			return nil, errorAt(def.At, "there are two columns named %q", def.Name)
		}
		seen[types.FoldName(def.Name)], columns = true, append(columns, column)
	}
	return columns, nil
}

func defineColumn(def sql.ColumnDef) (types.Column, error) {
	column := types.Column{Name: def.Name, Type: def.Type, Codec: types.FoldName(def.Codec.Name), Bloom: def.Bloom, NotNull: def.NotNull}
	if column.Codec == "" {
		return column, nil
	}
	return column, withPos(def.Codec.At, decompress.CheckCodec(column.Codec, column.Type))
}

// targetTable looks up the table that a statement changes. It is the statement's first
// relation, so the ids of its columns are their positions.
func (p *planner) targetTable(t sql.Table) (*relation, []types.Column, error) {
	table, err := p.catalog.Relation(t.Name)
	if err != nil {
		return nil, nil, &posError{at: t.At, cause: err}
	}
	if table.Kind != types.Table {
		return nil, nil, errorAt(t.At, "%q is a %s, and only a table can be changed", t.Name, table.Kind)
	}
	r := p.stored(t.Name, table)
	from := p.derive(r, cmp.Or(t.Alias, t.Name), r.names)
	from.table = t.Name
	return from, table.Columns, nil
}

func (p *planner) addColumn(s *sql.AddColumn) (*AddColumn, error) {
	table, _, err := p.targetTable(sql.Table{Ident: s.Table})
	if err != nil {
		return nil, err
	}
	if len(table.matches("", s.Column.Name)) != 0 && !s.IfNotExists {
		return nil, errorAt(s.Column.At, "table %q already has a column %q", s.Table.Name, s.Column.Name)
	}
	column, err := defineColumn(s.Column)
	return &AddColumn{Table: s.Table.Name, Column: column, IfNotExists: s.IfNotExists}, err
}

func (p *planner) delete(s *sql.Delete) (*Delete, error) {
	table, columns, err := p.targetTable(s.From)
	if err != nil {
		return nil, err
	}
	scope := p.constantScope("DELETE")
	scope.from = table
	condition, err := scope.clause("WHERE", s.Where)
	if err != nil || condition == nil {
		return &Delete{Table: table.table}, err
	}
	if condition.IsVolatile() {
		// The rows are counted, and then removed from the table and from each projection.
		return nil, errorAt(s.Where.Pos(), "DELETE with random() or uuid() is not supported")
	}
	if err := expr.Validate([]*expr.Expr{condition}, types.OfColumns(columns)); err != nil {
		return nil, err
	}
	return &Delete{Table: table.table, Condition: condition.Renumber(same)}, nil
}

func positionOf(name sql.Ident, columns []types.Column, owner string) (int, error) {
	at := slices.IndexFunc(columns, func(c types.Column) bool { return sameName(c.Name, name.Name) })
	if at < 0 {
		return 0, errorAt(name.At, "the %s has no column %q", owner, name.Name)
	}
	return at, nil
}

// defineLayout takes nil for rows that stay as they come.
func defineLayout(def *sql.Layout, columns []types.Column, owner string) (l types.Layout, _ error) {
	if def == nil {
		return l, nil
	}
	l.Kind, l.Method = def.Kind, def.Method
	for _, key := range def.Keys {
		at, err := positionOf(sql.Ident{At: key.Expr.Pos(), Name: key.Expr.(*sql.Name).Column}, columns, owner)
		if err != nil {
			return l, err
		}
		l.Keys = append(l.Keys, types.SortKey{Column: at, Descending: key.Descending, NullsFirst: key.NullsFirst})
	}
	return l, withPos(def.At, arrange.Check(l, columns))
}

func (p *planner) alterStorage(s *sql.AlterStorage) (*AlterStorage, error) {
	if r, err := p.catalog.Relation(s.Table.Name); err == nil && r.Kind == types.Category && s.Layout == nil {
		return &AlterStorage{Table: s.Table.Name, Replicas: s.Replicas}, nil
	}
	_, columns, err := p.targetTable(sql.Table{Ident: s.Table})
	if err != nil || s.Layout == nil {
		return &AlterStorage{Table: s.Table.Name, Replicas: s.Replicas}, err
	}
	layout, err := defineLayout(s.Layout, columns, "table")
	return &AlterStorage{Table: s.Table.Name, Layout: &layout}, err
}

func (p *planner) createProjection(s *sql.CreateProjection) (*CreateProjection, error) {
	_, all, err := p.targetTable(sql.Table{Ident: s.Table})
	if err != nil {
		return nil, err
	}
	create := &CreateProjection{Name: s.Name.Name, Table: s.Table.Name, IfNotExists: s.IfNotExists}
	var columns []types.Column
	for _, name := range s.Columns {
		at, err := positionOf(name, all, "table")
		if err != nil {
			return nil, err
		}
		if slices.Contains(create.Columns, at) {
			return nil, errorAt(name.At, "the projection has the column %q twice", name.Name)
		}
		create.Columns, columns = append(create.Columns, at), append(columns, all[at])
	}
	if create.Layout, err = defineLayout(s.Order, columns, "projection"); err == nil && create.Layout.IsZero() {
		err = errorAt(s.Order.At, "a projection needs an order")
	}
	return create, err
}
