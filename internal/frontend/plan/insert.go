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
	if len(r.values) != t.width {
		return r, errorAt(at, "the number of columns to fill is %d, but the query gives %d", t.width, len(r.values))
	}
	fitted := result{node: r.node, values: make([]*expr.Expr, len(t.columns))}
	for i, source := range t.sources {
		value := expr.Null()
		if source >= 0 {
			value = r.values[source]
		}
		if fitted.values[i], err = expr.Convert(value, t.columns[i].Type); err != nil {
			return r, errorAt(at, "column %q: %w", t.columns[i].Name, err)
		}
	}
	return fitted, nil
}

func (t *target) values(p *planner, rows [][]sql.Expr) (*vector.Batch, error) {
	if len(rows)*len(t.columns) > maxInsertValues {
		return nil, fmt.Errorf("one INSERT adds at most %d values, NULLs included; split it, or load a file", maxInsertValues)
	}
	batch := vector.NewBatch(types.OfColumns(t.columns))
	var scratch []byte
	for _, row := range rows {
		if len(row) != t.width {
			return nil, errorAt(row[0].Pos(), "the number of columns to fill is %d, but this row gives %d", t.width, len(row))
		}
		for i, v := range batch.Columns {
			if t.sources[i] < 0 {
				v.AppendNull()
				continue
			}
			e := row[t.sources[i]]
			if text, ok := plainText(e, v.Type); ok {
				scratch = append(scratch[:0], text...)
				if literal.Append(v, scratch) == nil {
					expr.WarnOfOffset(p.session.warnings, scratch, v.Type)
					continue
				}
			}
			if err := p.appendConstant(v, e); err != nil {
				m, _ := errors.AsType[*posError](err)
				return nil, errorAt(m.at, "column %q: %w", t.columns[i].Name, m.cause)
			}
		}
	}
	batch.Rows = len(rows)
	return batch, nil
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
