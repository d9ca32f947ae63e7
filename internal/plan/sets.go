package plan

import (
	"math/bits"
	"slices"

	"github.com/scand-db/scand/internal/sql"
)

// maxSets allows a CUBE of 12 keys. The frontend merges every group once for each set.
const maxSets = 1 << 12

// setsOf lists the grouping sets of g, each as ascending positions of keys.
func setsOf(g *sql.Grouping, key func(sql.Expr) (int, error)) ([][]int, error) {
	if g.Kind == sql.GroupKey {
		k, err := key(g.Key)
		return [][]int{{k}}, err
	}
	sets, prefix := [][]int{{}}, []int{}
	if g.Kind == sql.GroupSets {
		sets = nil
	}
	for _, part := range g.Parts {
		more, err := setsOf(part, key)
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
			prefix = union(prefix, more[0])
			sets = slices.Insert(sets, 0, prefix)
		case sql.GroupCube:
			sets = product(sets, append(more, nil))
		default:
			sets = product(sets, more)
		}
		if len(sets) > maxSets {
			return nil, mistakeAt(g.At, "there are more than %d grouping sets, as many as a CUBE of %d keys has", maxSets, bits.Len(maxSets)-1)
		}
	}
	return sets, nil
}

// product joins each set of a with each of b, but stops once there are too many.
func product(a, b [][]int) (sets [][]int) {
	for _, x := range a {
		for _, y := range b {
			if sets = append(sets, union(x, y)); len(sets) > maxSets {
				return sets
			}
		}
	}
	return sets
}

func union(a, b []int) []int {
	set := append(append([]int{}, a...), b...)
	slices.Sort(set)
	return slices.Compact(set)
}
