package plan

import (
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
)

// A MERGE is a join of its table and its source. One column numbers the clause that each row
// takes, and the row's position and new values are CASEs over that.

// mergeBinder is a MERGE being bound.
type mergeBinder struct {
	*changeBinder
	clauses   []sql.MergeClause
	source    *relation
	joined    *relation
	hasSource *expr.Expr // NULL where the join has no row of the source
	clause    *expr.Expr // the position of the one that a row takes, or NULL if that does nothing
}

func (p *planner) merge(s *sql.Merge) (Change, error) {
	b, err := p.newChangeBinder(s, &s.Target)
	if err != nil {
		return nil, err
	}
	m := &mergeBinder{changeBinder: b, clauses: s.Clauses}
	if err := m.join(s); err != nil {
		return nil, err
	}
	choice, err := m.choice()
	if err != nil {
		return nil, err
	}
	chosen := p.define(choice)
	m.clause = p.ref(chosen.id)
	// The fence keeps the conditions from being written out for each column.
	n := &fenceNode{computed(p.attach(m.joined.node, choice), chosen)}
	p.columns[chosen.id].weight = 1
	rows := changedRows{node: filtered(n, []*expr.Expr{p.call(expr.IsNotNull, m.clause)})}
	rows.removes = m.byAction(expr.NewConst(bigint, types.Value{Null: true}), b.position, sql.UpdateAction, sql.DeleteAction)
	actions := mapped(s.Clauses, func(c sql.MergeClause) sql.Action { return c.Action })
	if slices.Contains(actions, sql.UpdateAction) || slices.Contains(actions, sql.InsertAction) {
		rows.adds = m.byAction(expr.Bool(false), expr.Bool(true), sql.UpdateAction, sql.InsertAction)
	}
	rows.action = m.byClause(mapped(actions, func(a sql.Action) *expr.Expr { return typed(expr.String(string(a))) }))
	if rows.values, err = m.values(); err != nil {
		return nil, err
	}
	return b.finish(rows)
}

// join keeps the rows without a match only of the sides that a clause acts on.
func (m *mergeBinder) join(s *sql.Merge) (err error) {
	m.prefetchRelations(s.From)
	if m.source, err = m.env.source(s.From); err != nil {
		return err
	}
	present := m.p.define(expr.Bool(true))
	m.source.node = computed(m.source.node, present)
	m.hasSource = m.p.ref(present.id)
	actsOn := func(match sql.Match) bool {
		return slices.ContainsFunc(s.Clauses, func(c sql.MergeClause) bool { return c.Match == match && c.Action != sql.NoAction })
	}
	syntax := &sql.Join{At: s.Table.At, On: s.On, Using: s.Using}
	switch {
	case actsOn(sql.NotMatched) && actsOn(sql.NotMatchedBySource):
		syntax.Kind = sql.FullJoin
	case actsOn(sql.NotMatched):
		syntax.Kind = sql.RightJoin
	case actsOn(sql.NotMatchedBySource):
		syntax.Kind = sql.LeftJoin
	}
	m.joined, err = m.joinBound(m.table, m.source, syntax, false)
	return err
}

// scope returns the relation whose columns a clause can read.
func (m *mergeBinder) scope(c sql.MergeClause) *relation {
	switch c.Match {
	case sql.NotMatched:
		return m.source
	case sql.NotMatchedBySource:
		return m.table
	}
	return m.joined
}

// choice returns the value of m.clause. A condition is computed only for the rows that reach it.
func (m *mergeBinder) choice() (*expr.Expr, error) {
	p, none := m.p, expr.NewConst(bigint, types.Value{Null: true})
	rest := map[sql.Match]*expr.Expr{sql.Matched: none, sql.NotMatched: none, sql.NotMatchedBySource: none}
	for i, c := range slices.Backward(m.clauses) {
		condition, err := m.condition(m.scope(c), "WHEN", c.Condition)
		if err != nil {
			return nil, err
		}
		taken := expr.BigInt(int64(i))
		switch c.Action {
		case sql.NoAction:
			taken = none
		case sql.ErrorAction:
			if taken, err = m.failure(c); err != nil {
				return nil, err
			}
		}
		if condition == nil {
			rest[c.Match] = taken
		} else {
			rest[c.Match] = p.call(expr.Case, condition, taken, rest[c.Match])
		}
	}
	return p.call(expr.Case,
		p.call(expr.IsNull, m.position), rest[sql.NotMatched],
		p.call(expr.IsNull, m.hasSource), rest[sql.NotMatchedBySource],
		rest[sql.Matched]), nil
}

// failure returns the call that raises the error of THEN ERROR.
func (m *mergeBinder) failure(c sql.MergeClause) (*expr.Expr, error) {
	message := expr.String(fmt.Sprintf("a row has reached WHEN %s THEN ERROR", c.Match))
	if c.Message != nil {
		own, err := newRowScope(m.env, m.scope(c)).operand("ERROR", c.Message)
		if err != nil {
			return nil, err
		}
		message = m.p.call("concat", message, expr.String(": "), own)
	}
	return m.p.call("error", message), nil
}

// byClause returns the value, of one for each clause, that belongs to a row's. A nil one is for
// a clause whose rows need none. Not all may be nil.
func (m *mergeBinder) byClause(values []*expr.Expr) *expr.Expr {
	var args []*expr.Expr
	var last *expr.Expr
	for i, value := range slices.Backward(values) {
		switch {
		case value == nil || value == last:
		case last == nil:
			last = value
		default:
			args = append(args, m.p.call(expr.Eq, m.clause, expr.BigInt(int64(i))), value)
		}
	}
	if len(args) == 0 {
		return last
	}
	return m.p.call(expr.Case, append(args, last)...)
}

// byAction returns value for the rows that take one of some actions, and otherwise for the others.
func (m *mergeBinder) byAction(otherwise, value *expr.Expr, actions ...sql.Action) *expr.Expr {
	return m.byClause(mapped(m.clauses, func(c sql.MergeClause) *expr.Expr {
		if slices.Contains(actions, c.Action) {
			return value
		}
		return otherwise
	}))
}

// values returns the row that each adds. A column of the table is read only if some clause needs it.
func (m *mergeBinder) values() ([]*expr.Expr, error) {
	rows := make([][]*expr.Expr, len(m.clauses))
	for i, c := range m.clauses {
		var err error
		if rows[i], err = m.row(c); err != nil {
			return nil, withPos(c.At, err)
		}
	}
	values := m.oldValues()
	if !slices.ContainsFunc(rows, func(row []*expr.Expr) bool { return row != nil }) {
		return values, nil
	}
	for column := range values {
		values[column] = m.byClause(mapped(rows, func(row []*expr.Expr) *expr.Expr {
			if row == nil {
				return nil
			}
			return row[column]
		}))
	}
	return values, nil
}

// row returns the one that a clause adds or returns, or nil if there is none.
func (m *mergeBinder) row(c sql.MergeClause) (row []*expr.Expr, err error) {
	switch {
	case c.Action == sql.DeleteAction && m.syntax.Returning != nil:
		return m.oldValues(), nil
	case c.Action != sql.UpdateAction && c.Action != sql.InsertAction:
		return nil, nil
	}
	set, err := m.assignments(c)
	if err != nil {
		return nil, err
	}
	row = m.oldValues()
	for i := 0; c.Action == sql.InsertAction && i < len(row); i++ {
		if row[i], err = m.p.defaultOf(m.columns[i]); err != nil {
			return nil, err
		}
	}
	from := m.scope(c)
	if c.FromSource {
		from = m.source
	}
	if len(set) == 0 {
		return row, nil
	}
	return row, m.assign(row, from, set)
}

// assignments writes any form of UPDATE or INSERT as a SET.
func (m *mergeBinder) assignments(c sql.MergeClause) (set []sql.Assignment, _ error) {
	names, values := c.Columns, c.Values
	if c.FromSource {
		for _, item := range m.source.star(c.At, "") {
			values = append(values, item.Expr)
			if c.ByName {
				names = append(names, sql.Ident{At: c.At, Name: item.Expr.(*sql.Name).Column})
			}
		}
	}
	if values == nil {
		return c.Set, nil
	}
	if names == nil {
		names = mapped(m.columns, func(column types.Column) sql.Ident { return sql.Ident{At: c.At, Name: column.Name} })
	}
	if len(names) != len(values) {
		return nil, fmt.Errorf("the number of columns to fill is %d, but this clause gives %d", len(names), len(values))
	}
	for i, name := range names {
		set = append(set, sql.Assignment{Column: name, Value: values[i]})
	}
	return set, nil
}
