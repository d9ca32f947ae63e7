package plan

import (
	"errors"
	"fmt"

	"github.com/scand-db/scand/internal/frontend/sql"
)

// Build plans a statement. Every error is an *sql.Error, and wraps the catalog's if
// that is its cause.
func Build(stmt sql.Statement, c Catalog) (Statement, error) {
	planned, err := newPlanner(c).plan(stmt)
	if err == nil {
		return planned, nil
	}
	if m, ok := errors.AsType[*mistake](err); ok {
		return nil, stmt.ErrorAt(m.at, m.cause)
	}
	return nil, stmt.ErrorAt(stmt.Pos(), err)
}

func (p *planner) plan(stmt sql.Statement) (Statement, error) {
	switch s := stmt.(type) {
	case *sql.Select:
		return p.query(s)
	case *sql.Explain:
		q, err := p.query(s.Query)
		return &Explain{Query: q, Analyze: s.Analyze}, err
	case *sql.CreateTable:
		return p.createTable(s)
	case *sql.CreateView:
		return p.createView(s)
	case *sql.CreateCategory:
		return p.createCategory(s)
	case *sql.Drop:
		return &Drop{Kind: s.Kind, Name: s.Name.Name, IfExists: s.IfExists}, nil
	case *sql.AddColumn:
		return p.addColumn(s)
	case *sql.Redesign:
		return p.redesign(s)
	case *sql.SetDefaultReplicas:
		return &SetDefaultReplicas{Replicas: s.Replicas}, nil
	case *sql.ShowDefaultReplicas:
		return &ShowDefaultReplicas{}, nil
	case *sql.CreateProjection:
		return p.createProjection(s)
	case *sql.DropProjection:
		return &DropProjection{Name: s.Name.Name, Table: s.Table.Name, IfExists: s.IfExists}, nil
	case *sql.Insert:
		return p.insert(s)
	case *sql.Delete:
		return p.delete(s)
	}
	return nil, fmt.Errorf("%T cannot be planned", stmt)
}

// mistake is an error with its place in the text. It is cheap to make, since binding
// tries some things that fail; Build finds the line of the one that counts.
type mistake struct {
	at    sql.Pos
	cause error
}

func (m *mistake) Error() string { return m.cause.Error() }

func (m *mistake) Unwrap() error { return m.cause }

func mistakeAt(at sql.Pos, format string, args ...any) error {
	return &mistake{at: at, cause: fmt.Errorf(format, args...)}
}

// place gives err a place, unless it is nil or has one.
func place(at sql.Pos, err error) error {
	if _, placed := errors.AsType[*mistake](err); placed || err == nil {
		return err
	}
	return &mistake{at: at, cause: err}
}
