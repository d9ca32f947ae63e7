package arrange

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/scand-db/scand/internal/arrange/packing"
)

// slot is a container in the order in which they are stored.
type slot struct {
	chunks     packing.Container
	rows       int64
	extent     int
	endsExtent bool
}

// deal divides containers among extents. Extents go to the disks in turn, so each round
// of them shares one part of the array, with neighbouring containers in different
// extents. Any slice then lies on all the disks alike.
func (c *clustered) deal(containers []packing.Container) []slot {
	total := c.rows.Len()
	// An extent is worth having if it has a few containers, and needs room to spare.
	lanes := int(min(max(int64(c.Spread), 1), 1+total/(4*c.capacity)))
	rounds := 1 + total/(int64(lanes)*int64(c.ExtentRows)*7/8)
	roundRows := (total + rounds - 1) / rounds

	// The lanes are shuffled for each turn, lest they fall in step with a dimension.
	random := rand.New(rand.NewPCG(1, 1))
	turn, slots := random.Perm(lanes), make([]slot, len(containers))
	var dealt int64
	for i, chunks := range containers {
		if i%lanes == 0 {
			random.Shuffle(lanes, func(a, b int) { turn[a], turn[b] = turn[b], turn[a] })
		}
		s := slot{chunks: chunks, extent: int(dealt/roundRows)*lanes + turn[i%lanes]}
		for _, chunk := range chunks {
			s.rows += c.array.Rows[chunk]
		}
		slots[i], dealt = s, dealt+s.rows
	}
	slices.SortStableFunc(slots, func(a, b slot) int { return cmp.Compare(a.extent, b.extent) })
	for i := 1; i < len(slots); i++ {
		slots[i-1].endsExtent = slots[i].extent != slots[i-1].extent
	}
	return slots
}
