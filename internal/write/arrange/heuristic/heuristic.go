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

// The measures are of a column as it would be if it were sorted, and are taken once.
// Each is weighted by the width of the column's codes.

// prefixBits is what leaving out the commonest value saves.
func prefixBits(c Column, _ int64) float64 {
	return float64(c.Common[0]) * bitsFor(float64(c.Distinct))
}

// meanOverRows averages what each row's value gives, which is a function of how many
// rows have it. The values that are not common are taken to share the rest evenly.
func meanOverRows(c Column, rows int64, of func(run float64) float64) float64 {
	sum, rest := 0.0, rows
	for _, run := range c.Common {
		sum, rest = sum+float64(run)*of(float64(run)), rest-run
	}
	if rest > 0 {
		sum += float64(rest) * of(max(float64(rest)/float64(max(c.Distinct-int64(len(c.Common)), 1)), 1))
	}
	return sum / float64(rows)
}

// blockwise makes a measure of the bits that a row saves, given its run and the width of a code.
func blockwise(saved func(run, width float64) float64) measure {
	return func(c Column, rows int64) float64 {
		width := bitsFor(float64(c.Distinct))
		return meanOverRows(c, rows, func(run float64) float64 { return saved(run, width) })
	}
}

// distinctInBlock returns how many values a block has on average among runs of a length.
func distinctInBlock(run float64) float64 { return 1 + (BlockRows-1)/run }

// singleValueBits counts the blocks that lie within a run, which cluster coding stores as one value.
func singleValueBits(run, width float64) float64 { return max(run-(BlockRows-1), 0) / run * width }

// valuableBits counts the blocks that are smaller with a dictionary of their own.
func valuableBits(run, width float64) float64 {
	if values := distinctInBlock(run); values*width+BlockRows*bitsFor(values) >= BlockRows*width {
		return 0
	}
	return width
}

// averageDistinctBits is how much narrower a code gets if it need tell apart only the
// values of the average block.
func averageDistinctBits(c Column, rows int64) float64 {
	return bitsFor(float64(c.Distinct)) - bitsFor(meanOverRows(c, rows, distinctInBlock))
}
