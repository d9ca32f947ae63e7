package plan

import (
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/join"
)

const (
	// defaultSelectivity is the share of rows taken to pass a condition that cannot be sampled.
	defaultSelectivity = 0.25
	// havingSelectivity is that for a condition on groups, which mostly asks for outliers.
	havingSelectivity = 0.02
	// largeRows is the size from which a table's statistics are worth asking for without a join,
	// and so many groups are worth a sample of their filter.
	largeRows = 100_000
)

// cardinality estimates the number of rows of an optimized tree, as at least 1.
func (p *planner) cardinality(n node) float64 {
	rows, ok := p.estimates[n]
	if !ok && p.spend(nodeWork) {
		rows = p.estimate(n)
		p.estimates[n] = rows
	}
	return max(1, rows)
}

func (p *planner) estimate(n node) (rows float64) {
	inputs, _ := inputsAndExprs(n)
	if join, ok := n.(*joinNode); ok {
		return p.cardinality(join.left)
	}
	for _, input := range inputs {
		rows += p.cardinality(input)
	}
	switch n := n.(type) {
	case *scanNode:
		return n.size * p.selectivity(n)
	case *valuesNode:
		return float64(n.rows.Rows)
	case *filterNode:
		if all(n.conjuncts, keepsMost) {
			return rows
		}
		if groupsBelow(n.input) {
			return rows * havingSelectivity
		}
		return rows * defaultSelectivity
	case *unnestNode:
		return rows * guessedElements
	case *workingNode:
		return guessedWorkingRows
	case *recursionNode:
		return rows * guessedRounds
	case *groupNode:
		return p.groups(n)
	case *orderNode:
		if n.limit.Count != fragment.NoLimit {
			return min(rows, float64(n.limit.Count))
		}
	}
	return rows
}

func (p *planner) selectivity(n *scanNode) float64 {
	switch {
	case len(n.conjuncts) == 0 || n.size == 0:
		return 1
	case !p.sampling || !p.joins && n.size < largeRows:
		return defaultSelectivity
	}
	scan := p.scan(n, nil)
	if p.err != nil {
		return 1
	}
	share, err := p.catalog.Selectivity(scan)
	p.fail(err)
	return share
}

// keepsMost reports whether a conjunct only rules out NULL, one value, or what is not positive.
func keepsMost(conjunct *expr.Expr) bool {
	isZero := func(e *expr.Expr) bool { return e.Op == expr.Const && *e.Value == types.Value{} }
	return conjunct.Op == expr.IsNotNull || conjunct.Op == expr.Ne || (conjunct.Op == expr.Gt || conjunct.Op == expr.Ge) && isZero(conjunct.Args[1])
}

// mayKeepManyRows reports whether the state of a node that is not yet optimized may grow with its input.
func (p *planner) mayKeepManyRows(n node) bool {
	switch n := n.(type) {
	case *windowNode:
		return true
	case *groupNode:
		if p.summaryFor(n) != nil { // asking for statistics would take longer than the query
			return false
		}
		return slices.ContainsFunc(n.calls, aggregateCall.KeepsValues) || p.cardinality(n) >= largeRows*defaultSelectivity
	}
	return false
}

func (p *planner) statisticsOf(id int) (Statistics, bool) {
	c := p.columns[id]
	if c.origin == nil || !p.joins && c.origin.size < largeRows || p.err != nil {
		return Statistics{}, false
	}
	table := types.FoldName(c.origin.table)
	known, ok := p.statistics[table]
	if !ok {
		known = p.readStatistics(c.origin.table)
	}
	if c.position < len(known) && known[c.position].IsOmitted {
		p.fail(p.catalog.Prefetch(Questions{Columns: map[string][]int{table: {c.position}}}))
		known = p.readStatistics(c.origin.table)
	}
	if c.position >= len(known) {
		return Statistics{}, false
	}
	return known[c.position], true
}

func (p *planner) readStatistics(table string) []Statistics {
	statistics, err := p.catalog.Statistics(table)
	p.fail(err)
	p.statistics[types.FoldName(table)] = statistics
	return statistics
}

// What follows estimates the memory of build sides.

const (
	// valueBytes is a value in memory with its NULL flag, apart from the bytes of text.
	valueBytes = 9
	// guessedText is the length of text of which nothing is known.
	guessedText = 16
)

// width estimates the bytes of a column's value.
func (p *planner) width(id int) float64 { return widthOf(p.ref(id).Type) + p.textLength(id) }

func widthOf(t types.Type) float64 {
	if t.IsWide() {
		return valueBytes + 8
	}
	return valueBytes
}

// textLength is the average. Where the footers lack that, it goes by a column's extremes, or by its stored size if that shows it to be longer.
func (p *planner) textLength(id int) float64 {
	if !p.ref(id).Type.IsBytes() {
		return 0
	}
	s, ok := p.statisticsOf(id)
	switch {
	case !ok:
		return guessedText
	case s.TextBytes != 0:
		return s.TextBytes / max(1, p.columns[id].origin.size)
	}
	return max(float64(len(s.Min.Text)+len(s.Max.Text))/2, float64(s.Bytes)/max(1, p.columns[id].origin.size))
}

// want notes the columns that expressions above the node being optimized read.
func (p *planner) want(exprs ...*expr.Expr) {
	for _, id := range columnsOf(exprs...) {
		p.wanted[id] = true
	}
}

// footprint estimates the memory of a hash table of a tree's rows. They have the columns
// that are wanted above the join graph, and those that join them to the other vertices.
func (o *joinOrder) footprint(t *joinTree) float64 {
	if bytes, ok := o.footprints[t.set]; ok {
		return bytes
	}
	width := float64(join.Footprint(1, 0))
	add := func(ids []int) {
		for _, id := range ids {
			if owner, ok := o.owners[id]; ok && t.set&(1<<owner) != 0 && !o.p.wanted[id] {
				width += o.p.width(id)
			}
		}
	}
	for position, v := range o.vertices {
		if t.set&(1<<position) != 0 {
			width += v.width
		}
		if t.dependent || t.set&(1<<position) == 0 {
			add(v.reads)
		}
	}
	for _, c := range o.classes {
		own, _ := partition(c.members, func(id int) bool { return t.set&(1<<o.owners[id]) != 0 })
		if !c.vertices.within(t.set) {
			add(own[:min(1, len(own))])
		}
	}
	for _, c := range o.conditions {
		if !c.reads.within(t.set) {
			add(c.columns)
		}
	}
	o.footprints[t.set] = t.rows * width
	return t.rows * width
}

// asBuild finishes the pipeline as the build side of a join.
func (l *pipeline) asBuild(spec fragment.Join, rows float64) Join {
	spec.Build = l.row
	return Join{Join: spec, Width: l.width(), Input: l.finish(rows)}
}

// width estimates the bytes of the pipeline's row.
func (l *pipeline) width() (bytes float64) {
	texts := make([]float64, len(l.row))
	for id, value := range l.values {
		if isColumn(value) {
			texts[value.Column] = max(texts[value.Column], l.p.textLength(id))
		}
	}
	for i, t := range l.row {
		bytes += widthOf(t) + texts[i]
	}
	return bytes
}
