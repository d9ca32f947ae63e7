package plan

import (
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/window"
)

// node is an operator of the algebra that lies between syntax and pipelines.
//
// Its expressions name columns by ids that are unique in the statement, so they keep
// their meaning wherever they are moved. No node drops columns for want of use; that
// is left to emit. A node never changes once it is made, so one may occur twice in a
// tree, provided that no row has the columns of both occurrences.
type node interface{ algebra() }

// scanNode reads the rows of a table for which all conjuncts are true.
type scanNode struct {
	table     string
	columns   []types.Column
	first     int // the id of the first column, which the others follow
	size      float64
	conjuncts []*expr.Expr
}

// valuesNode gives the rows that the text lists.
type valuesNode struct {
	rows *vector.Batch
	ids  []int
}

// oneRow is what a query without FROM reads.
var oneRow = &valuesNode{rows: &vector.Batch{Rows: 1}}

// definition gives a column its value.
type definition struct {
	id    int
	value *expr.Expr
}

// computeNode adds columns, none of which reads another.
type computeNode struct {
	input   node
	columns []definition
}

type filterNode struct {
	input     node
	conjuncts []*expr.Expr
}

// joinNode matches rows for which all conjuncts are true. left is the probe side.
type joinNode struct {
	kind        fragment.JoinKind
	left, right node
	conjuncts   []*expr.Expr
	mark        int        // of Mark and In
	test        *expr.Expr // of In: the mark is its OR over the matches
}

// groupNode gives its keys, its calls and set, and hides the columns of its input.
type groupNode struct {
	input node
	keys  []definition
	sets  [][]int // positions in keys
	set   int     // the column that numbers the sets
	calls []aggregateCall
}

type aggregateCall struct {
	id                 int
	input              *expr.Expr // nil for CountRows
	fragment.Aggregate            // without its Input
}

type sortKey struct {
	value                  *expr.Expr
	descending, nullsFirst bool
}

// windowNode adds a column for each call.
type windowNode struct {
	input     node
	partition []*expr.Expr
	order     []sortKey
	calls     []windowCall
	// passive, unless nil, is a column that is true in rows that change no other row's results.
	passive *expr.Expr
}

type windowCall struct {
	id              int
	args            []*expr.Expr
	window.Function // without its Args
}

// orderNode sorts, limits or both.
type orderNode struct {
	input node
	keys  []sortKey
	limit Limit
}

// unionNode gives the rows of all its branches, which have a value for each of ids.
type unionNode struct {
	branches []result
	ids      []int
}

// fenceNode keeps the definitions below it from being written into expressions above.
type fenceNode struct{ input node }

// referenceNode gives the rows of a query that may come to be shared, and hides its other columns.
type referenceNode struct {
	of    *reusable
	ids   []int
	bound node // the query, as it was bound
	// input is what runs unless the query is shared. It has conjuncts applied already.
	input     node
	conjuncts []*expr.Expr
}

// optimizedNode holds a tree that has been optimized already.
type optimizedNode struct{ input node }

func (*scanNode) algebra()      {}
func (*valuesNode) algebra()    {}
func (*computeNode) algebra()   {}
func (*filterNode) algebra()    {}
func (*joinNode) algebra()      {}
func (*groupNode) algebra()     {}
func (*windowNode) algebra()    {}
func (*orderNode) algebra()     {}
func (*unionNode) algebra()     {}
func (*fenceNode) algebra()     {}
func (*referenceNode) algebra() {}
func (*optimizedNode) algebra() {}

// result is a bound query: values to compute from the rows of a node.
type result struct {
	node   node
	values []*expr.Expr
	names  []string
}

func filtered(input node, conjuncts []*expr.Expr) node {
	if len(conjuncts) == 0 {
		return input
	}
	return &filterNode{input: input, conjuncts: conjuncts}
}

func computed(input node, columns ...definition) node {
	if len(columns) == 0 {
		return input
	}
	if slices.ContainsFunc(valuesOf(columns), isVolatile) {
		return &drawNode{input: input, columns: columns}
	}
	return &computeNode{input: input, columns: columns}
}

func givesProbe(kind fragment.JoinKind) bool {
	return kind != fragment.BuildSemi && kind != fragment.BuildAnti
}

func givesBuild(kind fragment.JoinKind) bool {
	return kind != fragment.Semi && kind != fragment.Anti && !givesMark(kind)
}

func givesMark(kind fragment.JoinKind) bool { return kind == fragment.Mark || kind == fragment.In }

func mapped[T, U any](list []T, f func(T) U) []U {
	out := make([]U, len(list))
	for i, item := range list {
		out[i] = f(item)
	}
	return out
}

// partition separates the items that pass a test from the rest.
func partition[T any](list []T, test func(T) bool) (pass, rest []T) {
	for _, item := range list {
		if test(item) {
			pass = append(pass, item)
		} else {
			rest = append(rest, item)
		}
	}
	return pass, rest
}

// sequence returns the n numbers from first on.
func sequence(first, n int) []int {
	numbers := make([]int, n)
	for i := range numbers {
		numbers[i] = first + i
	}
	return numbers
}

func same[T any](x T) T { return x }

// rewriter maps the expressions of a node.
type rewriter func(*expr.Expr) *expr.Expr

func (f rewriter) optional(e *expr.Expr) *expr.Expr {
	if e == nil {
		return nil
	}
	return f(e)
}

func (f rewriter) definition(d definition) definition { return definition{d.id, f(d.value)} }

func (f rewriter) sortKey(k sortKey) sortKey {
	k.value = f(k.value)
	return k
}

func (f rewriter) aggregateCall(c aggregateCall) aggregateCall {
	c.input = f.optional(c.input)
	return c
}

func (f rewriter) windowCall(c windowCall) windowCall {
	c.args = mapped(c.args, f)
	return c
}

// rebuilt returns a copy of n with its inputs and its own expressions mapped.
func rebuilt(n node, input func(node) node, f rewriter) node {
	branch := func(b result) result { return result{node: input(b.node), values: mapped(b.values, f)} }
	switch n := n.(type) {
	case *scanNode:
		return &scanNode{n.table, n.columns, n.first, n.size, mapped(n.conjuncts, f)}
	case *computeNode:
		return &computeNode{input(n.input), mapped(n.columns, f.definition)}
	case *filterNode:
		return &filterNode{input(n.input), mapped(n.conjuncts, f)}
	case *joinNode:
		return &joinNode{n.kind, input(n.left), input(n.right), mapped(n.conjuncts, f), n.mark, f.optional(n.test)}
	case *groupNode:
		return &groupNode{input(n.input), mapped(n.keys, f.definition), n.sets, n.set, mapped(n.calls, f.aggregateCall)}
	case *windowNode:
		return &windowNode{input(n.input), mapped(n.partition, f), mapped(n.order, f.sortKey), mapped(n.calls, f.windowCall), n.passive}
	case *orderNode:
		return &orderNode{input(n.input), mapped(n.keys, f.sortKey), n.limit}
	case *unionNode:
		return &unionNode{mapped(n.branches, branch), n.ids}
	case *recursionNode:
		return &recursionNode{mapped(n.branches, branch), n.ids, n.last, n.found, n.all}
	case *drawNode:
		return &drawNode{input(n.input), mapped(n.columns, f.definition)}
	case *unnestNode:
		return &unnestNode{input(n.input), mapped(n.lists, f.definition), n.position, n.outer}
	case *invariantNode:
		return &invariantNode{input(n.input)}
	case *fenceNode:
		return &fenceNode{input(n.input)}
	case *referenceNode:
		return &referenceNode{n.of, n.ids, n.bound, input(n.input), mapped(n.conjuncts, f)}
	}
	return n
}

// withInput returns a copy of n, which has one input, with another in its place.
func withInput(n, input node) node {
	return rebuilt(n, func(node) node { return input }, same)
}

// inputsAndExprs lists the inputs of n and its own expressions.
func inputsAndExprs(n node) (inputs []node, exprs []*expr.Expr) {
	rebuilt(n, func(input node) node {
		inputs = append(inputs, input)
		return input
	}, func(e *expr.Expr) *expr.Expr {
		exprs = append(exprs, e)
		return e
	})
	return inputs, exprs
}

// outputs returns the columns that n gives.
func (p *planner) outputs(n node) idSet {
	set := idSet{}
	p.addOutputs(set, n)
	return set
}

func (p *planner) addOutputs(set idSet, n node) {
	own, inputs := ownColumns(n)
	if !p.spend(len(own) + nodeWork) {
		return
	}
	for _, id := range own {
		set[id] = true
	}
	for _, input := range inputs {
		p.addOutputs(set, input)
	}
}

// ownColumns lists the columns that n makes, and the inputs whose columns it passes on.
func ownColumns(n node) (ids []int, inputs []node) {
	switch n := n.(type) {
	case *scanNode:
		return sequence(n.first, len(n.columns)), nil
	case *summaryNode:
		return ownColumns(n.scan)
	case *valuesNode:
		return n.ids, nil
	case *unionNode:
		return n.ids, nil
	case *referenceNode:
		return n.ids, nil
	case *recursionNode:
		return n.ids, nil
	case *workingNode:
		return n.ids, nil
	case *groupNode:
		return append(append(idsOf(n.keys), n.set), mapped(n.calls, func(c aggregateCall) int { return c.id })...), nil
	case *joinNode:
		return n.ownColumns()
	case *optimizedNode:
		return nil, []node{n.input}
	case *computeNode:
		ids = idsOf(n.columns)
	case *drawNode:
		ids = idsOf(n.columns)
	case *unnestNode:
		ids = append(idsOf(n.lists), n.position)
	case *windowNode:
		ids = mapped(n.calls, func(c windowCall) int { return c.id })
	}
	inputs, _ = inputsAndExprs(n)
	return ids, inputs
}

func (n *joinNode) ownColumns() (ids []int, inputs []node) {
	if givesProbe(n.kind) {
		inputs = append(inputs, n.left)
	}
	if givesBuild(n.kind) {
		inputs = append(inputs, n.right)
	}
	if givesMark(n.kind) {
		ids = []int{n.mark}
	}
	return ids, inputs
}

func idsOf(columns []definition) []int {
	return mapped(columns, func(d definition) int { return d.id })
}

func valuesOf(columns []definition) []*expr.Expr {
	return mapped(columns, func(d definition) *expr.Expr { return d.value })
}

// reads lists the columns among some that any expression in a tree reads.
func (p *planner) reads(n node, among idSet) []int {
	inputs, exprs := inputsAndExprs(n)
	if !p.spend(nodeWork) {
		return nil
	}
	found, _ := partition(columnsOf(exprs...), among.has)
	for _, input := range inputs {
		found = union(found, p.reads(input, among))
	}
	return found
}
