package aggregates

import (
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// count is count(*) and count(x).
type count struct{ counts []int64 }

func (c *count) Add(rows *Rows, v *vector.Vector) error {
	c.counts = grown(c.counts, rows.groups)
	counts := c.counts
	switch {
	case rows.weights != nil:
		for i, g := range rows.ids {
			if !v.IsNull(i) {
				counts[g] += rows.weights[i]
			}
		}
		return nil
	case rows.span > 0:
		rows.addTo(counts, rows.sizes())
	default:
		for _, g := range rows.ids {
			counts[g]++
		}
	}
	rows.eachNull(v, func(row int) { counts[rows.ids[row]]-- })
	return nil
}

func (c *count) Merge(rows *Rows, v *vector.Vector) error {
	c.counts = grown(c.counts, rows.groups)
	for i, g := range rows.ids {
		c.counts[g] += v.Ints[i]
	}
	return nil
}

func (c *count) Export(dst *vector.Vector, from, to int) error {
	c.counts = grown(c.counts, to)
	dst.Resize(types.Of(types.BigInt), to-from)
	copy(dst.Ints, c.counts[from:to])
	return nil
}

func (c *count) Reset() { c.counts = c.counts[:0] }

func (c *count) Footprint() int { return 8 * len(c.counts) }
