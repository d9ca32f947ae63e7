package plan

import (
	"cmp"
	"errors"
	"slices"

	"github.com/scand-db/scand/internal/expr"
	"github.com/scand-db/scand/internal/fragment"
	"github.com/scand-db/scand/internal/sql"
	"github.com/scand-db/scand/internal/types"
)

// selection is a SELECT with its clauses bound, before it is split between the nodes
// and the frontend.
type selection struct {
	syntax *sql.Select
	items  []sql.SelectItem // with * written out
	rows   *rowScope
	groups *groupScope // nil unless the query aggregates

	where, having *expr.Expr
	outputs       exprList // one for each item, and then those that only ORDER BY needs
	order         []fragment.SortKey
	limit         Limit
}

// query plans a SELECT, and also returns the expressions of its result columns.
func (c catalog) query(syntax *sql.Select) (*Query, []*expr.Expr, error) {
	from, err := c.relation(syntax.From)
	if err != nil {
		return nil, nil, err
	}
	s := &selection{syntax: syntax, rows: newRowScope(from)}
	for _, bind := range []func() error{s.bindItems, s.bindWhere, s.bindGroups, s.bindOutputs, s.bindOrder, s.bindLimit} {
		if err := bind(); err != nil {
			return nil, nil, err
		}
	}
	q, err := s.split()
	return q, s.outputs.exprs[:len(s.items)], err
}

func (s *selection) bindItems() error {
	for _, item := range s.syntax.Items {
		if err := s.addItem(item); err != nil {
			return err
		}
		if len(s.items) > sql.MaxSelectItems {
			return mistakeAt(item.Expr.Pos(), "a result has at most %d columns", sql.MaxSelectItems)
		}
	}
	return nil
}

func (s *selection) addItem(item sql.SelectItem) error {
	if star, ok := item.Expr.(*sql.Star); ok {
		if s.syntax.From == nil {
			return mistakeAt(star.Pos(), "* needs a FROM")
		}
		for _, column := range s.rows.from.columns {
			s.items = append(s.items, sql.SelectItem{Expr: sql.NewName(star.Pos(), column.Name)})
		}
		return s.rows.from.checkQualifier(star.Pos(), star.Table)
	}
	if _, err := s.rows.bind(item.Expr); err != nil && !errors.Is(err, errAggregate) {
		return err
	}
	if s.items = append(s.items, item); item.Alias != "" {
		alias := types.FoldName(item.Alias)
		s.rows.aliases[alias] = append(s.rows.aliases[alias], item)
	}
	return nil
}

func (s *selection) bindWhere() (err error) {
	s.where, err = s.rows.condition(s.syntax.Where)
	return within("WHERE", err)
}

func (s *selection) needsGroups(e sql.Expr) bool {
	if e == nil {
		return false
	}
	_, err := s.rows.bind(e)
	return errors.Is(err, errAggregate)
}

func (s *selection) aggregates() bool {
	return s.syntax.Having != nil ||
		slices.ContainsFunc(s.items, func(item sql.SelectItem) bool { return s.needsGroups(item.Expr) }) ||
		slices.ContainsFunc(s.syntax.OrderBy, func(item sql.OrderItem) bool { return s.needsGroups(item.Expr) })
}

func (s *selection) bindGroups() (err error) {
	g := s.syntax.GroupBy
	if g != nil && g.Kind == sql.GroupAll {
		g = s.groupingOfItems(false)
	}
	distinct := g == nil && !s.aggregates() && s.syntax.Distinct && s.syntax.From != nil
	if distinct {
		g = s.groupingOfItems(true)
	}
	if g == nil && !s.aggregates() {
		return nil
	}
	s.groups = newGroupScope(s.rows)
	s.groups.distinct = distinct
	s.noteTotals()
	lister := setLister{key: s.groupKey}
	if s.syntax.GroupBy == nil || s.syntax.GroupBy.Kind == sql.GroupAll {
		lister.key = s.groups.addKey
	}
	switch {
	case g == nil:
	case s.syntax.From == nil:
		return mistakeAt(g.At, "GROUP BY without FROM is not supported")
	default:
		s.groups.sets, err = lister.list(g)
	}
	return err
}

func (s *selection) noteTotals() {
	for _, item := range s.items {
		sql.Walk(item.Expr, s.groups.noteTotal)
	}
	sql.Walk(s.syntax.Having, s.groups.noteTotal)
	for _, item := range s.syntax.OrderBy {
		sql.Walk(item.Expr, s.groups.noteTotal)
	}
}

// groupingOfItems groups by the result columns that are not aggregates, or returns nil
// if there are none.
func (s *selection) groupingOfItems(constantsToo bool) *sql.Grouping {
	g := &sql.Grouping{Kind: sql.GroupList}
	for _, item := range s.items {
		if x, err := s.rows.bind(item.Expr); err == nil && (constantsToo || len(x.Columns()) != 0) {
			g.Parts = append(g.Parts, &sql.Grouping{Kind: sql.GroupKey, Key: item.Expr})
		}
	}
	if len(g.Parts) == 0 {
		return nil
	}
	return g
}

// groupKey adds a key of GROUP BY, which may be the number or the alias of a result column.
func (s *selection) groupKey(e sql.Expr) (int, error) {
	i, ok, err := s.ordinal(e)
	if err != nil {
		return 0, err
	}
	if ok {
		e = s.items[i].Expr
	}
	return s.groups.addKey(e)
}

// ordinal returns the position of the result column that e gives the number of, if it is a number.
func (s *selection) ordinal(e sql.Expr) (int, bool, error) {
	l, ok := e.(*sql.Literal)
	if !ok || l.Kind != sql.Number {
		return 0, false, nil
	}
	x, err := bindLiteral(l)
	if err != nil || !x.IsWhole() {
		return 0, false, err
	}
	n := x.Value.Int.Lo
	if !x.Value.Int.IsInt64() || n < 1 || n > int64(len(s.items)) {
		return 0, false, mistakeAt(e.Pos(), "the result columns are numbered from 1 to %d", len(s.items))
	}
	return int(n - 1), true, nil
}

// result returns the binder of the rows that the result is computed from.
func (s *selection) result() *binder {
	if s.groups != nil {
		return &s.groups.binder
	}
	return &s.rows.binder
}

func (s *selection) bindOutputs() (err error) {
	for _, item := range s.items {
		x, err := s.result().bind(item.Expr)
		if err != nil {
			return err
		}
		s.outputs.push(x)
	}
	if s.groups == nil {
		return nil
	}
	if s.syntax.Distinct && !s.groups.distinct && !s.selectsEveryKey() {
		return mistakeAt(s.items[0].Expr.Pos(), "SELECT DISTINCT over groups is not supported, unless it selects every key of one grouping set")
	}
	s.groups.afterSelect = true
	s.having, err = s.groups.condition(s.syntax.Having)
	return err
}

// selectsEveryKey reports whether the groups are sure to give distinct rows.
func (s *selection) selectsEveryKey() bool {
	for i, key := range s.groups.outputs.exprs[:s.groups.keys] {
		if _, ok := s.outputs.find(key.As(i)); !ok && key.Op != expr.Const {
			return false
		}
	}
	return len(s.groups.sets) == 1
}

// columns describes the result.
func (s *selection) columns() []types.Column {
	columns := make([]types.Column, len(s.items))
	for i, item := range s.items {
		columns[i] = types.Column{Name: cmp.Or(item.Alias, s.title(item.Expr)), Type: s.outputs.exprs[i].Type}
	}
	return columns
}

func (s *selection) title(e sql.Expr) string {
	name, ok := e.(*sql.Name)
	if !ok {
		return sql.Title(e)
	}
	if i, ok := s.rows.from.position(name.Column); ok {
		return s.rows.from.columns[i].Name
	}
	return name.Column
}
