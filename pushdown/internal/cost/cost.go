// Package cost estimates the two ways to scan a block set, in bytes read plus
// instructions, so that the cheaper can be taken.
//
// Late materialisation applies one predicate at a time to encoded blocks, and reads
// and decodes the other columns only for what survives. Early materialisation reads
// and decodes every column once, filters the vectors and compresses them. Early wins
// when predicates must decode anyway and share their columns, with one another or
// with the output.
package cost

// The unit is one vector instruction. bench/selectivity shows how well
// these figures choose.
const (
	perByte    = 1.0 // reading it and checking its checksum
	perUnpack  = 1.0 // decoding a value, besides perByte again for each of its bytes
	perPick    = 5   // decoding a value by position
	perMask    = 0.5 // dropping a value's unselected neighbours, or carrying a verdict back
	perOperand = 0.3 // an operator or operand of a predicate that is computed
	perCompare = 0.4 // a comparison, on packed or decoded values
)

// Column is a column that the scan needs.
type Column struct {
	BytesPerRow float64
	Output      bool // it is needed after the filter
}

// Predicate is one conjunct of the filter.
type Predicate struct {
	Columns []int
	Encoded bool    // it can be answered without decoding
	Size    int     // its operators and operands
	Rows    float64 // the share of the rows that reach it that it keeps
	Sets    float64 // the share of the block sets that reach it that it does not empty
}

// compute is the cost for each row of what a predicate does besides one comparison.
func (p Predicate) compute() float64 {
	if p.Encoded {
		return 0
	}
	return perOperand * float64(max(0, p.Size-3))
}

func (c Column) unpack() float64 { return perUnpack + perByte*c.BytesPerRow }

// decode is the cost for each row of the block of decoding a share of them.
func (c Column) decode(share float64) float64 {
	if share >= 1 {
		return c.unpack()
	}
	return min(c.unpack()+perMask, share*(perPick+c.unpack()))
}

// Late returns the cost per row of applying the predicates in the given order.
func Late(columns []Column, predicates []Predicate) float64 {
	total, rows, sets := 0.0, 1.0, 1.0
	read := make([]bool, len(columns))
	fetch := func(i int) {
		if !read[i] {
			total, read[i] = total+sets*perByte*columns[i].BytesPerRow, true
		}
	}
	for _, p := range predicates {
		for _, i := range p.Columns {
			fetch(i)
			if !p.Encoded {
				total += columns[i].decode(rows)
			}
		}
		total += sets*perCompare + rows*p.compute()
		rows, sets = rows*p.Rows, sets*p.Sets
	}
	for i, c := range columns {
		if c.Output {
			fetch(i)
			total += c.decode(rows)
		}
	}
	return total
}

// Early returns the cost per row of decoding everything first.
func Early(columns []Column, predicates []Predicate) float64 {
	total := 0.0
	for _, p := range predicates {
		total += perCompare + p.compute()
	}
	for _, c := range columns {
		total += perByte*c.BytesPerRow + c.unpack()
		if c.Output {
			total += perMask
		}
	}
	return total
}
