package heuristic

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
