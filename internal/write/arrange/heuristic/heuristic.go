// Package heuristic chooses the order in which to sort a table's columns so that they
// compress well. It follows Lemke, Sattler and Färber. It sees no rows, only how often
// the values of each column occur.
package heuristic

import (
	"cmp"
	"math"
	"slices"
)

// Default names the heuristic that does best in bench/reorder.
const Default = "max_value_count"

const (
	// BlockRows is the size of the blocks that the measures count, as in the paper.
	BlockRows = 1024
	// minRepeats is how many rows a column's average value needs for runs of it to pay.
	minRepeats = 8
	// maxColumns bounds a plan. So many columns leave no ties for another to break.
	maxColumns = 16
)

// Column is how often a column's values occur. The numbers may be estimates.
type Column struct {
	Distinct int64
	// Common has the rows of the commonest values, in descending order. There is at least one.
	Common []int64
}

// Plan is an order of rows.
type Plan struct {
	// Front lists columns whose commonest value moves to the front, each within the
	// front of the one before. The rows that each leaves behind form a range.
	Front []int
	// Sort lists the columns by which the rows of each range are sorted.
	Sort []int
	// ByFrequency sorts a column's common values first, the commonest at the front.
	// Otherwise, and among the rest, values ascend.
	ByFrequency bool
}

// measure says how much sorting by a column is worth, in a table of so many rows.
type measure func(c Column, rows int64) float64

type heuristic struct {
	name  string
	front bool
	worth measure // nil sorts nothing
}

var heuristics = []heuristic{
	{"fvalue", true, nil},
	{"reversed", true, func(c Column, rows int64) float64 { return -prefixBits(c, rows) }},
	{"single_value_blocks", true, blockwise(singleValueBits)},
	{"average_distinct_values", true, averageDistinctBits},
	{"valuable_blocks", true, blockwise(valuableBits)},
	{"min_value_count", false, func(c Column, _ int64) float64 { return -float64(c.Distinct) }},
	{"max_value_count", false, func(c Column, _ int64) float64 { return float64(c.Distinct) }},
}

// Names lists the heuristics.
func Names() (names []string) {
	for _, h := range heuristics {
		names = append(names, h.name)
	}
	return names
}

// Choose returns the plan of one of Names or, without a name, of the default.
func Choose(name string, columns []Column, rows int64) (p Plan) {
	h := heuristics[slices.Index(Names(), cmp.Or(name, Default))]
	if h.front {
		p.Front, p.ByFrequency = best(columns, rows, prefixBits), true
	}
	if h.worth != nil {
		p.Sort = best(columns, rows, h.worth)
	}
	return p
}

// best lists the columns that have several values but not too many, the worthiest first.
func best(columns []Column, rows int64, worth measure) (list []int) {
	scores := make([]float64, len(columns))
	for i, c := range columns {
		if c.Distinct > 1 && c.Distinct*minRepeats <= rows {
			list, scores[i] = append(list, i), worth(c, rows)
		}
	}
	slices.SortStableFunc(list, func(a, b int) int { return cmp.Compare(scores[b], scores[a]) })
	return list[:min(len(list), maxColumns)]
}

// bitsFor returns the width of a code for one of so many values.
func bitsFor(values float64) float64 { return math.Ceil(math.Log2(values)) }
