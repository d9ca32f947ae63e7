package window

import (
	"math"

	"github.com/scand-db/scand/internal/data/vector"
)

// This file has the functions that give the value of another row.

// countRows sets counted and before, and makes room for sources.
func (c *call) countRows() {
	v := c.arg(0)
	c.counted, c.before = vector.Sized(c.counted, c.Rows)[:0], vector.Sized(c.before, c.Rows+1)
	for row := range c.Rows {
		c.before[row] = int32(len(c.counted))
		if !c.IgnoreNulls || !v.IsNull(row) {
			c.counted = append(c.counted, int32(row))
		}
	}
	c.before[c.Rows], c.sources = int32(len(c.counted)), vector.Sized(c.sources, c.Rows)
}

// nth returns the nth row that counts from from up to to, or none. The first is 1,
// and the last is -1.
func (c *call) nth(from, to int32, n int64) int32 {
	first, end := int64(c.before[from]), int64(c.before[to])
	switch {
	case n > 0 && n <= end-first:
		return c.counted[first+n-1]
	case n < 0 && n >= first-end:
		return c.counted[end+n]
	}
	return none
}

// number returns a row of the second argument, which is 1 if there is none.
func (c *call) number(row int) (n int64, null bool) {
	if len(c.Args) < 2 {
		return 1, false
	}
	return c.arg(1).Ints[row], c.arg(1).IsNull(row)
}

// take gives each row the first argument of its source.
func (c *call) take(out *vector.Vector) {
	v := c.arg(0)
	c.counted = vector.Sized(c.counted, c.Rows)
	for row, source := range c.sources {
		c.counted[row] = max(source, 0)
	}
	out.Gather(v, c.counted)
	for row, source := range c.sources {
		if source == none {
			out.SetNull(row)
		}
	}
}

func nthValue(c *call, out *vector.Vector) error {
	c.countRows()
	for row := range c.sources {
		c.sources[row] = none
		if n, null := c.number(row); !null && n > 0 {
			c.sources[row] = c.nth(c.starts[row], c.ends[row], n)
		}
	}
	c.take(out)
	return nil
}

func lastValue(c *call, out *vector.Vector) error {
	c.countRows()
	for row := range c.sources {
		c.sources[row] = c.nth(c.starts[row], c.ends[row], -1)
	}
	c.take(out)
	return nil
}

// shift is lead for a direction of 1, and lag for -1.
func shift(direction int64) func(*call, *vector.Vector) error {
	return func(c *call, out *vector.Vector) error {
		c.countRows()
		for from, to := range c.eachPartition() {
			for row := from; row < to; row++ {
				n, null := c.number(int(row))
				n = max(n, -math.MaxInt64) * direction
				switch {
				case null:
					c.sources[row] = none
				case n > 0:
					c.sources[row] = c.nth(row+1, to, n)
				case n < 0:
					c.sources[row] = c.nth(from, row, n)
				default:
					c.sources[row] = row
				}
			}
		}
		if len(c.Args) < 3 {
			c.take(out)
		} else {
			c.takeOrDefault(out)
		}
		return nil
	}
}

// takeOrDefault is take, with the third argument for a row whose offset leads outside
// its partition.
func (c *call) takeOrDefault(out *vector.Vector) {
	out.Reset(out.Type)
	for row, source := range c.sources {
		switch _, null := c.number(row); {
		case null:
			out.AppendNull()
		case source == none:
			out.AppendRow(c.arg(2), row)
		default:
			out.AppendRow(c.arg(0), int(source))
		}
	}
}
