package plan

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/scand-db/scand/decompress"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// Definition creates, alters or drops a table, a view or a category.
type Definition interface {
	Statement
	definition()
}

func (*CreateTable) definition()    {}
func (*CreateView) definition()     {}
func (*CreateCategory) definition() {}
func (*Drop) definition()           {}

// CreateTable creates a table, and fills it from As unless that is nil.
type CreateTable struct {
	Name        string
	Columns     []types.Column
	IfNotExists bool
	OrReplace   bool
	Temporary   bool
	As          *Query
	Layout      types.Layout
	Aging       Aging
	Replicas    int64 // zero if the text does not say
}

func (*CreateTable) statement() {}

// CreateView stores the text of a SELECT under a name. Columns renames its result.
type CreateView struct {
	Name                   string
	Columns                []types.Column
	Text                   string
	Aliases                int // how many of the first columns the statement names
	OrReplace, IfNotExists bool
	Temporary              bool
}

func (*CreateView) statement() {}

// CreateCategory stores the rows of a query, which has the types of Columns, once
// CheckCategory has accepted them.
type CreateCategory struct {
	Name        string
	Columns     []types.Column
	As          *Query
	Replicas    int64
	IfNotExists bool
}

func (*CreateCategory) statement() {}

// Drop removes a table, a view or a category.
type Drop struct {
	Kind     types.RelationKind
	Name     string
	IfExists bool
}

func (*Drop) statement() {}

func (p *planner) definition(stmt sql.Definition) (Statement, error) {
	switch s := stmt.(type) {
	case *sql.CreateTable:
		return p.createTable(s)
	case *sql.CreateView:
		create, err := p.createView(s)
		if err == nil {
			create.Temporary, create.Aliases = s.Temporary, len(s.Columns)
		}
		return create, err
	case *sql.CreateCategory:
		if at := slices.IndexFunc(s.Levels, func(level sql.ColumnDef) bool { return level.Default != nil }); at >= 0 {
			return nil, errorAt(s.Levels[at].At, "a level of a category takes no DEFAULT")
		}
		return p.createCategory(s)
	case *sql.Drop:
		return &Drop{Kind: s.Kind, Name: s.Name.Name, IfExists: s.IfExists}, nil
	case *sql.AddColumn:
		return p.addColumn(s)
	case *sql.AlterColumn:
		return p.alterColumn(s)
	case *sql.AlterIfExists:
		return p.alterIfExists(s)
	case *sql.RenameTable:
		return p.renameTable(s)
	case *sql.Comment:
		return p.comment(s)
	}
	return nil, fmt.Errorf("%T cannot be planned", stmt)
}

func (p *planner) createTable(s *sql.CreateTable) (*CreateTable, error) {
	create := &CreateTable{Name: s.Table.Name, IfNotExists: s.IfNotExists, OrReplace: s.OrReplace, Temporary: s.Temporary, Replicas: s.Replicas}
	var err error
	if s.As == nil {
		create.Columns, err = defineColumns(s.Columns)
		for i := 0; err == nil && i < len(s.Columns); i++ {
			_, err = p.bindDefault(s.Columns[i].Default, create.Columns[i])
		}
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
	if err == nil {
		create.Aging, err = p.defineAging(s.StorageOptions, create.Columns)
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
	column := types.Column{Name: def.Name, Type: def.Type, Codec: types.FoldName(def.Codec.Name), Bloom: def.Bloom, Ngram: def.Ngram, NotNull: def.NotNull}
	if def.Default != nil {
		column.Default = def.Default.Text
	}
	if err := checkNgram(column); err != nil {
		return column, withPos(def.At, err)
	}
	if column.Codec == "" {
		return column, nil
	}
	return column, withPos(def.Codec.At, decompress.CheckCodec(column.Codec, column.Type))
}

func checkNgram(c types.Column) error {
	if c.Ngram && c.Type.Kind != types.Text {
		return fmt.Errorf("NGRAM is for VARCHAR, and column %q is %s", c.Name, c.Type)
	}
	return nil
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

func positionOf(name sql.Ident, columns []types.Column, owner string) (int, error) {
	at := types.FindColumn(columns, name.Name)
	if at < 0 {
		return 0, errorAt(name.At, "the %s has no column %q", owner, name.Name)
	}
	return at, nil
}
