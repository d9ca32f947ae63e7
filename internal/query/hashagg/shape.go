package hashagg

import (
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/aggregates"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/preagg"
)

// shape is a grouping by all its keys and without DISTINCT, in which aggregate n takes
// the n-th column after the keys.
type shape struct {
	fragment.Grouping
	columns []types.Type
}

// input is the arguments of [preagg.Table.Update].
type input struct {
	*vector.Batch
	weights []int64
	states  bool
}

func (s *shape) newTable() (*preagg.Table, error) {
	return preagg.NewTable(&s.Grouping, s.columns, firstColumns(s.Keys))
}

func firstColumns(n int) []int {
	list := make([]int, n)
	for i := range list {
		list[i] = i
	}
	return list
}

// streamTypes returns the columns of each stream of partial groups.
func (s *shape) streamTypes() [][]types.Type {
	keys := slices.Clip(s.columns[:s.Keys])
	streams := [][]types.Type{keys}
	for _, a := range s.Aggregates {
		if a.KeepsValues() {
			streams = append(streams, append(keys, s.columns[a.Input], types.Of(types.BigInt)))
		} else {
			streams[0] = append(streams[0], aggregates.PartialType(a.Function, s.columns[a.Input]))
		}
	}
	return streams
}

func (s *shape) keepsValues() bool {
	return slices.ContainsFunc(s.Aggregates, fragment.Aggregate.KeepsValues)
}

// listsAllValues reports whether the values of all quantiles can change tables without being hashed.
func (s *shape) listsAllValues() bool {
	return !slices.ContainsFunc(s.Aggregates, func(a fragment.Aggregate) bool {
		return a.KeepsValues() && !aggregates.CanList(a.Function, s.columns[a.Input])
	})
}

// holistic returns the aggregate whose values a stream has.
func (s *shape) holistic(stream int) fragment.Aggregate {
	for _, a := range s.Aggregates {
		if a.KeepsValues() {
			stream--
		}
		if stream == 0 {
			return a
		}
	}
	panic("a stream of values has no aggregate")
}

// inputOf returns some partial groups as input, in view.
func (s *shape) inputOf(view *vector.Batch, stream int, batch *vector.Batch) input {
	view.Rows, view.Columns = batch.Rows, vector.Zeroed(view.Columns, len(s.columns))
	copy(view.Columns, batch.Columns[:s.Keys])
	rest := batch.Columns[s.Keys:]
	if stream > 0 {
		view.Columns[s.holistic(stream).Input] = rest[0]
		return input{Batch: view, weights: rest[1].Ints}
	}
	for _, a := range s.Aggregates {
		if !a.KeepsValues() {
			view.Columns[a.Input], rest = rest[0], rest[1:]
		}
	}
	return input{Batch: view, states: true}
}
