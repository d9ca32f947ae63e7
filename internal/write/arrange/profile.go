package arrange

import (
	"cmp"
	"slices"

	"github.com/scand-db/scand/internal/data/keyhash"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/write/arrange/heuristic"
	"github.com/scand-db/scand/preagg"
)

const (
	// minSightings is how often a sample must have a value for that to be more than chance.
	minSightings = 8
	// maxCommon bounds the values of a column that are ranked.
	maxCommon = 256
)

// profile is how often the values of each column occur. It knows values by their
// hashes, since a collision can only make the order a little worse.
type profile struct {
	columns []heuristic.Column
	common  [][]uint64 // by column, the values whose rows Common has
	ranks   []map[uint64]int64
	hashes  []uint64 // scratch
}

// profile counts different values among all the rows, and common ones in a sample.
func (a *auto) profile() (*profile, error) {
	n := len(a.Columns)
	var counting fragment.Grouping
	for i := range n {
		counting.Aggregates = append(counting.Aggregates, fragment.Aggregate{Function: fragment.ApproxCountDistinct, Input: i})
	}
	counts, err := preagg.NewTable(&counting, types.OfColumns(a.Columns), nil)
	if err != nil {
		return nil, err
	}
	p := &profile{columns: make([]heuristic.Column, n), common: make([][]uint64, n), ranks: make([]map[uint64]int64, n)}
	samples := make([][]uint64, n)
	var some vector.Vector
	err = a.eachWithSample(int64(8*n), func(b *vector.Batch, sampled []int32) error {
		for i, v := range b.Columns {
			some.Gather(v, sampled)
			samples[i] = append(samples[i], p.hash(&some)...)
		}
		return counts.Add(b, nil)
	})
	if err != nil {
		return nil, err
	}
	return p, counts.Finish(func(distinct *vector.Batch) error {
		for i, sample := range samples {
			p.learn(i, sample, distinct.Columns[i].Ints[0], a.rows.Len())
		}
		return nil
	})
}

func (p *profile) hash(v *vector.Vector) []uint64 {
	p.hashes = keyhash.Rows(p.hashes, []*vector.Vector{v}, v.Len(), 0)
	return p.hashes
}

// learn describes a column, given a count of its values that leaves NULL out.
func (p *profile) learn(column int, sample []uint64, distinct, rows int64) {
	type sighted struct {
		hash  uint64
		times int64
	}
	var values []sighted
	slices.Sort(sample)
	for i, hash := range sample {
		if i == 0 || hash != sample[i-1] {
			values = append(values, sighted{hash: hash})
		}
		values[len(values)-1].times++
	}
	slices.SortStableFunc(values, func(a, b sighted) int { return cmp.Compare(b.times, a.times) })
	c := &p.columns[column]
	c.Distinct = max(distinct, int64(len(values)))
	for _, v := range values[:min(len(values), maxCommon)] {
		if v.times < minSightings {
			break
		}
		c.Common, p.common[column] = append(c.Common, v.times*rows/int64(len(sample))), append(p.common[column], v.hash)
	}
	if len(c.Common) == 0 {
		c.Common, p.common[column] = []int64{rows / c.Distinct}, []uint64{values[0].hash}
	}
}

// findRanges counts how many of some columns in a row, from the first on, have their commonest value.
func (p *profile) findRanges(dst []int64, b *vector.Batch, front []int) {
	clear(dst)
	for depth, column := range front {
		deeper := false
		for row, hash := range p.hash(b.Columns[column]) {
			if dst[row] == int64(depth) && hash == p.common[column][0] {
				dst[row], deeper = dst[row]+1, true
			}
		}
		if !deeper {
			return
		}
	}
}

// rank gives the common values of a column negative numbers, the commonest the least,
// and all others zero.
func (p *profile) rank(dst []int64, v *vector.Vector, column int) {
	if p.ranks[column] == nil {
		p.ranks[column] = map[uint64]int64{}
		for i, hash := range p.common[column] {
			p.ranks[column][hash] = int64(i - maxCommon)
		}
	}
	for row, hash := range p.hash(v) {
		dst[row] = p.ranks[column][hash]
	}
}
