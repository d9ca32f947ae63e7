package plan

import (
	"math/bits"
	"slices"

	"github.com/scand-db/scand/internal/frontend/sql"
)

const (
	// maxSets allows a CUBE of 12 keys. The frontend merges every group once for each set.
	maxSets = 1 << 12
	// maxSetWork bounds the keys that are copied in listing sets, and so the time it takes.
	maxSetWork = 1 << 24
)

// setLister expands GROUP BY into grouping sets, each of ascending positions of keys.
type setLister struct {
	key  func(sql.Expr) (int, error)
	work int
}

func (l *setLister) list(g *sql.Grouping) ([][]int, error) {
	if g.Kind == sql.GroupKey {
		k, err := l.key(g.Key)
		return [][]int{{k}}, err
	}
	sets := [][]int{{}}
	if g.Kind == sql.GroupSets {
		sets = nil
	}
	for _, part := range g.Parts {
		more, err := l.list(part)
		if err != nil {
			return nil, err
		}
		if len(more) > 1 && (g.Kind == sql.GroupRollup || g.Kind == sql.GroupCube) {
			return nil, mistakeAt(part.At, "WITH ROLLUP and WITH CUBE apply to plain keys only")
		}
		switch g.Kind {
		case sql.GroupSets:
			sets = append(sets, more...)
		case sql.GroupRollup:
			sets = append(l.product(sets[:1], more), sets...)
		case sql.GroupCube:
			sets = l.product(sets, append(more, nil))
		default:
			sets = l.product(sets, more)
		}
		if len(sets) > maxSets {
			return nil, mistakeAt(g.At, "there are more than %d grouping sets, as many as a CUBE of %d keys has", maxSets, bits.Len(maxSets)-1)
		}
		l.work += len(sets)
		if l.work > maxSetWork {
			return nil, mistakeAt(g.At, "the grouping sets have too many keys between them")
		}
	}
	return sets, nil
}

// product joins each set of a with each of b, but stops once a limit is passed.
func (l *setLister) product(a, b [][]int) (sets [][]int) {
	for _, x := range a {
		for _, y := range b {
			sets, l.work = append(sets, union(x, y)), l.work+len(x)+len(y)
			if len(sets) > maxSets || l.work > maxSetWork {
				return sets
			}
		}
	}
	return sets
}

func union(a, b []int) []int {
	set := append(append(make([]int, 0, len(a)+len(b)), a...), b...)
	slices.Sort(set)
	return slices.Compact(set)
}
