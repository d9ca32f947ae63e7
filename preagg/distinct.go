package preagg

import (
	"errors"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/aggregates"
	"github.com/scand-db/scand/internal/query/grouptable"
)

// distinctValues is the input of a DISTINCT aggregate or of a quantile: each pair of a
// group and a value, once. A NULL, if one is kept, is left for the aggregate to ignore.
type distinctValues struct {
	typ   types.Type
	pairs *grouptable.Index
	group vector.Vector

	present vector.Bitmap
	some    vector.Vector
	someIDs []int64

	counted bool
	counts  []int64 // by pair, if counted
}

func newDistinctValues(t types.Type, counted bool) *distinctValues {
	index := grouptable.NewSet
	if counted {
		index = grouptable.New
	}
	return &distinctValues{typ: t, counted: counted, pairs: index([]types.Type{t, types.Of(types.BigInt)})}
}

// add takes in values. weights, unless nil, says how often each occurs.
func (d *distinctValues) add(ids []int64, values *vector.Vector, weights []int64) error {
	if values.HasNulls() && weights == nil {
		ids, values = d.withoutNulls(ids, values)
	}
	d.group.Ints = ids
	pairs := d.pairs.Assign([]*vector.Vector{values, &d.group}, len(ids))
	if !d.counted {
		return nil
	}
	old := len(d.counts)
	d.counts = vector.Reserve(d.counts, d.pairs.Len()-old)[:d.pairs.Len()]
	clear(d.counts[old:])
	for i, pair := range pairs {
		weight := int64(1)
		if weights != nil {
			weight = weights[i]
		}
		d.counts[pair] += weight
		if weight < 1 || d.counts[pair] < 1 {
			return errors.New("the partial state of a quantile is malformed")
		}
	}
	return nil
}

func (d *distinctValues) withoutNulls(ids []int64, values *vector.Vector) ([]int64, *vector.Vector) {
	d.present = d.present.Full(len(ids))
	d.present.ClearFlagged(values.Nulls)
	d.someIDs = vector.Sized(d.someIDs, d.present.Count())
	kernel.Compress(d.someIDs, ids, d.present)
	flagless := *values
	flagless.Nulls = nil
	d.some.Compress(&flagless, d.present, len(d.someIDs))
	return d.someIDs, &d.some
}

func (d *distinctValues) count(pair int32) int64 {
	if !d.counted {
		return 1
	}
	return d.counts[pair]
}

// columns returns the types of the columns that follow the keys in the values' stream.
func (d *distinctValues) columns() []types.Type {
	if d.counted {
		return []types.Type{d.typ, types.Of(types.BigInt)}
	}
	return []types.Type{d.typ}
}

func (d *distinctValues) reset() {
	d.pairs.Reset()
	d.counts = d.counts[:0]
}

// each fills values with some of the pairs at a time, and tells visit their groups.
func (d *distinctValues) each(values *vector.Vector, visit func(groups []int64) error) error {
	var ids []int32
	var group vector.Vector
	for from := 0; from < d.pairs.Len(); from += exportRows {
		ids = vector.Sequence(ids, from, min(from+exportRows, d.pairs.Len()))
		d.pairs.Key(values, 0, ids)
		d.pairs.Key(&group, 1, ids)
		if err := visit(group.Ints); err != nil {
			return err
		}
	}
	return nil
}

// fold aggregates the values of each of n groups.
func (d *distinctValues) fold(state aggregates.State, n int) error {
	var rows aggregates.Rows
	values := vector.New(d.typ)
	return d.each(values, func(ids []int64) error {
		// Without flags for NULL, a state takes it that every group has had a value.
		if !values.HasNulls() {
			values.Nulls = make([]bool, len(ids))
		}
		rows.Set(ids, nil, 0, n)
		return state.Add(&rows, values)
	})
}
