package plan

import (
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/write/arrange"
)

// AlterStorage sets how a table's later rows are stored: their Layout, unless that is nil,
// or else their number of Replicas.
type AlterStorage struct {
	Table    string
	Layout   *types.Layout
	Replicas int64
}

func (*AlterStorage) statement() {}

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

func (p *planner) alterStorage(s *sql.AlterStorage) (Statement, error) {
	if s.TTL != nil || s.RemovesTTL {
		return p.setTTL(s)
	}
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
