package plan

import (
	"cmp"
	"errors"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// selectBinder is a SELECT with its clauses bound.
type selectBinder struct {
	syntax *sql.Select
	items  []sql.SelectItem // with * written out
	rows   *rowScope
	groups *groupScope // nil unless the query aggregates

	where, having, qualify *expr.Expr
	outputs                exprList           // one for each item, and then those that only ORDER BY and DISTINCT ON need
	order                  []fragment.SortKey // over positions in outputs
	distinctOn             []int              // positions in outputs
	limit                  Limit
	unnesting              unnesting
}

func (s *selectBinder) bind() (result, error) {
	s.nameCategories(s.syntax.GroupBy)
	s.unnesting.structs = map[sql.Expr]int64{}
	s.allowUnnest(&s.rows.binder)
	for _, bind := range []func() error{s.bindItems, s.bindWhere, s.bindGroups, s.bindOutputs, s.bindOrder, s.bindDistinctOn, s.bindLimit} {
		if err := bind(); err != nil {
			return result{}, err
		}
	}
	return s.assemble()
}

// nameCategories makes the aliases that GROUP BY gives known in all clauses.
func (s *selectBinder) nameCategories(g *sql.Grouping) {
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

func (s *selectBinder) bindItems() error {
	for _, item := range s.syntax.Items {
		if err := s.addItem(item); err != nil {
			return err
		}
		if len(s.items) > sql.MaxSelectItems {
			return errorAt(item.Expr.Pos(), "a result has at most %d columns", sql.MaxSelectItems)
		}
	}
	if len(s.items) == 0 {
		return errorAt(s.syntax.At, "no result column is left")
	}
	return nil
}

func (s *selectBinder) addStar(star *sql.Star) error {
	if s.syntax.From == nil {
		return errorAt(star.Pos(), "* needs a FROM")
	}
	if fields := s.rows.fieldsOfStar(star); fields != nil {
		s.items = append(s.items, fields...)
		return nil
	}
	items, err := s.rows.from.expand(star)
	for _, item := range items {
		if item.Alias == "" {
			s.items = append(s.items, item)
		} else if err == nil {
			err = s.addItem(item)
		}
	}
	return err
}

func (s *selectBinder) addItem(item sql.SelectItem) error {
	if star, ok := item.Expr.(*sql.Star); ok {
		return s.addStar(star)
	}
	if item.Columns != nil {
		return s.addColumns(item)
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

func (s *selectBinder) bindWhere() (err error) {
	s.where, err = s.rows.clause("WHERE", s.syntax.Where)
	if err != nil {
		return err
	}
	return s.rows.refuseVolatileAliases(s.syntax.Where, &s.rows.binder)
}

func (s *selectBinder) needsGroups(e sql.Expr) bool {
	if e == nil {
		return false
	}
	_, err := s.rows.bind(e)
	return errors.Is(err, errAggregate)
}

func (s *selectBinder) aggregates() bool {
	return s.syntax.Having != nil || s.needsGroups(s.syntax.Qualify) || slices.ContainsFunc(s.syntax.DistinctOn, s.needsGroups) ||
		slices.ContainsFunc(s.items, func(item sql.SelectItem) bool { return s.needsGroups(item.Expr) }) ||
		slices.ContainsFunc(s.syntax.OrderBy, func(item sql.OrderItem) bool { return s.needsGroups(item.Expr) })
}

func (s *selectBinder) bindGroups() (err error) {
	g := s.syntax.GroupBy
	if g != nil && g.Kind == sql.GroupAll {
		g = s.groupingOfItems()
	}
	if g == nil && !s.aggregates() {
		return nil
	}
	s.groups = newGroupScope(s.rows)
	s.allowUnnest(&s.groups.binder)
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

func (s *selectBinder) noteTotals() {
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
func (s *selectBinder) groupingOfItems() *sql.Grouping {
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
func (s *selectBinder) groupKey(e sql.Expr) (int, error) {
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
func (s *selectBinder) ordinal(e sql.Expr) (int, bool, error) {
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
		return 0, false, errorAt(e.Pos(), "the result columns are numbered from 1 to %d", len(s.items))
	}
	return int(n - 1), true, nil
}

// result returns the binder of the rows that the result is computed from.
func (s *selectBinder) result() *binder {
	if s.groups != nil {
		return &s.groups.binder
	}
	return &s.rows.binder
}

func (s *selectBinder) bindOutputs() (err error) {
	items := s.items
	s.items = nil
	for _, item := range items {
		if err := s.addOutput(item); err != nil {
			return err
		}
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
		return errorAt(s.syntax.Qualify.Pos(), "QUALIFY needs a window function, in it or among the result columns")
	}
	if err != nil {
		return err
	}
	return cmp.Or(s.rows.refuseVolatileAliases(s.syntax.Having, s.result()), s.rows.refuseVolatileAliases(s.syntax.Qualify, s.result()))
}

func (s *selectBinder) addOutput(item sql.SelectItem) error {
	x, err := s.result().bind(item.Expr)
	if err != nil {
		return err
	}
	if depth, ok := s.unnesting.structs[item.Expr]; ok {
		return s.addFields(item.Expr.Pos(), x, depth)
	}
	s.items = append(s.items, item)
	s.outputs.push(x)
	return nil
}

// operands lists the expressions that may have window functions.
func (s *selectBinder) operands() []*expr.Expr {
	lists := slices.Concat(s.unnesting.readBy(s.rows.p, s.outputs.exprs)...)
	return slices.Concat(splitConjuncts(s.qualify), s.outputs.exprs, valuesOf(lists))
}

func (s *selectBinder) columnName(item sql.SelectItem) string {
	name, ok := item.Expr.(*sql.Name)
	switch {
	case item.Alias != "":
		return item.Alias
	case !ok:
		return sql.ColumnName(item.Expr)
	case s.rows.from.has(name):
		if f, err := s.rows.from.find(name); err == nil && sameName(f.name, name.Column) {
			return f.name
		}
	}
	return name.Column
}

func (s *selectBinder) bindOrder() error {
	if items := s.syntax.OrderBy; len(items) > sql.MaxSelectItems {
		return errorAt(items[0].Expr.Pos(), "there are more than %d keys to order by", sql.MaxSelectItems)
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
func (s *selectBinder) orderBy(key *expr.Expr, item sql.OrderItem) {
	if key.Op == expr.Const {
		return
	}
	column := s.outputs.add(key)
	if !slices.ContainsFunc(s.order, func(k fragment.SortKey) bool { return k.Column == column }) {
		s.order = append(s.order, fragment.SortKey{Column: column, Descending: item.Descending, NullsFirst: item.NullsFirst})
	}
}

// sortKey binds a key of ORDER BY. Here, unlike elsewhere, a bare alias hides a column.
func (s *selectBinder) sortKey(e sql.Expr) (*expr.Expr, error) {
	i, ok, err := s.ordinal(e)
	switch {
	case err != nil:
		return nil, err
	case ok:
		return s.outputs.exprs[i], nil
	}
	switch e := e.(type) {
	case *sql.Literal:
		return nil, errorAt(e.Pos(), "ordering by a constant has no effect; a name is written in double quotes")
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

func (s *selectBinder) bindDistinctOn() error {
	if keys := s.syntax.DistinctOn; len(keys) > sql.MaxSelectItems {
		return errorAt(keys[0].Pos(), "DISTINCT ON has more than %d keys", sql.MaxSelectItems)
	}
	for _, e := range s.syntax.DistinctOn {
		key, err := s.sortKey(e)
		if err != nil {
			return err
		}
		s.distinctOn = append(s.distinctOn, s.outputs.add(key))
	}
	return nil
}

// selected returns the position of the first result column that is a column with a bare name, or -1.
func (s *selectBinder) selected(name *sql.Name) int {
	return slices.IndexFunc(s.items, func(item sql.SelectItem) bool {
		column, ok := item.Expr.(*sql.Name)
		return ok && item.Alias == "" && name.Table == "" && sameName(column.Column, name.Column)
	})
}

// unlimited is the absence of LIMIT and OFFSET.
var unlimited = Limit{Count: fragment.NoLimit}

func (s *selectBinder) bindLimit() (err error) {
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
		return 0, errorAt(e.Pos(), "%s cannot be negative", clause)
	default:
		return v.Int.Lo, nil
	}
}

// Needed returns the number of rows before the end of l, or fragment.NoLimit.
func (l Limit) Needed() int64 {
	if l.Count == fragment.NoLimit || l.Offset+l.Count < 0 {
		return fragment.NoLimit
	}
	return l.Offset + l.Count
}

// assemble makes the nodes of a SELECT's clauses, in the order in which they apply.
func (s *selectBinder) assemble() (result, error) {
	p := s.rows.p
	if !all(s.outputs.exprs, p.spendOn) {
		return result{}, p.err
	}
	n := p.where(s.rows.from.node, s.where)
	if s.groups != nil {
		n = p.where(p.grouped(s.groups.node, s.unnesting.attach(p, n, valuesOf(s.groups.node.keys))), s.having)
	}
	n = p.where(p.attachWindows(n, s.operands()), s.qualify)
	if early := s.unnesting.columns(); len(early) != 0 && len(p.reads(n, early)) != 0 {
		return result{}, errorAt(s.syntax.At, "unnest cannot stand in WHERE, HAVING, QUALIFY, an aggregate or a window function; use it in FROM or in a subquery")
	}
	n, draw := p.drawn(p.attach(s.unnesting.attach(p, n, s.outputs.exprs), s.outputs.exprs...), s.outputs.exprs)
	r := result{node: n, values: mapped(s.outputs.exprs, draw), names: mapped(s.items, s.columnName)}
	if s.distinctOn != nil {
		keys := mapped(s.distinctOn, func(position int) *expr.Expr { return p.key(r.values[position]) })
		n, number := p.numberRows(r.node, keys, s.sortKeys(r))
		r.node = filtered(n, []*expr.Expr{p.call(expr.Eq, number, expr.BigInt(1))})
	}
	if s.syntax.Distinct {
		var err error
		if r, err = s.distinct(r); err != nil {
			return r, err
		}
	}
	if last := s.limit.Needed(); s.syntax.WithTies && last != fragment.NoLimit && s.limit.Count != 0 {
		n, rank := p.numberRows(r.node, nil, s.sortKeys(r))
		n.(*windowNode).calls[0].Name = "rank"
		r.node, s.limit.Count = filtered(n, []*expr.Expr{p.call(expr.Le, rank, expr.BigInt(last))}), fragment.NoLimit
	}
	if len(s.order) != 0 || s.limit != unlimited {
		r = s.ordered(r)
	}
	r.values = r.values[:len(s.items)]
	return r, nil
}

// grouped returns groups over their input.
func (p *planner) grouped(groups *groupNode, input node) node {
	_, operands := inputsAndExprs(groups)
	input, draw := p.drawn(p.attach(input, operands...), operands)
	return rebuilt(groups, func(node) node { return input }, draw)
}

// distinct groups by the result columns, and computes the other sort keys from them.
func (s *selectBinder) distinct(r result) (result, error) {
	var keys exprList
	for _, value := range r.values[:len(s.items)] {
		keys.add(value)
	}
	groups := s.rows.p.deduplicate(result{node: r.node, values: keys.exprs})
	var fromKeys func(e *expr.Expr) *expr.Expr
	fromKeys = func(e *expr.Expr) *expr.Expr {
		if i, ok := keys.find(e); ok && e.Op != expr.Const {
			return groups.values[i]
		}
		c := *e
		c.Args = mapped(e.Args, fromKeys)
		return &c
	}
	r.node, r.values = groups.node, mapped(r.values, fromKeys)
	if !all(r.values[len(s.items):], s.rows.p.outputs(r.node).covers) {
		return r, errorAt(s.syntax.OrderBy[0].Expr.Pos(), "SELECT DISTINCT can be ordered only by what it selects")
	}
	return r, nil
}

// ordered sorts and limits r. Its values are computed first, where the nodes can do that.
func (s *selectBinder) ordered(r result) result {
	var columns []definition
	for i, value := range r.values {
		if value.Op != expr.Const {
			d := s.rows.p.define(value)
			columns, r.values[i] = append(columns, d), s.rows.p.ref(d.id)
		}
	}
	r.node = &orderNode{input: computed(r.node, columns...), keys: s.sortKeys(r), limit: s.limit}
	return r
}

func (s *selectBinder) sortKeys(r result) []sortKey {
	return mapped(s.order, func(k fragment.SortKey) sortKey {
		return sortKey{s.rows.p.key(r.values[k.Column]), k.Descending, k.NullsFirst}
	})
}
