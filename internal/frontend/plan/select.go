package plan

import (
	"errors"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// selection is a SELECT with its clauses bound.
type selection struct {
	syntax *sql.Select
	items  []sql.SelectItem // with * written out
	rows   *rowScope
	groups *groupScope // nil unless the query aggregates

	where, having, qualify *expr.Expr
	outputs                exprList           // one for each item, and then those that only ORDER BY needs
	order                  []fragment.SortKey // over positions in outputs
	limit                  Limit
}

func (s *selection) bind() (result, error) {
	s.nameCategories(s.syntax.GroupBy)
	for _, bind := range []func() error{s.bindItems, s.bindWhere, s.bindGroups, s.bindOutputs, s.bindOrder, s.bindLimit} {
		if err := bind(); err != nil {
			return result{}, err
		}
	}
	return s.assemble()
}

// nameCategories makes the aliases that GROUP BY gives known in all clauses.
func (s *selection) nameCategories(g *sql.Grouping) {
	if g == nil {
		return
	}
	if alias := types.FoldName(g.Alias); alias != "" {
		s.rows.aliases[alias] = append(s.rows.aliases[alias], sql.SelectItem{Expr: g.Key, Alias: g.Alias})
	}
	for _, part := range g.Parts {
		s.nameCategories(part)
	}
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
		s.items = append(s.items, s.rows.from.star(star.Pos(), star.Table)...)
		return s.rows.from.checkQualifier(star.Pos(), star.Table)
	}
	if _, err := s.rows.bind(item.Expr); err != nil && !errors.Is(err, errAggregate) {
		return err
	}
	s.items = append(s.items, item)
	if item.Alias != "" {
		alias := types.FoldName(item.Alias)
		s.rows.aliases[alias] = append(s.rows.aliases[alias], item)
	}
	return nil
}

func (s *selection) bindWhere() (err error) {
	s.where, err = s.rows.clause("WHERE", s.syntax.Where)
	return err
}

func (s *selection) needsGroups(e sql.Expr) bool {
	if e == nil {
		return false
	}
	_, err := s.rows.bind(e)
	return errors.Is(err, errAggregate)
}

func (s *selection) aggregates() bool {
	return s.syntax.Having != nil || s.needsGroups(s.syntax.Qualify) ||
		slices.ContainsFunc(s.items, func(item sql.SelectItem) bool { return s.needsGroups(item.Expr) }) ||
		slices.ContainsFunc(s.syntax.OrderBy, func(item sql.OrderItem) bool { return s.needsGroups(item.Expr) })
}

func (s *selection) bindGroups() (err error) {
	g := s.syntax.GroupBy
	if g != nil && g.Kind == sql.GroupAll {
		g = s.groupingOfItems()
	}
	if g == nil && !s.aggregates() {
		return nil
	}
	s.groups = newGroupScope(s.rows)
	s.noteTotals()
	if g == nil {
		return nil
	}
	lister := setLister{key: s.groupKey}
	if s.syntax.GroupBy.Kind == sql.GroupAll {
		lister.key = s.groups.addKey
	}
	s.groups.node.sets, err = lister.list(g)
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
func (s *selection) groupingOfItems() *sql.Grouping {
	g := &sql.Grouping{Kind: sql.GroupList}
	for _, item := range s.items {
		if x, err := s.rows.bind(item.Expr); err == nil && len(x.Columns()) != 0 && !s.rows.p.hasWindow(x) {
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
	if s.groups != nil {
		s.groups.afterSelect = true
		if s.having, err = s.groups.condition(s.syntax.Having); err == nil {
			err = s.rows.refuseWindows("HAVING", s.syntax.Having, s.having)
		}
		if err != nil {
			return err
		}
	}
	if s.qualify, err = s.result().condition(s.syntax.Qualify); err == nil && s.qualify != nil && !s.rows.p.hasWindow(s.operands()...) {
		return mistakeAt(s.syntax.Qualify.Pos(), "QUALIFY needs a window function, in it or among the result columns")
	}
	return err
}

// operands lists the expressions that may have window functions.
func (s *selection) operands() []*expr.Expr {
	return append(conjuncts(s.qualify), s.outputs.exprs...)
}

func (s *selection) title(item sql.SelectItem) string {
	name, ok := item.Expr.(*sql.Name)
	switch {
	case item.Alias != "":
		return item.Alias
	case !ok:
		return sql.Title(item.Expr)
	case s.rows.from.has(name):
		if f, err := s.rows.from.find(name); err == nil {
			return f.name
		}
	}
	return name.Column
}
