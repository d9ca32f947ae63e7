package window

import (
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/errkind"
)

// This file has the functions of a row's place in its partition.

func rowNumber(*evaluator, Function) compute {
	return func(b *block, out *vector.Vector) error {
		for _, s := range b.spans {
			for row := s.from; row < s.to; row++ {
				out.Ints[row-b.from] = int64(row-s.start) + 1
			}
		}
		return nil
	}
}

// ranker finds the ranks of the rows of successive blocks.
type ranker struct {
	group     int64
	firstPeer int
}

func (r *ranker) rank(b *block, out []int64) {
	group, firstPeer := r.group, r.firstPeer
	for _, s := range b.spans {
		for row := s.from; row < s.to; row++ {
			if b.groups[row-b.from] != group {
				firstPeer = row
			}
			group, out[row-b.from] = b.groups[row-b.from], int64(firstPeer-s.start)+1
		}
	}
	r.group, r.firstPeer = group, firstPeer
}

func rank(e *evaluator, _ Function) compute {
	e.needGroups()
	var r ranker
	return func(b *block, out *vector.Vector) error {
		r.rank(b, out.Ints)
		return nil
	}
}

func denseRank(e *evaluator, _ Function) compute {
	e.needGroups()
	var firstGroup int64
	return func(b *block, out *vector.Vector) error {
		for _, s := range b.spans {
			if s.from == s.start {
				firstGroup = b.groups[s.from-b.from]
			}
			for i := s.from - b.from; i < s.to-b.from; i++ {
				out.Ints[i] = b.groups[i] - firstGroup + 1
			}
		}
		return nil
	}
}

func percentRank(e *evaluator, _ Function) compute {
	e.needGroups()
	e.needsEnd = true
	var r ranker
	var ranks []int64
	return func(b *block, out *vector.Vector) error {
		ranks = vector.Sized(ranks, b.to-b.from)
		r.rank(b, ranks)
		for _, s := range b.spans {
			for i := s.from - b.from; i < s.to-b.from; i++ {
				out.Floats[i] = float64(ranks[i]-1) / float64(max(s.end-s.start-1, 1))
			}
		}
		return nil
	}
}

func cumeDist(e *evaluator, _ Function) compute {
	e.needsEnd = true
	throughPeers := e.framerOf(Frame{End: Bound{Kind: CurrentRow}})
	return func(b *block, out *vector.Vector) error {
		for _, s := range b.spans {
			for i := s.from - b.from; i < s.to-b.from; i++ {
				out.Floats[i] = float64(throughPeers.ends[i]-s.start) / float64(s.end-s.start)
			}
		}
		return nil
	}
}

func ntile(e *evaluator, f Function) compute {
	e.needsEnd = true
	return func(b *block, out *vector.Vector) error {
		tiles := &b.columns[f.Args[0]]
		for _, s := range b.spans {
			for i := s.from - b.from; i < s.to-b.from; i++ {
				switch n := tiles.Ints[i]; {
				case tiles.IsNull(i):
					out.Ints[i] = 0
					out.SetNull(i)
				case n < 1:
					return errkind.Query.Errorf("the argument of ntile must be greater than zero, not %d", n)
				default:
					out.Ints[i] = tileOf(int64(b.from+i-s.start), int64(s.end-s.start), n) + 1
				}
			}
		}
		return nil
	}
}

// tileOf gives the rows that do not divide evenly to the first tiles, one to each.
func tileOf(row, rows, tiles int64) int64 {
	size, larger := rows/tiles, rows%tiles
	if row < larger*(size+1) {
		return row / (size + 1)
	}
	return (row - larger) / size
}
