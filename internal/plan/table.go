package plan

import (
	"fmt"
	"slices"

	"github.com/scand-db/scand/decompress"
	"github.com/scand-db/scand/internal/expr"
	"github.com/scand-db/scand/internal/sql"
	"github.com/scand-db/scand/internal/types"
)

func (c catalog) createTable(s *sql.CreateTable) (*CreateTable, error) {
	create := &CreateTable{Name: s.Table.Name, IfNotExists: s.IfNotExists}
	if s.As != nil {
		var err error
		if create.As, _, err = c.query(s.As); err != nil {
			return nil, err
		}
		create.As.Columns = withDistinctNames(create.As.Columns)
		create.Columns = slices.Clone(create.As.Columns)
	}
	seen := map[string]bool{}
	for _, def := range s.Columns {
		column, err := defineColumn(def)
		if err != nil {
			return nil, err
		}
		if seen[types.FoldName(def.Name)] {
			return nil, mistakeAt(def.At, "there are two columns named %q", def.Name)
		}
		seen[types.FoldName(def.Name)] = true
		create.Columns = append(create.Columns, column)
	}
	return create, place(s.Table.At, types.ValidateColumns(create.Columns))
}

// withDistinctNames numbers the columns that repeat a name, as DuckDB does: a, a_1, a_2.
func withDistinctNames(columns []types.Column) []types.Column {
	repeats := map[string]int{}
	for i, c := range columns {
		first := types.FoldName(c.Name)
		for repeats[types.FoldName(columns[i].Name)] != 0 {
			columns[i].Name = fmt.Sprintf("%s_%d", c.Name, repeats[first])
			repeats[first]++
		}
		repeats[types.FoldName(columns[i].Name)] = 1
	}
	return columns
}

func defineColumn(def sql.ColumnDef) (types.Column, error) {
	column := types.Column{Name: def.Name, Type: def.Type, Codec: types.FoldName(def.Codec.Name), Bloom: def.Bloom}
	if column.Codec == "" {
		return column, nil
	}
	return column, place(def.Codec.At, decompress.CheckCodec(column.Codec, column.Type))
}

func (c catalog) addColumn(s *sql.AddColumn) (*AddColumn, error) {
	table, err := c.relation(&sql.Table{Ident: s.Table})
	if err != nil {
		return nil, err
	}
	if _, exists := table.position(s.Column.Name); exists && !s.IfNotExists {
		return nil, mistakeAt(s.Column.At, "table %q already has a column %q", s.Table.Name, s.Column.Name)
	}
	column, err := defineColumn(s.Column)
	return &AddColumn{Table: s.Table.Name, Column: column, IfNotExists: s.IfNotExists}, err
}

func (c catalog) delete(s *sql.Delete) (*Delete, error) {
	table, err := c.relation(&s.From)
	if err != nil {
		return nil, err
	}
	condition, err := newRowScope(table).condition(s.Where)
	if err != nil || condition == nil {
		return &Delete{Table: table.table}, within("WHERE", err)
	}
	if err := expr.Validate([]*expr.Expr{condition}, types.OfColumns(table.columns)); err != nil {
		return nil, err
	}
	return &Delete{Table: table.table, Condition: condition.Renumber(unmoved)}, nil
}
