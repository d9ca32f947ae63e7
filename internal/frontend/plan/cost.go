package plan

import (
	"github.com/scand-db/scand/internal/query/expr"
)

// Costs are in rows that probe a hash table.
const (
	// buildCost is that of a build row: it travels to the frontend and back.
	buildCost = 10
	// sendCost is that of a row that leaves the nodes.
	sendCost = 5
	// frontendCost is what a row of either side costs besides, if their join does not fit on
	// the nodes: it is sent unfiltered, and may go through a file.
	frontendCost = 20
	// sortCost is that of a row in a sort or a window.
	sortCost = 20
	// storedCost is that of a row of a scanned table, of which most are skipped or never decoded.
	storedCost = 0.1
	// scanCost is that of starting a scan on the nodes.
	scanCost = 20_000
	// textKeyCost is that of text among the keys of a group, where a number is 1.
	textKeyCost = 3
	// callCost is that of a row in an aggregate function.
	callCost = 0.3
)

// groupCost is the cost of a row that enters an aggregate.
func groupCost(keys []*expr.Expr, calls int) float64 {
	cost := callCost * float64(calls)
	for _, key := range keys {
		if key.Type.IsBytes() {
			cost += textKeyCost
		} else {
			cost++
		}
	}
	return cost
}

// cost estimates the work of an optimized tree.
func (p *planner) cost(n node) (cost float64) {
	if !p.spend(nodeWork) {
		return 0
	}
	inputs, _ := inputsAndExprs(n)
	for _, input := range inputs {
		cost += p.cost(input)
	}
	switch n := n.(type) {
	case *scanNode:
		return scanCost + storedCost*n.size
	case *summaryNode:
		return p.cost(n.scan)
	case *joinNode:
		// The keys of the build side filter the scan, so that few rows probe in vain.
		return cost + buildCost*p.cardinality(n.right) + p.cardinality(n)
	case *groupNode:
		return cost + p.cardinality(n.input)*groupCost(valuesOf(n.keys), len(n.calls)) + sendCost*p.cardinality(n)
	case *windowNode, *orderNode:
		return cost + sortCost*p.cardinality(n)
	}
	return cost
}
