package plan

import (
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/write/arrange"
)

// Redesign sets how a table's later rows are stored: their Layout, unless that is nil,
// or else their number of Replicas.
type Redesign struct {
	Table    string
	Layout   *types.Layout
	Replicas int64
}

// CreateProjection keeps another copy of some of a table's columns.
type CreateProjection struct {
	Name, Table string
	Columns     []int        // positions in the table
	Layout      types.Layout // whose keys are positions in Columns
	IfNotExists bool
}

// DropProjection removes a projection.
type DropProjection struct {
	Name, Table string
	IfExists    bool
}

// SetDefaultReplicas sets how many replicas new tables get.
type SetDefaultReplicas struct{ Replicas int64 }

// ShowDefaultReplicas returns that number as one row.
type ShowDefaultReplicas struct{}

func (*SetDefaultReplicas) statement()  {}
func (*ShowDefaultReplicas) statement() {}
func (*Redesign) statement()            {}
func (*CreateProjection) statement()    {}
func (*DropProjection) statement()      {}

func positionOf(name sql.Ident, columns []types.Column, owner string) (int, error) {
	at := slices.IndexFunc(columns, func(c types.Column) bool { return types.FoldName(c.Name) == types.FoldName(name.Name) })
	if at < 0 {
		return 0, mistakeAt(name.At, "the %s has no column %q", owner, name.Name)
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
	return l, place(def.At, arrange.Check(l, columns))
}

func (p *planner) redesign(s *sql.Redesign) (*Redesign, error) {
	if r, err := p.catalog.Relation(s.Table.Name); err == nil && r.Kind == types.Category && s.Layout == nil {
		return &Redesign{Table: s.Table.Name, Replicas: s.Replicas}, nil
	}
	_, columns, err := p.changed(sql.Table{Ident: s.Table})
	if err != nil || s.Layout == nil {
		return &Redesign{Table: s.Table.Name, Replicas: s.Replicas}, err
	}
	layout, err := defineLayout(s.Layout, columns, "table")
	return &Redesign{Table: s.Table.Name, Layout: &layout}, err
}

func (p *planner) createProjection(s *sql.CreateProjection) (*CreateProjection, error) {
	_, all, err := p.changed(sql.Table{Ident: s.Table})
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
			return nil, mistakeAt(name.At, "the projection has the column %q twice", name.Name)
		}
		create.Columns, columns = append(create.Columns, at), append(columns, all[at])
	}
	if create.Layout, err = defineLayout(s.Order, columns, "projection"); err == nil && create.Layout.IsZero() {
		err = mistakeAt(s.Order.At, "a projection needs an order")
	}
	return create, err
}
