package plan

import (
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

func (s *selection) bindOrder() error {
	if items := s.syntax.OrderBy; len(items) > sql.MaxSelectItems {
		return mistakeAt(items[0].Expr.Pos(), "there are more than %d keys to order by", sql.MaxSelectItems)
	}
	for _, item := range s.syntax.OrderBy {
		keys := s.outputs.exprs[:len(s.items)]
		if item.Expr != nil {
			key, err := s.sortKey(item.Expr)
			if err != nil {
				return err
			}
			keys = []*expr.Expr{key}
		}
		for _, key := range keys {
			s.orderBy(key, item)
		}
	}
	return nil
}

// orderBy adds a sort key, unless it could not change the order.
func (s *selection) orderBy(key *expr.Expr, item sql.OrderItem) {
	if key.Op == expr.Const {
		return
	}
	column := s.outputs.add(key)
	if !slices.ContainsFunc(s.order, func(k fragment.SortKey) bool { return k.Column == column }) {
		s.order = append(s.order, fragment.SortKey{Column: column, Descending: item.Descending, NullsFirst: item.NullsFirst})
	}
}

// sortKey binds a key of ORDER BY. Here, unlike elsewhere, a bare alias hides a column.
func (s *selection) sortKey(e sql.Expr) (*expr.Expr, error) {
	i, ok, err := s.ordinal(e)
	switch {
	case err != nil:
		return nil, err
	case ok:
		return s.outputs.exprs[i], nil
	}
	switch e := e.(type) {
	case *sql.Literal:
		return nil, mistakeAt(e.Pos(), "ordering by a constant has no effect; a name is written in double quotes")
	case *sql.Name:
		if aliased := s.rows.aliased(e); aliased != nil {
			return s.result().bind(aliased)
		}
		if i := s.selected(e); i >= 0 {
			return s.outputs.exprs[i], nil
		}
	}
	return s.result().bind(e)
}

// selected returns the position of the first result column that is a column with a bare name, or -1.
func (s *selection) selected(name *sql.Name) int {
	return slices.IndexFunc(s.items, func(item sql.SelectItem) bool {
		column, ok := item.Expr.(*sql.Name)
		return ok && item.Alias == "" && name.Table == "" && sameName(column.Column, name.Column)
	})
}

// unlimited is the absence of LIMIT and OFFSET.
var unlimited = Limit{Count: fragment.NoLimit}

func (s *selection) bindLimit() (err error) {
	if s.limit.Count, err = s.rows.p.rowCount(s.syntax.Limit, "LIMIT", fragment.NoLimit); err != nil {
		return err
	}
	s.limit.Offset, err = s.rows.p.rowCount(s.syntax.Offset, "OFFSET", 0)
	return err
}

// rowCount evaluates LIMIT or OFFSET, for which NULL is the same as none.
func (p *planner) rowCount(e sql.Expr, clause string, none int64) (int64, error) {
	if e == nil {
		return none, nil
	}
	switch v, err := p.constant(e, types.Of(types.BigInt), clause); {
	case err != nil || v.Null:
		return none, err
	case v.Int.Lo < 0:
		return 0, mistakeAt(e.Pos(), "%s cannot be negative", clause)
	default:
		return v.Int.Lo, nil
	}
}

// needed returns the number of rows before the end of l, or fragment.NoLimit.
func (l Limit) needed() int64 {
	if l.Count == fragment.NoLimit || l.Offset+l.Count < 0 {
		return fragment.NoLimit
	}
	return l.Offset + l.Count
}
