package plan

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
)

// maxInsertValues bounds the memory of INSERT … VALUES, counting the NULLs of the
// columns that it leaves out.
const maxInsertValues = 1 << 25

// target is the table of an INSERT.
type target struct {
	columns []types.Column
	sources []int // for each column, its position among the given values, or -1
	width   int   // the number of given values
	// named, unless nil, is the table in which the names of a query's columns are to be found.
	named *relation
}

// Insert adds either Rows or the result of Query. Both have every column of the
// table, in its order and of its type.
type Insert struct {
	Table string
	Rows  *vector.Batch
	Query *Query
}

func (*Insert) statement() {}

func (p *planner) insert(s *sql.Insert) (*Insert, error) {
	table, columns, err := p.targetTable(sql.Table{Ident: s.Table})
	if err != nil {
		return nil, err
	}
	t, err := newTarget(table, columns, s.Columns)
	if err != nil {
		return nil, err
	}
	insert := &Insert{Table: s.Table.Name}
	if s.ByName {
		t.named = table
	}
	if s.Query == nil {
		insert.Rows, err = t.values(p, s.Rows)
	} else {
		insert.Query, err = t.query(p, s.Query)
	}
	return insert, err
}

// wholeTarget takes a value for each column, in order.
func wholeTarget(columns []types.Column) *target {
	return &target{columns: columns, sources: sequence(0, len(columns)), width: len(columns)}
}

func newTarget(table *relation, columns []types.Column, listed []sql.Ident) (*target, error) {
	if len(listed) == 0 {
		return wholeTarget(columns), nil
	}
	t := &target{columns: columns, sources: slices.Repeat([]int{-1}, len(columns)), width: len(listed)}
	for source, name := range listed {
		found := table.matches("", name.Name)
		if len(found) == 0 {
			return nil, table.unknownColumn(name.At, "", name.Name)
		}
		if t.sources[found[0]] >= 0 {
			return nil, errorAt(name.At, "column %q is listed twice", name.Name)
		}
		t.sources[found[0]] = source
	}
	return t, nil
}

// query plans a query so that it gives the columns of the table.
func (t *target) query(p *planner, s *sql.Select) (*Query, error) {
	r, err := t.fit(p, s)
	if err != nil {
		return nil, err
	}
	q, err := p.optimizeAndEmit(r)
	if err == nil {
		q.Columns = slices.Clone(t.columns)
	}
	return q, err
}

func (t *target) fit(p *planner, s *sql.Select) (result, error) {
	r, err := env{p: p}.query(s)
	if err != nil {
		return r, err
	}
	at := s.At
	if s.Items != nil {
		at = s.Items[0].Expr.Pos()
	}
	if t.named != nil {
		if t, err = newTarget(t.named, t.columns, mapped(r.names, func(name string) sql.Ident { return sql.Ident{At: at, Name: name} })); err != nil {
			return r, err
		}
	}
	if len(r.values) != t.width {
		return r, errorAt(at, "the number of columns to fill is %d, but the query gives %d", t.width, len(r.values))
	}
	fitted := result{node: r.node, values: make([]*expr.Expr, len(t.columns))}
	for i, source := range t.sources {
		if source < 0 {
			if fitted.values[i], err = p.defaultOf(t.columns[i]); err != nil {
				return r, err
			}
		} else if fitted.values[i], err = assigned(r.values[source], t.columns[i].Type); err != nil {
			return r, errorAt(at, "column %q: %w", t.columns[i].Name, err)
		}
	}
	return fitted, nil
}

func (t *target) values(p *planner, rows [][]sql.Expr) (*vector.Batch, error) {
	if len(rows)*len(t.columns) > maxInsertValues {
		return nil, fmt.Errorf("one INSERT adds at most %d values, NULLs included; split it, or load a file", maxInsertValues)
	}
	b := valuesBuilder{p: p, columns: t.columns, batch: vector.NewBatch(types.OfColumns(t.columns)), defaults: make([]*expr.Expr, len(t.columns))}
	for _, row := range rows {
		if len(row) != t.width && len(row) > 0 {
			return nil, t.wrongWidth(row)
		}
		for i, source := range t.sources {
			var value sql.Expr
			if source >= 0 && len(row) > 0 {
				value = row[source]
			}
			if err := b.append(i, value); err != nil {
				return nil, err
			}
		}
	}
	b.batch.Rows = len(rows)
	return b.batch, nil
}

func (t *target) wrongWidth(row []sql.Expr) error {
	err := fmt.Errorf("the number of columns to fill is %d, but this row gives %d", t.width, len(row))
	if at := slices.IndexFunc(row, func(e sql.Expr) bool { return e != nil }); at >= 0 {
		return withPos(row[at].Pos(), err)
	}
	return err
}

// valuesBuilder gathers the rows of VALUES.
type valuesBuilder struct {
	p        *planner
	columns  []types.Column
	batch    *vector.Batch
	defaults []*expr.Expr // of the columns that have needed theirs
	scratch  []byte
}

// append takes nil for the column's default.
func (b *valuesBuilder) append(column int, e sql.Expr) error {
	v := b.batch.Columns[column]
	if e == nil {
		return b.appendDefault(column)
	}
	if text, ok := plainText(e, v.Type); ok {
		b.scratch = append(b.scratch[:0], text...)
		if literal.Append(v, b.scratch) == nil {
			expr.WarnOfOffset(b.p.session.warnings, b.scratch, v.Type)
			return nil
		}
	}
	if err := b.p.appendConstant(v, e); err != nil {
		m, _ := errors.AsType[*posError](err)
		return errorAt(m.at, "column %q: %w", b.columns[column].Name, m.cause)
	}
	return nil
}

func (b *valuesBuilder) appendDefault(column int) (err error) {
	if b.defaults[column] == nil {
		if b.defaults[column], err = b.p.defaultOf(b.columns[column]); err != nil {
			return err
		}
	}
	value, err := expr.Evaluate(b.p.ctx, b.defaults[column])
	if err != nil {
		return fmt.Errorf("the DEFAULT of column %q: %w", b.columns[column].Name, err)
	}
	b.batch.Columns[column].AppendValue(*value.Value)
	return nil
}

// plainText returns the text of a literal that can be parsed straight into type t,
// with the result that casting it from its own type would have.
func plainText(e sql.Expr, t types.Type) (string, bool) {
	if cast, ok := e.(*sql.Cast); ok && cast.Typed && cast.Type == t {
		e = cast.X
	}
	l, ok := e.(*sql.Literal)
	switch {
	case !ok:
		return "", false
	case l.Kind != sql.Number:
		return l.Text, l.Kind == sql.String || l.Kind == sql.Boolean && t.Kind == types.Boolean
	case t.Kind == types.Double:
		// An exact zero has no sign, and integers beyond BIGINT are not rounded to the nearest.
		whole := !strings.ContainsAny(strings.TrimSuffix(l.Text, "."), ".eE")
		return l.Text, strings.Trim(l.Text, "-0._") != "" && (!whole || len(l.Text) < len("9223372036854775807"))
	}
	return l.Text, t.IsNumeric() && len(l.Text) <= types.MaxPrecision && !strings.ContainsAny(l.Text, "eE")
}

func (p *planner) appendConstant(v *vector.Vector, e sql.Expr) error {
	if l, ok := e.(*sql.Literal); ok && l.Kind == sql.Null && !p.session.isOpen(e) {
		v.AppendNull()
		return nil
	}
	value, err := p.constant(e, v.Type, "VALUES")
	v.AppendValue(value)
	return err
}
