package plan

import (
	"errors"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// Recursion is the rows of Anchor, and then of Step in one round after another until it gives none.
type Recursion struct {
	Anchor, Step *Query
	Last         *Working // the rows that the round before has given

	// The rest is set for UNION. Unseen gives the distinct rows of Found that All lacks.
	Unseen     *Query
	Found, All *Working // what this round's Step has made, and what all earlier rounds have given
}

// Working is rows that a Recursion replaces in each round.
type Working struct {
	Columns []types.Type
	id      int // keeps two of them from being deeply equal
}

func (*Recursion) source() {}
func (*Working) source()   {}

// inputs lists the pipelines of r.
func (r *Recursion) inputs() []*Query {
	if r.Unseen == nil {
		return []*Query{r.Anchor, r.Step}
	}
	return []*Query{r.Anchor, r.Step, r.Unseen}
}

// Repeated lists the pipelines that run anew in each round, each before those that it takes rows from.
func (r *Recursion) Repeated() (list []*Query) {
	varies, repeated := map[*Query]bool{}, map[*Query]bool{}
	var order []*Query
	for _, root := range r.inputs()[1:] {
		repeated[root] = true
		root.Walk(func(q *Query) {
			_, reads := q.Source.(*Working)
			_, isClosed := q.Source.(*Recursion)
			inputs := q.joined()
			if !isClosed {
				inputs = q.inputs()
			}
			varies[q] = reads || slices.ContainsFunc(inputs, func(input *Query) bool { return varies[input] })
			order = append(order, q)
		})
	}
	for _, q := range slices.Backward(order) {
		if !repeated[q] {
			continue
		}
		list = append(list, q)
		shared, _ := q.Source.(*Shared)
		for _, input := range q.inputs() {
			repeated[input] = repeated[input] || shared == nil || input != shared.Input || varies[input]
		}
	}
	return list
}

// recursionNode has the branches Anchor, Step and perhaps Unseen, which have a value for each of ids.
type recursionNode struct {
	branches         []result
	ids              []int
	last, found, all *Working
}

// workingNode reads the rows of a recursion.
type workingNode struct {
	rows *Working
	ids  []int
}

func (*recursionNode) algebra() {}
func (*workingNode) algebra()   {}

// The rows of one round are guessed to be few, so that they are the build side of its joins.
const (
	guessedWorkingRows = 10
	guessedRounds      = 100
)

// recursive is a WITH query that may read itself, while it is being bound.
type recursive struct {
	query *sql.Select
	// These are set once the part before UNION has been bound.
	anchor result
	last   *Working
	read   bool
}

func (p *planner) newWorking(like []*expr.Expr) *Working {
	return &Working{Columns: fragment.TypesOf(like), id: p.newColumnOf(bigint)}
}

func (p *planner) readWorking(rows *Working, like result) result {
	n := &workingNode{rows: rows, ids: mapped(like.values, p.newColumn)}
	return result{node: n, values: mapped(n.ids, p.ref), names: like.names}
}

// recursion binds the UNION of a recursive query. It reports false if that does not read itself after all.
func (e env) recursion(s *sql.Select) (_ result, ok bool, err error) {
	p, self, first := e.p, e.recursive, len(e.p.columns)
	if self.anchor, err = e.query(s.Set.Left); err != nil {
		return result{}, true, err
	}
	anchor := self.anchor
	anchor.values = mapped(anchor.values, typed)
	self.last = p.newWorking(anchor.values)
	step, err := e.query(s.Set.Right)
	n := &recursionNode{last: self.last, ids: mapped(anchor.values, p.newColumn)}
	self.last = nil
	switch {
	case err != nil || !self.read:
		return result{}, err != nil, err
	case s.Set.ByName || s.OrderBy != nil || s.Limit != nil || s.Offset != nil:
		return result{}, true, errorAt(s.Set.At, "a recursive query cannot have BY NAME, ORDER BY, LIMIT or OFFSET")
	case len(step.values) != len(anchor.values):
		return result{}, true, errorAt(s.Set.Right.At, "the queries of UNION must have equally many columns, not %d and %d", len(anchor.values), len(step.values))
	}
	for i, value := range step.values {
		if step.values[i], err = expr.NewCast(expr.Cast, value, anchor.values[i].Type); err != nil {
			return result{}, true, withPos(s.Set.Right.At, err)
		}
	}
	n.branches = []result{anchor, step}
	if !s.Set.All {
		n.found, n.all = p.newWorking(anchor.values), p.newWorking(anchor.values)
		n.branches = append(n.branches, p.intersectOrExcept(&sql.SetOperation{Op: "EXCEPT"}, p.readWorking(n.found, anchor), p.readWorking(n.all, anchor)))
	}
	if p.readsBefore(n, nil, first) || len(p.workingOf(n)) != 0 {
		err = withPos(s.At, errors.New("a recursive query that reads an enclosing query, or another recursive one that encloses it, is not supported"))
	}
	return result{node: n, values: mapped(n.ids, p.ref), names: anchor.names}, true, err
}

// workingOf lists the working rows that a tree reads, apart from those of its own recursions.
func (p *planner) workingOf(n node) (list []*Working) {
	if w, ok := n.(*workingNode); ok {
		return []*Working{w.rows}
	}
	inputs, _ := inputsAndExprs(n)
	for _, input := range inputs {
		if p.spend(nodeWork) {
			list = append(list, p.workingOf(input)...)
		}
	}
	if r, ok := n.(*recursionNode); ok {
		return slices.DeleteFunc(list, func(w *Working) bool { return w == r.last || w == r.found || w == r.all })
	}
	return list
}

func (p *planner) emitRecursion(n *recursionNode) *pipeline {
	r := &Recursion{Anchor: p.emitQuery(n.branches[0]), Last: n.last, Found: n.found, All: n.all}
	round := func(b result) *Query {
		b.node = p.hoisted(b.node)
		return p.emitQuery(b)
	}
	r.Step = round(n.branches[1])
	if n.found != nil {
		r.Unseen = round(n.branches[2])
	}
	return p.newPipeline(r, n.ids)
}

// invariantNode is a part of a recursion's step that is computed once for all rounds.
type invariantNode struct{ input node }

func (*invariantNode) algebra() {}

// hoisted marks the parts of an optimized tree that read no working rows. A large table that
// probes a join is left on the nodes, where the keys of each round prune its scan.
func (p *planner) hoisted(n node) node {
	var marked node = &invariantNode{n}
	if r, ok := n.(*referenceNode); n == oneRow || ok && r.of.source != nil || !p.spend(nodeWork) {
		return n
	}
	if len(p.workingOf(n)) != 0 {
		marked = rebuilt(n, p.hoisted, same)
	}
	if j, ok := marked.(*joinNode); ok {
		if scan, ok := n.(*joinNode).left.(*scanNode); ok && !isSource(scan.table) && p.cardinality(scan) >= largeRows {
			j.left = scan
		}
	}
	p.estimates[marked] = p.cardinality(n)
	return marked
}

func (p *planner) emitInvariant(n *invariantNode, need []int) *pipeline {
	input := p.emit(n.input, need)
	input.keep(need)
	l := p.newPipeline(&Shared{Input: input.finish(p.cardinality(n))}, nil)
	l.row, l.values = slices.Clip(input.row), input.values
	return l
}
