package plan

import (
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

// scanNode reads the rows of a table for which all terms are true.
type scanNode struct {
	table   string
	columns []types.Column
	first   int // the id of the first column, which the others follow
	size    float64
	terms   []*expr.Expr
}

// valuesNode gives rows that nothing above it can narrow: the text's, or a shared query's.
type valuesNode struct {
	rows   *vector.Batch
	shared *Query
	ids    []int
}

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
	input node
	terms []*expr.Expr
}

// joinNode matches rows for which all terms are true. left is the probe side.
type joinNode struct {
	kind        fragment.JoinKind
	left, right node
	terms       []*expr.Expr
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

// settledNode holds a tree that has been optimized already.
type settledNode struct{ input node }

func (*scanNode) algebra()    {}
func (*valuesNode) algebra()  {}
func (*computeNode) algebra() {}
func (*filterNode) algebra()  {}
func (*joinNode) algebra()    {}
func (*groupNode) algebra()   {}
func (*windowNode) algebra()  {}
func (*orderNode) algebra()   {}
func (*unionNode) algebra()   {}
func (*fenceNode) algebra()   {}
func (*settledNode) algebra() {}

// result is a bound query: values to compute from the rows of a node.
type result struct {
	node   node
	values []*expr.Expr
	names  []string
}

func filtered(input node, terms []*expr.Expr) node {
	if len(terms) == 0 {
		return input
	}
	return &filterNode{input: input, terms: terms}
}

func computed(input node, columns ...definition) node {
	if len(columns) == 0 {
		return input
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
