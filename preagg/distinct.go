package preagg

import (
	"slices"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/aggregates"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/grouptable"
)

// A quantile counts its values while it has under minPairs, or one for every rowsPerPair rows,
// and otherwise lists them. So few are hashed if they never repeat, and the list stops growing
// if they do.
const (
	minPairs    = 4 * vector.Size
	rowsPerPair = 32
)

// distinctValues is the input of a DISTINCT aggregate or a holistic one: each pair of a
// group and a value, once. A NULL, if one is kept, is left for the aggregate to ignore.
type distinctValues struct {
	spec  fragment.Aggregate
	typ   types.Type
	pairs *grouptable.Index
	group vector.Vector

	present vector.Bitmap
	some    vector.Vector
	someIDs []int64

	counted bool
	counts  []int64 // by pair, if counted
	rows    int     // counted or listed

	listable bool
	list     aggregates.ValueList
	keys     []int64

	resultBytes int // at least those of the results, if these have the values in them
}

func newDistinctValues(a fragment.Aggregate, t types.Type) *distinctValues {
	index, counted := grouptable.NewSet, !a.Distinct
	if counted {
		index = grouptable.New
	}
	return &distinctValues{spec: a, typ: t, counted: counted, listable: aggregates.CanList(a.Function, t), pairs: index([]types.Type{t, types.Of(types.BigInt)})}
}

// add takes in values. weights, unless nil, says how often each occurs.
func (d *distinctValues) add(ids []int64, values *vector.Vector, weights []int64) error {
	if values.HasNulls() && weights == nil {
		ids, values = d.withoutNulls(ids, values)
	}
	if d.counted && len(weights) > 0 && slices.Min(weights) < 1 {
		return aggregates.ErrCounts
	}
	d.rows += len(ids)
	if d.spec.Function.Concatenates() {
		d.countResultBytes(values, weights)
	}
	if d.counted && d.listable && (d.list.IsShelved() || d.pairs.Len() >= max(minPairs, d.rows/rowsPerPair)) {
		d.addToList(ids, values, weights)
		return nil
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
		if d.counts[pair] < 1 {
			return aggregates.ErrCounts
		}
	}
	return nil
}

func (d *distinctValues) countResultBytes(values *vector.Vector, weights []int64) {
	for i := range values.Len() {
		size := len(values.Text(i)) + len(d.spec.Separator)
		if weights != nil {
			size *= int(min(weights[i], types.MaxText))
		}
		d.resultBytes += min(size, types.MaxText)
	}
}

func (d *distinctValues) addToList(ids []int64, values *vector.Vector, weights []int64) {
	keys := values.Ints
	if d.typ.IsFloat() {
		d.keys = vector.FloatKeys(d.keys, values.Floats)
		keys = d.keys
	}
	d.list.Add(ids, keys, values.Nulls, weights)
}

// valueOf returns the value that a key of the list stands for.
func (d *distinctValues) valueOf(key int64) types.Value {
	if d.typ.IsFloat() {
		return types.Value{Float: types.FloatOfKey(key)}
	}
	return types.Value{Int: int128.From(key)}
}

// setKeys sets dst to the values that some keys of the list stand for.
func (d *distinctValues) setKeys(dst *vector.Vector, keys []int64) {
	dst.Resize(d.typ, len(keys))
	copy(dst.Ints, keys)
	for i := range dst.Floats {
		dst.Floats[i] = types.FloatOfKey(keys[i])
	}
}

// absorb takes in the values of other, whose groups have the given numbers here.
func (d *distinctValues) absorb(other *distinctValues, groups []int32) error {
	d.list.Absorb(&other.list, groups)
	values := vector.New(d.typ)
	return other.each(values, func(ids, counts []int64) error {
		for i, id := range ids {
			ids[i] = int64(groups[id])
		}
		return d.add(ids, values, counts)
	})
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
	d.counts, d.rows, d.resultBytes, d.list = d.counts[:0], 0, 0, aggregates.ValueList{}
}

// each fills values with some of the pairs at a time, and tells visit their groups and,
// if they are counted, their counts.
func (d *distinctValues) each(values *vector.Vector, visit func(groups, counts []int64) error) error {
	var ids []int32
	var group vector.Vector
	for from := 0; from < d.pairs.Len(); from += exportRows {
		ids = vector.Sequence(ids, from, min(from+exportRows, d.pairs.Len()))
		d.pairs.Key(values, 0, ids, 0)
		d.pairs.Key(&group, 1, ids, 0)
		var counts []int64
		if d.counted {
			counts = d.counts[from : from+len(ids)]
		}
		if err := visit(group.Ints, counts); err != nil {
			return err
		}
	}
	return nil
}

// fold aggregates the values of each of n groups.
func (d *distinctValues) fold(state aggregates.State, n int) error {
	var rows aggregates.Rows
	values := vector.New(d.typ)
	return d.each(values, func(ids, _ []int64) error {
		// Without flags for NULL, a state takes it that every group has had a value.
		if !values.HasNulls() {
			values.Nulls = make([]bool, len(ids))
		}
		rows.Set(ids, nil, 0, n)
		return state.Add(&rows, values)
	})
}
