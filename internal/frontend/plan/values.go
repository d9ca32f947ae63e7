package plan

import (
	"strconv"

	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
)

// values binds VALUES as a query, whose columns take the types that hold their values.
func (p *planner) values(rows [][]sql.Expr) (result, error) {
	width := len(rows[0])
	if width > sql.MaxSelectItems {
		return result{}, mistakeAt(rows[0][0].Pos(), "a result has at most %d columns", sql.MaxSelectItems)
	}
	for _, row := range rows {
		if len(row) != width {
			return result{}, mistakeAt(row[0].Pos(), "the rows of VALUES must have equally many columns, not %d and %d", width, len(row))
		}
	}
	n := &valuesNode{rows: &vector.Batch{Rows: len(rows)}}
	r := result{node: n}
	for i := range width {
		v, like, err := p.columnOfValues(mapped(rows, func(row []sql.Expr) sql.Expr { return row[i] }))
		if err != nil {
			return r, err
		}
		n.rows.Columns, n.ids = append(n.rows.Columns, v), append(n.ids, p.newColumn(like))
		if !like.IsNull() {
			like = p.ref(n.ids[i])
		}
		r.values, r.names = append(r.values, like), append(r.names, "col"+strconv.Itoa(i))
	}
	return r, nil
}

func (p *planner) columnOfValues(cells []sql.Expr) (*vector.Vector, *expr.Expr, error) {
	values, err := p.constantScope("VALUES").bindAll(cells...)
	if err != nil {
		return nil, nil, within("VALUES", err)
	}
	like, err := commonType(values)
	if err != nil {
		return nil, nil, place(cells[0].Pos(), err)
	}
	v := vector.New(like.Type)
	for i, x := range values {
		value, err := evaluate(x, like.Type)
		if err != nil {
			return nil, nil, place(cells[i].Pos(), err)
		}
		v.AppendValue(value)
	}
	return v, like, nil
}
