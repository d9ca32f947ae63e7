package plan

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// Change changes or removes rows.
type Change interface {
	Statement
	// Result returns the columns of RETURNING, or nil without one.
	Result() []types.Column
	change()
}

// Delete removes all the rows of a table.
type Delete struct{ Table string }

// RowChange is a DELETE, an UPDATE or a MERGE. Each row of Query removes a row of the table, adds
// one, or does both. Its columns are:
//
//	the position of the row to remove, or NULL
//	if Width is not 0, whether to add a row, and then that row
//	the columns of Returning
type RowChange struct {
	Syntax    sql.Change // to plan again after a conflict
	Table     string
	Query     *Query
	Width     int // the number of the table's columns, or 0 if no row is added
	Returning []types.Column
	// IsMerge makes it an error that a position comes twice. Otherwise the first counts.
	IsMerge bool
}

func (*Delete) statement()    {}
func (*Delete) change()       {}
func (*RowChange) statement() {}
func (*RowChange) change()    {}

// Result implements Change.
func (*Delete) Result() []types.Column { return nil }

// Result implements Change.
func (s *RowChange) Result() []types.Column { return s.Returning }

// changeBinder is a change being bound.
type changeBinder struct {
	env
	statement sql.Change
	syntax    *sql.Target
	table     *relation
	columns   []types.Column
	position  *expr.Expr // of the table's row
}

// changedRows is the rows of a change, with what each does.
type changedRows struct {
	node    node
	removes *expr.Expr   // a position, or NULL
	adds    *expr.Expr   // nil if no row does
	values  []*expr.Expr // of the row that is added, or else of the one that is removed
	action  *expr.Expr   // of a MERGE: its name
}

func (p *planner) change(stmt sql.Change) (Statement, error) {
	switch s := stmt.(type) {
	case *sql.Delete:
		return p.delete(s)
	case *sql.Update:
		return p.update(s)
	case *sql.Merge:
		return p.merge(s)
	}
	return nil, fmt.Errorf("%T cannot be planned", stmt)
}

// newChangeBinder binds the table with one column more, for the position of its rows. The optimizer
// then moves that like any other, and finish gives the scan the real thing.
func (p *planner) newChangeBinder(statement sql.Change, s *sql.Target) (*changeBinder, error) {
	_, columns, err := p.targetTable(s.Table)
	if err != nil {
		return nil, err
	}
	stored, err := p.catalog.Relation(s.Table.Name)
	if err != nil {
		return nil, err
	}
	numbered := *stored
	numbered.Columns = append(slices.Clip(columns), types.Column{Type: bigint})
	r := p.stored(s.Table.Name, &numbered)
	b := &changeBinder{statement: statement, syntax: s, columns: columns, position: r.values[len(columns)]}
	p.columns[b.position.Column].origin = nil
	r.values = r.values[:len(columns)]
	b.table = p.derive(r, cmp.Or(s.Table.Alias, s.Table.Name), r.names)
	b.table.table = s.Table.Name
	b.env, err = env{p: p}.withCommonTables(s.With)
	return b, err
}

// withCommonTables returns e with the queries of a WITH.
func (e env) withCommonTables(with []sql.CommonTable) (env, error) {
	seen := map[string]bool{}
	for _, c := range with {
		if seen[types.FoldName(c.Name)] {
			return e, errorAt(c.At, "there are two WITH queries named %q", c.Name)
		}
		seen[types.FoldName(c.Name)], e.with = true, &commonTable{CommonTable: c, env: e}
	}
	return e, nil
}

// filtered returns the rows of the table, joined with those of a source if there is one, that meet a condition.
func (b *changeBinder) filtered(source sql.Source, where sql.Expr) (*relation, error) {
	from := b.table
	if source != nil {
		b.prefetchRelations(source)
		var err error
		if from, err = b.joinTo(b.table, &sql.Join{At: b.syntax.Table.At, Right: source}); err != nil {
			return nil, err
		}
	}
	condition, err := b.condition(from, "WHERE", where)
	if err != nil {
		return nil, err
	}
	rows := *from
	rows.node = b.p.where(from.node, condition)
	return &rows, nil
}

// condition returns nil for one that is absent or always true.
func (b *changeBinder) condition(from *relation, clause string, e sql.Expr) (*expr.Expr, error) {
	if err := refuseUnnest(clause, e); err != nil {
		return nil, err
	}
	return newRowScope(b.env, from).clause(clause, e)
}

func (b *changeBinder) oldValues() []*expr.Expr { return b.table.result().values }

func (p *planner) delete(s *sql.Delete) (Change, error) {
	b, err := p.newChangeBinder(s, &s.Target)
	if err != nil {
		return nil, err
	}
	from, err := b.filtered(s.Using, s.Where)
	if err != nil {
		return nil, err
	}
	if from.node == b.table.node && s.Returning == nil {
		return &Delete{Table: s.Table.Name}, nil
	}
	return b.finish(changedRows{node: from.node, removes: b.position, values: b.oldValues()})
}

func (p *planner) update(s *sql.Update) (Change, error) {
	b, err := p.newChangeBinder(s, &s.Target)
	if err != nil {
		return nil, err
	}
	from, err := b.filtered(s.From, s.Where)
	if err != nil {
		return nil, err
	}
	values := b.oldValues()
	if err := b.assign(values, from, s.Set); err != nil {
		return nil, err
	}
	return b.finish(changedRows{node: from.node, removes: b.position, adds: expr.Bool(true), values: values})
}

// assign changes the values of a row, by expressions over a relation.
func (b *changeBinder) assign(values []*expr.Expr, from *relation, set []sql.Assignment) error {
	t, err := newTarget(b.table, b.columns, mapped(set, func(a sql.Assignment) sql.Ident { return a.Column }))
	if err != nil {
		return err
	}
	for i, source := range t.sources {
		if source < 0 {
			continue
		}
		if values[i], err = b.value(from, "SET", set[source].Value, i); err != nil {
			return withPos(set[source].Column.At, err)
		}
	}
	return nil
}

// value binds what a column is given, which is its default if e is nil.
func (b *changeBinder) value(from *relation, clause string, e sql.Expr, column int) (*expr.Expr, error) {
	if e == nil {
		return b.p.defaultOf(b.columns[column])
	}
	if err := refuseUnnest(clause, e); err != nil {
		return nil, err
	}
	b.p.session.expect(b.columns[column].Type, e)
	x, err := newRowScope(b.env, from).operand(clause, e)
	if err != nil {
		return nil, err
	}
	if x, err = assigned(x, b.columns[column].Type); err != nil {
		return nil, errorAt(e.Pos(), "column %q: %w", b.columns[column].Name, err)
	}
	return typed(x), nil
}

// finish plans the query of a change.
func (b *changeBinder) finish(rows changedRows) (Change, error) {
	p, s := b.p, &RowChange{Syntax: b.statement, Table: b.syntax.Table.Name, IsMerge: rows.action != nil}
	// Each value gets a column, so that RETURNING shows the one that is stored.
	row := p.withOwnColumns(result{node: p.attach(rows.node, rows.values...), values: rows.values})
	r := result{node: row.node, values: []*expr.Expr{rows.removes}}
	if rows.adds != nil {
		s.Width, r.values = len(b.columns), slices.Concat(r.values, []*expr.Expr{rows.adds}, row.values)
	}
	returned, err := b.returning(row, rows.action)
	if err != nil {
		return nil, err
	}
	first := len(r.values)
	r.node, r.values = returned.node, append(r.values, returned.values...)
	r.names = append(make([]string, first), returned.names...)
	if s.Query, err = p.optimizeAndEmit(r); err != nil {
		return nil, err
	}
	s.Returning = append(s.Returning, s.Query.Columns[first:]...)
	s.Query.Walk(b.numberRows)
	return s, nil
}

// returning binds RETURNING over a row of the table. It adds no row and drops none.
func (b *changeBinder) returning(row result, action *expr.Expr) (result, error) {
	if b.syntax.Returning == nil {
		return result{node: row.node}, nil
	}
	fields := slices.Clone(b.table.fields)
	for i := range fields {
		fields[i].value = row.values[i]
	}
	from := newRelation(row.node, fields, b.table.qualifiers...)
	from.table = b.table.table
	e := b.env
	if action != nil {
		merge := newRelation(nil, []field{{name: "merge_action", value: action}})
		e.outer = &enclosing{from: merge, value: merge.value}
	}
	s := &selectBinder{syntax: &sql.Select{At: b.syntax.Table.At, Items: b.syntax.Returning, From: &b.syntax.Table}, rows: newRowScope(e, from)}
	for _, item := range b.syntax.Returning {
		if err := refuseUnnest("RETURNING", item.Expr); err != nil {
			return result{}, err
		}
	}
	r, err := s.bind()
	if err == nil && (s.groups != nil || b.p.hasWindow(s.outputs.exprs...)) {
		err = errors.New("an aggregate or a window function cannot stand in RETURNING")
	}
	return r, withPos(b.syntax.Returning[0].Expr.Pos(), err)
}

// numberRows has a scan of the table read row positions in place of the column that stood for them.
func (b *changeBinder) numberRows(q *Query) {
	scan, ok := q.Source.(*Scan)
	if !ok || !sameName(scan.Table, b.syntax.Table.Name) {
		return
	}
	for i, c := range scan.Columns {
		if c.Position == len(b.columns) {
			scan.Columns[i] = fragment.Column{Position: fragment.RowPosition, Type: bigint}
		}
	}
}
