package plan

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
)

// unpivot unnests a list of the names, side by side with a list for each column of values.
func (e env) unpivot(at sql.Pos, u *sql.Unpivot) (result, error) {
	p := e.p
	from, err := e.source(u.From)
	if err != nil {
		return result{}, err
	}
	rows := newRowScope(e, from)
	tuples, err := rows.expandTuples(u.On)
	if err != nil {
		return result{}, err
	}
	cells, err := rows.unpivotCells(tuples, len(u.Values))
	if err != nil {
		return result{}, err
	}
	var read []sql.Expr
	for _, tuple := range tuples {
		read = append(read, tuple.Exprs...)
	}
	var r result
	for _, name := range from.unread(at, read) {
		r.values, r.names = append(r.values, from.pinned[name].value), append(r.names, name.Column)
	}
	var lists []definition
	var conjuncts []*expr.Expr
	for i, name := range append([]sql.Ident{{Name: u.Name}}, u.Values...) {
		d, err := p.elementsOfValues(cells[i])
		if err != nil {
			return r, err
		}
		lists, r.values, r.names = append(lists, d), append(r.values, p.ref(d.id)), append(r.names, name.Name)
		if i > 0 && !u.IncludeNulls {
			conjuncts = append(conjuncts, p.call(expr.IsNotNull, p.ref(d.id)))
		}
	}
	r.node = filtered(p.unnested(p.attach(from.node, valuesOf(lists)...), lists...), conjuncts)
	return r, nil
}

func (p *planner) elementsOfValues(values []*expr.Expr) (definition, error) {
	if _, err := commonType(values); err != nil {
		return definition{}, fmt.Errorf("the columns of UNPIVOT: %w", err)
	}
	list, err := callByName("list_value", values...)
	if err != nil {
		return definition{}, err
	}
	return p.elementsOf(list)
}

// expandTuples makes a tuple of each column that COLUMNS picks.
func (s *rowScope) expandTuples(list []sql.Tuple) (tuples []sql.Tuple, _ error) {
	for _, tuple := range list {
		if tuple.Columns == nil {
			tuples = append(tuples, tuple)
			continue
		}
		items, _, err := s.picked(tuple.Columns)
		if err != nil {
			return nil, err
		}
		for _, item := range items {
			tuples = append(tuples, sql.Tuple{Exprs: []sql.Expr{item.Expr}})
		}
		if len(tuples) > sql.MaxSelectItems {
			break
		}
	}
	if len(tuples) == 0 || len(tuples) > sql.MaxSelectItems {
		return nil, fmt.Errorf("UNPIVOT takes from 1 to %d columns", sql.MaxSelectItems)
	}
	return tuples, nil
}

// unpivotCells returns the names of some tuples, and then their values at each position.
func (s *rowScope) unpivotCells(tuples []sql.Tuple, width int) ([][]*expr.Expr, error) {
	cells := make([][]*expr.Expr, 1+width)
	for _, tuple := range tuples {
		if len(tuple.Exprs) != width {
			return nil, errorAt(tuple.Exprs[0].Pos(), "this entry of UNPIVOT has %d columns, but there are names for %d", len(tuple.Exprs), width)
		}
		var names []string
		for i, e := range tuple.Exprs {
			value, err := s.operand("UNPIVOT", e)
			if err != nil {
				return nil, err
			}
			fields := s.from.fieldsIn(e)
			if len(fields) != 1 {
				return nil, withPos(e.Pos(), errors.New("an expression of UNPIVOT must read one column"))
			}
			names, cells[1+i] = append(names, fields[0].name), append(cells[1+i], value)
		}
		cells[0] = append(cells[0], expr.String(cmp.Or(tuple.Alias, strings.Join(names, "_"))))
	}
	return cells, nil
}
