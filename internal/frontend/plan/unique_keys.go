package plan

import (
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// An aggregate whose keys differ in every row has nothing to combine. That is common after
// eager aggregation, when the keys include one that is unique in a dimension.

// maxKeySearch bounds the nodes that one search for a key visits.
const maxKeySearch = 256

// emitRowsAsGroups is emit if each row of n's input is a group of its own. Otherwise it returns nil.
func (p *planner) emitRowsAsGroups(n *groupNode, need []int) *pipeline {
	keys := valuesOf(n.keys)
	if !p.joins || len(n.sets) != 1 || len(n.commonKeys()) != len(keys) || len(keys) == 0 || slices.ContainsFunc(keys, isVolatile) {
		return nil
	}
	rows := p.cardinality(n.input)
	if rows < minEagerRows || !all(n.calls, aggregateCall.isItsInput) {
		return nil
	}
	search := keySearch{p: p, left: maxKeySearch}
	columns, ok := search.identify(n.input, bareColumns(keys))
	if !ok || p.proofCost(columns) > rows*groupCost(keys, len(n.calls)) || !all(columns, p.isUnique) {
		return nil
	}
	given := append(slices.Clone(n.keys), definition{n.set, p.valueOf(expr.BigInt(0), p.ref(n.set).Type)})
	for _, c := range n.calls {
		given = append(given, definition{c.id, p.ofOneRow(c)})
	}
	given, _ = partition(given, func(d definition) bool { return among(need, d.id) })
	l, values := p.emit(n.input, columnsOf(valuesOf(given)...)), substitution{}
	for _, d := range given {
		values[d.id] = l.positioned(d.value)
	}
	l.values = values
	return l
}

// isItsInput reports whether ofOneRow knows c.
func (c aggregateCall) isItsInput() bool {
	return c.canSplit() && c.Function != fragment.Count && (c.Function != fragment.Sum || c.input.Type.IsNumeric())
}

// ofOneRow returns the result of a call for a group of one row.
func (p *planner) ofOneRow(c aggregateCall) *expr.Expr {
	if c.Function == fragment.CountRows {
		return expr.BigInt(1)
	}
	t := p.ref(c.id).Type
	value := p.valueOf(c.input, t)
	if c.Function == fragment.Sum && t.IsFloat() {
		return p.call("+", value, expr.NewConst(t, types.Value{})) // a sum is never -0
	}
	return value
}

// proofCost is that of asking the nodes whether some columns are unique.
func (p *planner) proofCost(ids []int) (cost float64) {
	for _, id := range ids {
		c := p.columns[id]
		if _, known := p.unique[c.inTable()]; !known {
			cost += c.origin.size * groupCost([]*expr.Expr{c.ref}, 0)
		}
	}
	return cost
}

func bareColumns(values []*expr.Expr) []int {
	columns, _ := partition(values, isColumn)
	return columnsOf(columns...)
}

// keySearch finds whether some columns tell all rows of a tree apart.
type keySearch struct {
	p    *planner
	left int // nodes to visit
}

// identify reports whether no two rows of n agree in ids, provided that the columns of tables
// which it returns are unique. NULL agrees with NULL.
func (s *keySearch) identify(n node, ids []int) (provided []int, ok bool) {
	s.left--
	if s.left < 0 {
		return nil, false
	}
	switch n := n.(type) {
	case *scanNode:
		return s.inScan(n, ids)
	case *groupNode:
		return nil, len(n.sets) == 1 && all(idsOf(n.keys), func(id int) bool { return among(ids, id) })
	case *computeNode:
		renamed, _ := partition(n.columns, func(d definition) bool { return among(ids, d.id) })
		return s.identify(n.input, union(ids, bareColumns(valuesOf(renamed))))
	case *joinNode:
		return s.inJoin(n, ids)
	case *filterNode, *windowNode, *orderNode, *fenceNode:
		inputs, _ := inputsAndExprs(n)
		return s.identify(inputs[0], ids)
	}
	return nil, false
}

// inScan prefers an integer, whose proof is the cheapest.
func (s *keySearch) inScan(n *scanNode, ids []int) (provided []int, ok bool) {
	candidates, _ := partition(ids, func(id int) bool { return n.has(id) && s.p.mayBeUnique(id) })
	if len(candidates) == 0 {
		return nil, false
	}
	at := max(0, slices.IndexFunc(candidates, func(id int) bool { return s.p.ref(id).Type.IsIntegral() }))
	return candidates[at : at+1], true
}

// inJoin identifies the row of one side, and then among its matches that of the other.
func (s *keySearch) inJoin(n *joinNode, ids []int) (provided []int, ok bool) {
	switch n.kind {
	case fragment.Semi, fragment.Anti, fragment.Mark, fragment.In, fragment.Single:
		return s.identify(n.left, ids)
	case fragment.Left:
		return s.inTurn(n, n.left, n.right, ids)
	case fragment.Right:
		return s.inTurn(n, n.right, n.left, ids)
	case fragment.Inner:
		if provided, ok = s.inTurn(n, n.right, n.left, ids); ok {
			return provided, true
		}
		return s.inTurn(n, n.left, n.right, ids)
	}
	return nil, false
}

func (s *keySearch) inTurn(n *joinNode, first, second node, ids []int) (provided []int, ok bool) {
	if provided, ok = s.identify(first, ids); !ok {
		return nil, false
	}
	known, other := s.p.outputs(first), s.p.outputs(second)
	for _, conjunct := range n.conjuncts {
		if e, ok := equalityBetween(conjunct, known.owns, other.owns); ok && isColumn(e.b) {
			ids = union(ids, []int{e.b.Column})
		}
	}
	more, ok := s.identify(second, ids)
	return slices.Concat(provided, more), ok
}

type tableColumn struct {
	table    string
	position int
}

func (c column) inTable() tableColumn { return tableColumn{types.FoldName(c.origin.table), c.position} }

// mayBeUnique reports whether the statistics of a table's column allow that.
func (p *planner) mayBeUnique(id int) bool {
	c := p.columns[id]
	count, span := p.distinct(id)
	return (span != 0 || p.isSketched(id)) && count >= c.origin.size && isOwnKey(c.ref)
}

// isUnique asks the nodes, but only about a column whose statistics allow it.
func (p *planner) isUnique(id int) bool {
	if !p.mayBeUnique(id) {
		return false
	}
	c := p.columns[id]
	unique, ok := p.unique[c.inTable()]
	if !ok {
		var err error
		unique, err = p.catalog.Unique(c.origin.table, fragment.Column{Position: c.position, Type: c.ref.Type})
		p.unique[c.inTable()] = unique
		p.fail(err)
	}
	return unique
}
