package plan

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/frontend/pgcatalog"
	"github.com/scand-db/scand/internal/frontend/source"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
)

// This file binds the functions that package pgcatalog writes in SQL. What they read of the
// catalog becomes constants of the plan, so they can stand in any expression and run on nodes.

// macro binds a call of one of some macros, and returns nil for any other.
func (p *planner) macro(macros pgcatalog.Macros, call *sql.Call, b *binder) (*expr.Expr, error) {
	m, ok := macros.Find(call.Name, len(call.Args))
	if !ok {
		return nil, nil
	}
	if err := checkScalarCall(call); err != nil {
		return nil, err
	}
	args, err := b.bindAll(call.Args...)
	if err != nil {
		return nil, err
	}
	x, err := p.expand(m, args)
	// A position in the body is none in the statement.
	if placed, ok := errors.AsType[*posError](err); ok {
		return nil, &macroError{name: call.Name, cause: placed.cause}
	}
	return x, err
}

// macroError names the function that the statement calls, and not those in its body.
type macroError struct {
	name  string
	cause error
}

func (e *macroError) Error() string {
	cause := e.cause
	for inner, ok := errors.AsType[*macroError](cause); ok; inner, ok = errors.AsType[*macroError](cause) {
		cause = inner.cause
	}
	return fmt.Sprintf("in %s: %v", e.name, cause)
}

func (e *macroError) Unwrap() error { return e.cause }

func (p *planner) expand(m pgcatalog.Macro, args []*expr.Expr) (*expr.Expr, error) {
	body, err := m.Body()
	if err != nil {
		return nil, err
	}
	b := &binder{}
	b.resolve = func(e sql.Expr) (*expr.Expr, error) {
		switch e := e.(type) {
		case *sql.Name:
			return args[slices.Index(m.Parameters, e.Column)], nil
		case *sql.Call:
			if x, err := p.callInMacro(e, b); x != nil || err != nil {
				return x, err
			}
		}
		return p.session.bind(e, b)
	}
	x, err := b.bind(body)
	if err != nil {
		return nil, err
	}
	return typed(x), nil
}

func (p *planner) callInMacro(call *sql.Call, b *binder) (*expr.Expr, error) {
	if call.Name != pgcatalog.Lookup && call.Name != pgcatalog.Strftime {
		return p.macro(pgcatalog.Functions, call, b)
	}
	args, err := b.bindAll(call.Args...)
	switch {
	case err != nil:
		return nil, err
	case call.Name == pgcatalog.Lookup:
		return p.lookUp(args[0].Value.Text, args[1].Value.Text, args[2].Value.Text, args[3])
	case args[0].Op != expr.Const || args[0].IsNull() || !args[0].Type.IsBytes():
		return nil, errors.New("the template must be constant text")
	}
	format, err := pgcatalog.TranslateTemplate(args[0].Value.Text)
	return expr.String(format), err
}

// lookUp gives one column of the row of a relation in which another equals x.
func (p *planner) lookUp(relation, key, value string, x *expr.Expr) (*expr.Expr, error) {
	if p.catalog == nil {
		return nil, errors.New("a stored expression cannot read the catalog or the session")
	}
	from, err := p.catalog.Source(source.Call{Name: relation})
	if err != nil {
		return nil, err
	}
	rows, ok := from.(*source.Values)
	if !ok {
		return nil, fmt.Errorf("the rows of %s are not at hand", relation)
	}
	return expr.Lookup(x, rows.Column(key), rows.Column(value), false)
}

// errMacroArguments says how many arguments the macros of a name take.
func errMacroArguments(name string) error {
	calls := mapped(pgcatalog.Functions[name], func(m pgcatalog.Macro) string { return name + "(" + strings.Join(m.Parameters, ", ") + ")" })
	return fmt.Errorf("%s is called as %s", name, strings.Join(calls, " or "))
}
