package preagg

import (
	"github.com/scand-db/scand/internal/groups"
	"github.com/scand-db/scand/internal/types"
	"github.com/scand-db/scand/internal/vector"
	"github.com/scand-db/scand/preagg/internal/states"
)

// distinctValues is the input of a DISTINCT aggregate: each pair of a group and a
// value, once. NULL is kept like any value, and left for the aggregate to ignore.
type distinctValues struct {
	typ   types.Type
	pairs *groups.Index
	group vector.Vector
}

func newDistinctValues(t types.Type) *distinctValues {
	return &distinctValues{typ: t, pairs: groups.New([]types.Type{t, types.Of(types.BigInt)})}
}

func (d *distinctValues) add(ids []int64, values *vector.Vector) {
	d.group.Ints = ids
	d.pairs.Assign([]*vector.Vector{values, &d.group}, len(ids))
}

// each fills values with some of the pairs at a time, and tells visit their groups.
func (d *distinctValues) each(values *vector.Vector, visit func(groups []int64) error) error {
	var ids []int32
	var group vector.Vector
	for from := 0; from < d.pairs.Len(); from += exportRows {
		ids = sequence(ids, from, min(from+exportRows, d.pairs.Len()))
		d.pairs.Key(values, 0, ids)
		d.pairs.Key(&group, 1, ids)
		if err := visit(group.Ints); err != nil {
			return err
		}
	}
	return nil
}

// fold aggregates the values of each of n groups.
func (d *distinctValues) fold(state states.State, n int) error {
	var rows states.Rows
	values := vector.New(d.typ)
	return d.each(values, func(ids []int64) error {
		// Without flags for NULL, a state takes it that every group has had a value.
		if !values.HasNulls() {
			values.Nulls = make([]bool, len(ids))
		}
		rows.Set(ids, nil, n)
		return state.Add(&rows, values)
	})
}
