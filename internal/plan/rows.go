package plan

import (
	"cmp"
	"errors"
	"sort"

	"github.com/scand-db/scand/internal/expr"
	"github.com/scand-db/scand/internal/sql"
	"github.com/scand-db/scand/internal/types"
)

// rowScope binds expressions over the rows of a relation. Their columns are positions in it.
type rowScope struct {
	binder
	from *relation
	// aliases has the result columns by their folded aliases. A column of the relation
	// hides an alias.
	aliases map[string][]sql.SelectItem
}

func newRowScope(from *relation) *rowScope {
	s := &rowScope{from: from, aliases: map[string][]sql.SelectItem{}}
	s.resolve = s.resolveInRow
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
		if err := s.from.checkQualifier(e.Pos(), e.Table); err != nil {
			return nil, err
		}
		if i, ok := s.from.position(e.Column); ok {
			return expr.NewColumn(i, s.from.columns[i].Type), nil
		}
		if aliased := s.aliased(e); aliased != nil {
			return s.bind(aliased)
		}
		return nil, s.from.unknownColumn(e.Pos(), e.Column)
	}
	return nil, nil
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
	if name, ok := e.(*sql.Name); ok {
		if _, isColumn := s.from.position(name.Column); !isColumn {
			return cmp.Or(s.aliased(name), e)
		}
	}
	return e
}

// within rewords errAggregate for the clause in which it arose.
func within(clause string, err error) error {
	if m, ok := errors.AsType[*mistake](err); ok && errors.Is(err, errAggregate) {
		return mistakeAt(m.at, "an aggregate cannot stand in %s", clause)
	}
	return err
}

// constant evaluates an expression of a clause that has no rows to read, as type t.
func constant(e sql.Expr, t types.Type, clause string) (types.Value, error) {
	x, err := newRowScope(&relation{}).bind(e)
	if err != nil {
		return types.Value{}, within(clause, err)
	}
	if x, err = expr.Convert(x, t); err == nil {
		x, err = expr.Evaluate(x)
	}
	if err != nil {
		return types.Value{}, place(e.Pos(), err)
	}
	return *x.Value, nil
}

// exprList is a list of distinct expressions.
type exprList struct {
	exprs     []*expr.Expr
	numbers   expr.Numbering
	positions map[int]int // by number
}

func (l *exprList) find(e *expr.Expr) (int, bool) {
	i, ok := l.positions[l.numbers.Of(e)]
	return i, ok
}

// add returns the position of e, which it appends if it is new.
func (l *exprList) add(e *expr.Expr) int {
	if i, ok := l.find(e); ok {
		return i
	}
	return l.push(e)
}

// push appends e even if that repeats it.
func (l *exprList) push(e *expr.Expr) int {
	if l.positions == nil {
		l.positions = map[int]int{}
	}
	if _, ok := l.find(e); !ok {
		l.positions[l.numbers.Of(e)] = len(l.exprs)
	}
	l.exprs = append(l.exprs, e)
	return len(l.exprs) - 1
}
