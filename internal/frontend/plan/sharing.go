package plan

import (
	"reflect"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// A query in FROM is written into the plan wherever it is needed, so that filters move into it.
// Where the plan then has it more than once, for two uses of its name or for a subquery's sake,
// it may be shared instead: computed once, with the rows and the columns that any reader needs.
//
// It is shared if that is cheaper. It must be shared if it may give other rows on a second run:
// a LIMIT or a window may break ties otherwise, and a sum of doubles may round otherwise.

// The cost of a shared row, in the units of planner.cost.
const (
	keepCost = 4
	readCost = 1
)

// reusable is a WITH query, a view or a derived table that reads no column of an enclosing query.
type reusable struct {
	nondeterministic bool
	occurrences      int // in the tree as it was bound

	// The rest is set if it is shared.
	body    node
	ids     []int // of the columns of body
	source  *Shared
	read    []int // the positions in ids of the source's columns
	readers []*Query
}

// nested binds a WITH query, a view or a derived table.
func (e env) nested(s *sql.Select) (result, error) {
	p, first := e.p, len(e.p.columns)
	r, err := e.query(s)
	// Joins alone are better left to be ordered together with their reader's.
	if err != nil || !p.contains(r.node, isBlocking) || p.readsBefore(r.node, r.values, first) {
		return r, err
	}
	u := p.reusableOf[s]
	if u == nil {
		u = &reusable{nondeterministic: p.contains(r.node, isNondeterministic)}
		p.reusableOf[s], p.reusables = u, append(p.reusables, u)
	}
	r = p.withOwnColumns(r)
	r.node = &referenceNode{of: u, input: r.node, bound: r.node, ids: mapped(r.values, func(e *expr.Expr) int { return e.Column })}
	return r, nil
}

// contains reports whether any node of a tree passes a test.
func (p *planner) contains(n node, test func(node) bool) bool {
	inputs, _ := inputsAndExprs(n)
	return test(n) || p.spend(nodeWork) && slices.ContainsFunc(inputs, func(input node) bool { return p.contains(input, test) })
}

func isBlocking(n node) bool {
	_, groups := n.(*groupNode)
	return groups || isNondeterministic(n)
}

func isNondeterministic(n node) bool {
	switch n := n.(type) {
	case *windowNode, *recursionNode: // two runs of a recursion would also share their working rows
		return true
	case *orderNode:
		return n.limit.Offset != 0 || n.limit.Count != fragment.NoLimit
	case *groupNode:
		return slices.ContainsFunc(n.calls, aggregateCall.mayVary)
	}
	return hasVolatile(n)
}

// readsBefore reports whether a tree, or values of its rows, read a column of an enclosing query.
func (p *planner) readsBefore(n node, values []*expr.Expr, first int) bool {
	inputs, exprs := inputsAndExprs(n)
	if ids := columnsOf(append(exprs, values...)...); len(ids) > 0 && ids[0] < first {
		return true
	}
	return p.spend(nodeWork) && slices.ContainsFunc(inputs, func(input node) bool { return p.readsBefore(input, nil, first) })
}

// countOccurrences finds the queries that cannot be shared, so that the optimizer may dissolve them.
func (p *planner) countOccurrences(n node, times int) {
	if r, ok := n.(*referenceNode); ok {
		r.of.occurrences += times
		p.sampling = p.sampling || r.of.occurrences > 1
	}
	inputs, _ := inputsAndExprs(n)
	for i, input := range inputs {
		if j, ok := n.(*joinNode); ok && j.kind == fragment.In && i == 1 {
			times = 2 // markTwice may repeat it
		}
		if p.spend(nodeWork) {
			p.countOccurrences(input, times)
		}
	}
}

// chooseShared settles which queries an optimized tree shares. It takes each before those
// that it reads, which have fewer readers if it is shared.
func (p *planner) chooseShared(root node) {
	for _, u := range slices.Backward(p.reusables) {
		if u.occurrences < 2 {
			continue
		}
		readers := p.readersOf(u, root, map[*reusable]bool{})
		if len(readers) < 2 {
			continue
		}
		first, apart := readers[0], 0.0
		for _, r := range readers {
			apart += p.cost(r.input)
			for i, id := range r.ids {
				p.wanted[first.ids[i]] = p.wanted[first.ids[i]] || p.wanted[id]
			}
		}
		body := p.optimize(first.bound, p.commonFilter(readers))
		if u.nondeterministic || p.cost(body)+p.cardinality(body)*(keepCost+readCost*float64(len(readers))) < apart {
			u.body, u.ids, u.source = body, first.ids, &Shared{}
		}
	}
}

// readersOf lists the references to u that a tree would run.
func (p *planner) readersOf(u *reusable, n node, seen map[*reusable]bool) (readers []*referenceNode) {
	inputs, _ := inputsAndExprs(n)
	switch r, ok := n.(*referenceNode); {
	case !p.spend(nodeWork), ok && seen[r.of]:
		return nil
	case ok && r.of == u:
		return []*referenceNode{r}
	case ok && r.of.source != nil:
		seen[r.of], inputs = true, []node{r.of.body}
	}
	for _, input := range inputs {
		readers = append(readers, p.readersOf(u, input, seen)...)
	}
	return readers
}

// commonFilter returns conjuncts, over the first reader's columns, that hold in all rows that any
// reader keeps. Each reads one column, so that it can move as far as that column does.
func (p *planner) commonFilter(readers []*referenceNode) (conjuncts []*expr.Expr) {
	first := readers[0]
	var filters exprList
	for _, r := range readers {
		if len(r.conjuncts) == 0 {
			return nil
		}
		renamed := substitution{}
		for i, id := range r.ids {
			renamed[id] = p.ref(first.ids[i])
		}
		filters.add(p.connect(expr.And, mapped(r.conjuncts, p.substituting(renamed))))
	}
	for _, id := range columnsOf(filters.exprs[0]) {
		if p.spend(len(filters.exprs)) {
			conjuncts = append(conjuncts, splitConjuncts(p.implied(filters.exprs, idSet{id: true}))...)
		}
	}
	return conjuncts
}

// emitReader reads a shared query. Later readers may add columns to that, so it begins by picking its own.
func (p *planner) emitReader(n *referenceNode, need []int) *pipeline {
	u := n.of
	need = union(need, columnsOf(n.conjuncts...))
	var ids []int
	var picked []*expr.Expr
	for i, id := range n.ids {
		if !among(need, id) {
			continue
		}
		if !slices.Contains(u.read, i) {
			u.read = append(u.read, i)
		}
		ids, picked = append(ids, id), append(picked, expr.NewColumn(slices.Index(u.read, i), p.ref(id).Type))
	}
	l := p.newPipeline(u.source, nil)
	l.add(Project{Outputs: picked}, ids)
	u.readers = append(u.readers, &l.query)
	l.filter(n.conjuncts)
	return l
}

// emitShared emits each shared query after all its readers, which have said what they need.
func (p *planner) emitShared() {
	for _, u := range slices.Backward(p.reusables) {
		if len(u.readers) == 0 {
			continue
		}
		u.source.Input = p.emitQuery(result{node: u.body, values: mapped(u.read, func(i int) *expr.Expr { return p.ref(u.ids[i]) })})
		for _, q := range u.readers {
			if picksAll(q.Steps[0].(Project).Outputs, len(u.read)) {
				q.Steps = q.Steps[1:]
			}
		}
	}
}

// grouping is a pipeline up to its first aggregate.
type grouping struct {
	query *Query
	row   []types.Type // of the groups
}

func (g grouping) steps() []Step {
	return g.query.Steps[:1+slices.IndexFunc(g.query.Steps, isAggregateStep)]
}

func isAggregateStep(step Step) bool {
	_, ok := step.(Aggregate)
	return ok
}

// maxCompared bounds the groupings that each is compared with.
const maxCompared = 64

// shareEqualGroupings computes once what the text says twice. It takes the outermost first.
func (p *planner) shareEqualGroupings(root *Query) {
	var live map[*Query]bool
	for rest := p.groupings; len(rest) > 1; {
		if live == nil && p.spend(p.pipelines) {
			live = map[*Query]bool{}
			root.Walk(func(q *Query) { live[q] = true })
		}
		g := rest[len(rest)-1]
		rest = rest[:len(rest)-1]
		source, steps := g.query.Source, g.steps()
		equal, _ := partition(rest[max(0, len(rest)-maxCompared):], func(other grouping) bool {
			return live[g.query] && live[other.query] && reflect.DeepEqual(other.query.Source, source) && reflect.DeepEqual(other.steps(), steps)
		})
		if len(equal) == 0 {
			continue
		}
		shared := &Query{Source: source, Steps: slices.Clip(steps), Columns: unnamed(g.row), Rows: steps[len(steps)-1].(Aggregate).Groups}
		for _, other := range append(equal, g) {
			other.query.Source, other.query.Steps = &Shared{Input: shared}, other.query.Steps[len(steps):]
		}
		rest = slices.DeleteFunc(rest, func(other grouping) bool {
			return slices.ContainsFunc(equal, func(done grouping) bool { return done.query == other.query })
		})
		live = nil
	}
}
