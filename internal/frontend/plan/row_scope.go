package plan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sort"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/pgcatalog"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
)

// rowScope binds expressions over the rows of a relation.
type rowScope struct {
	binder
	env
	from *relation
	// aliases has the result columns by their folded aliases. A column of the relation
	// hides an alias.
	aliases map[string][]sql.SelectItem
	session *session
	// statement is the planner, also where the expressions stand outside any query.
	statement *planner
	place     string // names where the expressions stand, if that is outside any query
}

func newRowScope(e env, from *relation) *rowScope {
	s := &rowScope{env: e, from: from, aliases: map[string][]sql.SelectItem{}}
	s.resolve = s.resolveInRow
	if e.p != nil {
		s.session, s.statement = e.p.session, e.p
	}
	return s
}

// constantScope binds the expressions of a clause that has no rows to read.
func (p *planner) constantScope(clause string) *rowScope {
	s := newRowScope(env{}, &relation{})
	s.place = clause
	s.session, s.statement = p.session, p
	return s
}

// errAggregate is the cause when an expression needs groups and has only rows.
var errAggregate = errors.New("an aggregate cannot stand here")

func (s *rowScope) resolveInRow(e sql.Expr) (*expr.Expr, error) {
	switch e := e.(type) {
	case *sql.Call:
		if isAggregate(e) {
			return nil, errAggregate
		}
	case *sql.Name:
		return s.name(e)
	}
	return s.planned(e, &s.binder, s.from.value)
}

func (s *rowScope) name(e *sql.Name) (*expr.Expr, error) {
	if s.from.has(e) {
		return s.from.value(e)
	}
	if aliased := s.aliased(e); aliased != nil {
		return s.bind(aliased)
	}
	for outer := s.outer; outer != nil; outer = outer.outer {
		if outer.from.has(e) {
			return outer.value(e)
		}
	}
	for outer := s.outer; outer != nil && s.from.checkQualifier(e.Pos(), e.Table) != nil; outer = outer.outer {
		if outer.from.checkQualifier(e.Pos(), e.Table) == nil {
			return nil, outer.from.unknownColumn(e.Pos(), e.Table, e.Column)
		}
	}
	if name := types.FoldName(e.Column); e.Table == "" && isClockKeyword(name) {
		return clocks[name](s.session)
	} else if e.Table == "" && name == "current_time" {
		return nil, errCurrentTime
	} else if e.Table == "" && pgcatalog.IsKeyword(name) && !s.from.isNamed(e) {
		return s.bind(sql.NewCall(e.Pos(), name))
	}
	if err := s.from.checkQualifier(e.Pos(), e.Table); err != nil {
		return nil, err
	}
	if s.from.isNamed(e) {
		return s.from.row(e.Column)
	}
	return nil, s.from.unknownColumn(e.Pos(), e.Table, e.Column)
}

// planned binds the expressions that need the planner, and returns nil for others. b binds
// their operands, and value the columns of this scope that a subquery reads.
func (s *rowScope) planned(e sql.Expr, b *binder, value func(*sql.Name) (*expr.Expr, error)) (*expr.Expr, error) {
	switch e := e.(type) {
	case *sql.Subquery:
		if s.p == nil {
			return nil, fmt.Errorf("a subquery in %s is not supported", s.place)
		}
		return s.subquery(e, b, value)
	case *sql.Category:
		if s.p == nil {
			return nil, fmt.Errorf("CATEGORY in %s is not supported", s.place)
		}
		x, err := b.bind(e.X)
		if err != nil {
			return nil, err
		}
		return s.p.category(e, x)
	case *sql.Call:
		if e.Over != nil && s.p == nil {
			return nil, fmt.Errorf("a window function cannot stand in %s", s.place)
		}
		if e.Over != nil {
			return s.p.window(e, b)
		}
	}
	if x, err := s.postgres(e, b); x != nil || err != nil {
		return x, err
	}
	return s.session.bind(e, b)
}

// operand binds an expression of a clause that takes neither aggregates nor windows.
func (s *rowScope) operand(clause string, e sql.Expr) (*expr.Expr, error) {
	x, err := s.bind(e)
	if err != nil {
		return nil, within(clause, err)
	}
	return x, s.refuseWindows(clause, e, x)
}

// clause is operand for a condition, which is nil if it is absent or always true.
func (s *rowScope) clause(clause string, e sql.Expr) (*expr.Expr, error) {
	s.session.expect(types.Of(types.Boolean), e)
	x, err := s.condition(e)
	if err != nil {
		return nil, within(clause, err)
	}
	return x, s.refuseWindows(clause, e, x)
}

func (s *rowScope) refuseWindows(clause string, e sql.Expr, x *expr.Expr) error {
	if s.p != nil && s.p.hasWindow(x) {
		return errorAt(e.Pos(), "a window function cannot stand in %s", clause)
	}
	return nil
}

// readsOnlyOuter reports whether expressions read columns, all of them of enclosing queries.
func (s *rowScope) readsOnlyOuter(exprs []*expr.Expr) bool {
	if s.outer == nil {
		return false
	}
	ids, own := columnsOf(exprs...), s.p.outputs(s.from.node)
	return len(ids) != 0 && all(ids, func(id int) bool { return !own[id] && s.p.subqueries[id] == nil })
}

// aliased returns the last result column before a name that has it as its alias, or nil.
func (s *rowScope) aliased(name *sql.Name) sql.Expr {
	items := s.aliases[types.FoldName(name.Column)]
	before := sort.Search(len(items), func(i int) bool { return items[i].End > name.Pos() })
	if name.Table != "" || before == 0 {
		return nil
	}
	return items[before-1].Expr
}

// unaliased returns the result column that e is the alias of, or else e.
func (s *rowScope) unaliased(e sql.Expr) sql.Expr {
	if name, ok := e.(*sql.Name); ok && !s.from.has(name) {
		return cmp.Or(s.aliased(name), e)
	}
	return e
}

// within rewords errAggregate for the clause in which it arose.
func within(clause string, err error) error {
	if m, ok := errors.AsType[*posError](err); ok && errors.Is(err, errAggregate) {
		return errorAt(m.at, "an aggregate cannot stand in %s", clause)
	}
	return err
}

// constant evaluates an expression of a clause that has no rows to read, as type t.
func (p *planner) constant(e sql.Expr, t types.Type, clause string) (types.Value, error) {
	p.session.expect(t, e)
	x, err := p.constantScope(clause).operand(clause, e)
	if err != nil {
		return types.Value{}, err
	}
	v, err := evaluate(p.ctx, x, t)
	return v, withPos(e.Pos(), err)
}

// evaluate returns the value of an expression without columns, as type t.
func evaluate(ctx context.Context, x *expr.Expr, t types.Type) (types.Value, error) {
	x, err := assigned(x, t)
	if err == nil {
		x, err = expr.Evaluate(ctx, x)
	}
	if err != nil {
		return types.Value{}, err
	}
	return *x.Value, nil
}
