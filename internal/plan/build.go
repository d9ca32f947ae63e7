package plan

import (
	"errors"
	"fmt"

	"github.com/scand-db/scand/internal/sql"
	"github.com/scand-db/scand/internal/types"
)

// Build plans a statement. lookup gives the columns of a table. Every error is an
// *sql.Error, and wraps lookup's if that is its cause.
func Build(stmt sql.Statement, lookup func(table string) ([]types.Column, error)) (Statement, error) {
	planned, err := catalog(lookup).plan(stmt)
	if err == nil {
		return planned, nil
	}
	if m, ok := errors.AsType[*mistake](err); ok {
		return nil, stmt.ErrorAt(m.at, m.cause)
	}
	return nil, stmt.ErrorAt(stmt.Pos(), err)
}

// catalog gives the columns of a table.
type catalog func(table string) ([]types.Column, error)

func (c catalog) plan(stmt sql.Statement) (Statement, error) {
	switch s := stmt.(type) {
	case *sql.Select:
		q, _, err := c.query(s)
		return q, err
	case *sql.Explain:
		q, _, err := c.query(s.Query)
		return &Explain{Query: q, Analyze: s.Analyze}, err
	case *sql.CreateTable:
		return c.createTable(s)
	case *sql.DropTable:
		return &DropTable{Name: s.Table.Name, IfExists: s.IfExists}, nil
	case *sql.AddColumn:
		return c.addColumn(s)
	case *sql.Insert:
		return c.insert(s)
	case *sql.Delete:
		return c.delete(s)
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
