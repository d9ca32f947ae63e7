package plan

import (
	"errors"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
)

// This file binds fields, slices and lambdas.

// fieldOfColumn binds s.a where s is no table. If it is no column with fields either, the error is cause.
func (b *binder) fieldOfColumn(name *sql.Name, cause error) (*expr.Expr, error) {
	x, err := b.bind(sql.NewName(name.Pos(), name.Table))
	switch {
	case errors.Is(err, errAggregate):
		return nil, err
	case err != nil || !expr.HasFields(x):
		return nil, cause
	}
	if b.fields == nil {
		b.fields = map[*sql.Name]bool{}
	}
	b.fields[name] = true
	return expr.Field(x, name.Column)
}

// fieldsOfStar returns the result columns that s.* stands for, if s is a STRUCT and no table.
func (s *rowScope) fieldsOfStar(star *sql.Star) (items []sql.SelectItem) {
	if s.from.checkQualifier(star.Pos(), star.Table) == nil || len(star.Exclude)+len(star.Replace)+len(star.Rename) != 0 {
		return nil
	}
	x, err := s.bind(sql.NewName(star.Pos(), star.Table))
	if err != nil || x.Type.Kind != types.Struct || x.Type.IsTuple() {
		return nil
	}
	for _, field := range x.Type.Members() {
		name := sql.NewName(star.Pos(), field.Name)
		name.Table = star.Table
		items = append(items, sql.SelectItem{Expr: name})
	}
	return items
}

func (b *binder) field(e *sql.Field) (*expr.Expr, error) {
	x, err := b.bind(e.X)
	if name, ok := e.X.(*sql.Name); ok && err != nil && isSchemaName(name.Table) {
		column := sql.NewName(name.Pos(), e.Name)
		column.Table = name.Column
		return b.bind(column)
	}
	if err != nil {
		return nil, err
	}
	return expr.Field(x, e.Name)
}

func isSchemaName(name string) bool {
	return sql.IsTableSchema(name) || slices.Contains([]string{"pg_catalog", "information_schema", "system"}, types.FoldName(name))
}

func (b *binder) slice(e *sql.Slice) (_ *expr.Expr, err error) {
	var args [4]*expr.Expr
	for i, operand := range []sql.Expr{e.X, e.From, e.To, e.Step} {
		if operand == nil {
			continue
		}
		if args[i], err = b.bind(operand); err != nil {
			return nil, err
		}
	}
	return expr.Slice(args[0], args[1], args[2], args[3])
}

func (b *binder) quantified(e *sql.Any) (*expr.Expr, error) {
	args, err := b.bindAll(e.X, e.List)
	if err != nil {
		return nil, err
	}
	list, err := asArray(args[1], types.ListOf(args[0].Type))
	if err != nil {
		return nil, err
	}
	return expr.Any(operatorOf(e.Op), args[0], list)
}

// withFields binds a call whose last arguments are the fields of a struct.
func (b *binder) withFields(op expr.Op, operands []sql.Expr) (*expr.Expr, error) {
	first := min(op.FirstField(), len(operands))
	operands = slices.Clone(operands)
	var names []string
	for i := first; i < len(operands); i++ {
		switch e := operands[i].(type) {
		case *sql.Named:
			names, operands[i] = append(names, e.Name), e.X
		case *sql.Name:
			names = append(names, e.Column)
		default:
			return nil, errorAt(e.Pos(), "a field needs a name, as in name := value")
		}
	}
	args, err := b.bindAll(operands...)
	if err != nil {
		return nil, err
	}
	fields, err := expr.Struct(names, args[first:])
	if err != nil {
		return nil, err
	}
	return expr.Call(op, append(args[:first], fields)...)
}

func (b *binder) withLambda(op expr.Op, e *sql.Call) (*expr.Expr, error) {
	var l *sql.Lambda
	if len(e.Args) >= 2 {
		l, _ = e.Args[1].(*sql.Lambda)
	}
	if l == nil {
		return nil, fmt.Errorf("%s takes a list and a lambda, as in %[1]s(list, lambda x: …); x -> … is not supported", e.Name)
	}
	if err := checkBody(l); err != nil {
		return nil, err
	}
	args, err := b.bindAll(append(e.Args[:1:1], e.Args[2:]...)...)
	if err != nil {
		return nil, err
	}
	if b.parameters == nil {
		b.parameters = map[*sql.Lambda][]*expr.Expr{}
	}
	defer delete(b.parameters, l)
	return expr.CallLambda(op, args, func(parameters []*expr.Expr) (*expr.Expr, error) {
		if n := len(l.Parameters); n > len(parameters) || n < len(parameters)-1 {
			return nil, errorAt(l.Pos(), "the lambda of %s has %d or %d parameters, not %d", e.Name, len(parameters)-1, len(parameters), n)
		}
		b.parameters[l] = parameters
		sql.Walk(l.Body, func(e sql.Expr) { delete(b.done, e) })
		return b.bind(l.Body)
	})
}

// checkBody refuses what is not computed for each element, and so cannot read a parameter.
func checkBody(l *sql.Lambda) (err error) {
	sql.Walk(l.Body, func(e sql.Expr) {
		switch e := e.(type) {
		case *sql.Subquery:
			err = errorAt(e.Pos(), "a subquery in a lambda is not supported")
		case *sql.Call:
			if (isAggregate(e) || e.Over != nil || isUnnest(e)) && readsParameter(e, l) {
				err = errorAt(e.Pos(), "%s cannot read the parameter of a lambda", e.Name)
			}
		}
	})
	return err
}

func readsParameter(e sql.Expr, l *sql.Lambda) (found bool) {
	sql.Walk(e, func(e sql.Expr) {
		name, ok := e.(*sql.Name)
		found = found || ok && name.Lambda == l
	})
	return found
}

func (b *binder) parameter(name *sql.Name) (*expr.Expr, error) {
	parameters := b.parameters[name.Lambda]
	if parameters == nil {
		return nil, errorAt(name.Pos(), "the parameter of a lambda cannot stand here")
	}
	x := parameters[name.Lambda.Position(name)]
	if name.Table == "" {
		return x, nil
	}
	x, err := expr.Field(x, name.Column)
	return x, withPos(name.Pos(), err)
}
