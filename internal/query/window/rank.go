package window

import (
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/errkind"
)

// This file has the functions of a row's place in its partition.

func rowNumber(c *call, out *vector.Vector) error {
	for from, to := range c.eachPartition() {
		for row := from; row < to; row++ {
			out.Ints[row] = int64(row-from) + 1
		}
	}
	return nil
}

func rank(c *call, out *vector.Vector) error {
	c.findPeers()
	for from, to := range c.eachPartition() {
		for row := from; row < to; row++ {
			out.Ints[row] = int64(c.groups[c.groupOf[row]]-from) + 1
		}
	}
	return nil
}

func denseRank(c *call, out *vector.Vector) error {
	c.findPeers()
	for from, to := range c.eachPartition() {
		for row := from; row < to; row++ {
			out.Ints[row] = int64(c.groupOf[row]-c.groupOf[from]) + 1
		}
	}
	return nil
}

func percentRank(c *call, out *vector.Vector) error {
	c.findPeers()
	for from, to := range c.eachPartition() {
		for row := from; row < to; row++ {
			out.Floats[row] = float64(c.groups[c.groupOf[row]]-from) / float64(max(to-from-1, 1))
		}
	}
	return nil
}

func cumeDist(c *call, out *vector.Vector) error {
	c.findPeers()
	for from, to := range c.eachPartition() {
		for row := from; row < to; row++ {
			out.Floats[row] = float64(c.groups[c.groupOf[row]+1]-from) / float64(to-from)
		}
	}
	return nil
}

func ntile(c *call, out *vector.Vector) error {
	tiles := c.arg(0)
	for from, to := range c.eachPartition() {
		for row := from; row < to; row++ {
			switch n := tiles.Ints[row]; {
			case tiles.IsNull(int(row)):
				out.Ints[row] = 0
				out.SetNull(int(row))
			case n < 1:
				return errkind.Query.Errorf("the argument of ntile must be greater than zero, not %d", n)
			default:
				out.Ints[row] = tileOf(int64(row-from), int64(to-from), n) + 1
			}
		}
	}
	return nil
}

// tileOf gives the rows that do not divide evenly to the first tiles, one to each.
func tileOf(row, rows, tiles int64) int64 {
	size, larger := rows/tiles, rows%tiles
	if row < larger*(size+1) {
		return row / (size + 1)
	}
	return (row - larger) / size
}
