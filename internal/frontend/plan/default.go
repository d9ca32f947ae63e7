package plan

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
)

// A column's default is stored as text, and bound by each statement or load that needs it.

// Defaults returns that of each column, as a constant unless it is volatile. They see one instant as now().
func (settings Settings) Defaults(ctx context.Context, columns []types.Column) ([]*expr.Expr, error) {
	s := &session{Settings: settings, now: time.Now()}
	return newPlanner(ctx, nil, s).defaultsOf(s.columnsInZone(columns))
}

func (p *planner) defaultsOf(columns []types.Column) (defaults []*expr.Expr, _ error) {
	for _, c := range columns {
		value, err := p.defaultOf(c)
		if err != nil {
			return nil, err
		}
		defaults = append(defaults, value)
	}
	return defaults, nil
}

// defaultOf returns a column's default in the column's type, which is NULL if it has none.
func (p *planner) defaultOf(c types.Column) (*expr.Expr, error) {
	if c.Default == "" {
		return expr.NewConst(c.Type, types.Value{Null: true}), nil
	}
	value, err := sql.ParseDefault(c.Default)
	if err != nil {
		return nil, fmt.Errorf("the DEFAULT of column %q: %w", c.Name, err)
	}
	x, err := p.bindDefault(&sql.Default{Value: value}, c)
	if m, ok := errors.AsType[*posError](err); ok {
		err = m.cause // its position is not one of the statement's
	}
	return x, err
}

// bindDefault takes nil for a column that has none.
func (p *planner) bindDefault(d *sql.Default, c types.Column) (*expr.Expr, error) {
	t := p.session.typeInZone(c.Type)
	if d == nil {
		return expr.NewConst(t, types.Value{Null: true}), nil
	}
	x, err := p.constantScope("DEFAULT").operand("DEFAULT", d.Value)
	if err == nil {
		x, err = assigned(x, t)
	}
	if err == nil && !x.IsVolatile() {
		x, err = expr.Evaluate(p.ctx, x)
	}
	if err == nil {
		return apart(typed(x), p.newColumn(x)), nil
	}
	at := d.Value.Pos()
	if m, ok := errors.AsType[*posError](err); ok {
		at, err = m.at, m.cause
	}
	return nil, errorAt(at, "the DEFAULT of column %q: %w", c.Name, err)
}

// apart moves the volatile calls of a default to places that no other call has, given a number
// of its own. They are told apart by their offsets in a text, and each default has its own text.
func apart(e *expr.Expr, number int) *expr.Expr {
	if !e.IsVolatile() {
		return e
	}
	if !slices.ContainsFunc(e.Args, (*expr.Expr).IsVolatile) {
		return e.At((number+1)*2*sql.MaxStatementBytes + int(e.Args[0].Value.Int.Lo))
	}
	moved := *e
	moved.Args = mapped(e.Args, func(arg *expr.Expr) *expr.Expr { return apart(arg, number) })
	return &moved
}
