package aggregates

import (
	"fmt"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
)

// stored is a Packed state whose input or result is its partial form, as a BLOB. Summaries keep
// those on disk, so a change to any partial form needs a new summary.Format.
type stored struct {
	Packed
	merges, stores bool

	repeated vector.Vector
	rows     Rows
	picked   []int32
	ids      []int64
}

func newStored(a fragment.Aggregate, input types.Type) (State, error) {
	if !IsPacked(a.Function) || a.KeepsValues() {
		return nil, fmt.Errorf("%s has no state to store", a.Function)
	}
	return &stored{Packed: packed[a.Function](a, a.ValueType(input)), merges: a.Merges != nil, stores: a.Stores}, nil
}

func (s *stored) Add(rows *Rows, v *vector.Vector) error {
	switch {
	case !s.merges:
		return s.Packed.Add(rows, v)
	case rows.weights == nil && !v.HasNulls():
		return s.Merge(rows, v)
	}
	for i, g := range rows.ids {
		for n := rows.weight(i); n > 0 && !v.IsNull(i); n-- {
			s.picked = append(s.picked, int32(i))
			s.ids = append(s.ids, g)
			if len(s.ids) < vector.Size {
				continue
			}
			if err := s.mergePicked(rows, v); err != nil {
				return err
			}
		}
	}
	return s.mergePicked(rows, v)
}

func (s *stored) mergePicked(of *Rows, v *vector.Vector) error {
	s.repeated.Gather(v, s.picked)
	s.rows.Set(s.ids, nil, of.before, of.groups)
	s.picked, s.ids = s.picked[:0], s.ids[:0]
	return s.Merge(&s.rows, &s.repeated)
}

func (s *stored) Result(dst *vector.Vector, from, to int) error {
	if !s.stores {
		return s.Packed.Result(dst, from, to)
	}
	err := s.Export(dst, from, to)
	dst.Type = types.Of(types.Blob)
	return err
}

// sharedStates gives the function that stands for others with the same state.
var sharedStates = map[fragment.Function]fragment.Function{
	fragment.VarPop:   fragment.VarSamp,
	fragment.Skewness: fragment.Kurtosis, fragment.KurtosisPop: fragment.Kurtosis,
	fragment.CovarPop: fragment.Corr, fragment.CovarSamp: fragment.Corr, fragment.RegrAvgX: fragment.Corr,
	fragment.RegrSxx: fragment.Corr, fragment.RegrSxy: fragment.Corr, fragment.RegrIntercept: fragment.Corr,
	fragment.RegrR2: fragment.Corr, fragment.RegrSlope: fragment.Corr,
}

// StateOf returns one aggregate for all those that have the state of a, and differ only in their results.
func StateOf(a fragment.Aggregate) fragment.Aggregate {
	state := fragment.Aggregate{Function: a.Function, Size: a.Size}
	if f, ok := sharedStates[a.Function]; ok {
		state.Function = f
	}
	return state
}
