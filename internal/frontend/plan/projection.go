package plan

import (
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// CreateProjection keeps another copy of some of a table's columns.
type CreateProjection struct {
	Name, Table string
	Columns     []int        // positions in the table
	Layout      types.Layout // whose keys are positions in Columns
	IfNotExists bool
}

func (*CreateProjection) statement() {}

// DropProjection removes a projection.
type DropProjection struct {
	Name, Table string
	IfExists    bool
}

func (*DropProjection) statement() {}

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
	table, err := p.catalog.Relation(s.Table.Name)
	if err != nil {
		return nil, err
	}
	for _, at := range table.Aging { // or else its rows could be neither divided nor expired
		if !slices.Contains(create.Columns, at) {
			create.Columns, columns = append(create.Columns, at), append(columns, all[at])
		}
	}
	if create.Layout, err = defineLayout(s.Order, columns, "projection"); err == nil && create.Layout.IsZero() {
		err = errorAt(s.Order.At, "a projection needs an order")
	}
	return create, err
}
