package arrange

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/scand-db/scand/internal/write/arrange/packing"
)

// slot is a container in the order in which they are stored.
type slot struct {
	chunks     packing.Container
	rows       int64
	extent     int
	endsExtent bool
}

// distribute divides containers among extents. Extents go to the disks in turn, so each round
// of them shares one part of the array, with neighbouring containers in different
// extents. Any slice then lies on all the disks alike.
func (c *clustered) distribute(containers []packing.Container) ([]slot, error) {
	fanOut, roundRows, err := c.planRounds()
	if err != nil {
		return nil, err
	}
	// The extents of a round are shuffled for each turn, lest they fall in step with a dimension.
	random := rand.New(rand.NewPCG(1, 1))
	turn, slots := random.Perm(fanOut), make([]slot, len(containers))
	var dealt int64
	for i, chunks := range containers {
		if i%fanOut == 0 {
			random.Shuffle(fanOut, func(a, b int) { turn[a], turn[b] = turn[b], turn[a] })
		}
		s := slot{chunks: chunks, extent: int(dealt/roundRows)*fanOut + turn[i%fanOut]}
		for _, chunk := range chunks {
			s.rows += c.array.Rows[chunk]
		}
		slots[i], dealt = s, dealt+s.rows
	}
	slices.SortStableFunc(slots, func(a, b slot) int { return cmp.Compare(a.extent, b.extent) })
	for i := 1; i < len(slots); i++ {
		slots[i-1].endsExtent = slots[i].extent != slots[i-1].extent
	}
	return slots, nil
}

// planRounds returns the extents of a round and its rows. An extent is worth having if
// it has a few containers. It needs room to spare, since one that overflowed would
// take another's turn.
func (c *clustered) planRounds() (fanOut int, rows int64, _ error) {
	total := c.rows.Len()
	fanOut = int(min(int64(c.Spread), 1+total/(4*c.capacity)))
	if fanOut <= 1 {
		return 1, total, nil
	}
	t, err := c.tryAsLoaded()
	if err != nil {
		return 0, 0, err
	}
	extentRows := min(int64(c.ExtentRows), int64(float64(c.ExtentBytes)/t.share())/c.rowBytes())
	rounds := 1 + total/max(int64(fanOut)*extentRows*7/8, 1)
	return fanOut, (total + rounds - 1) / rounds, nil
}
