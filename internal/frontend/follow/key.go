package follow

import (
	"encoding/binary"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/errcode"
)

// keyColumns returns the positions of the columns that --key names.
func (f *follower) keyColumns(columns []types.Column) (positions []int, _ error) {
	for _, name := range f.Key {
		at := types.FindColumn(columns, name)
		switch {
		case at < 0:
			return nil, errcode.New(errcode.BadRequest, "--key names %q, and table %q has no such column", name, f.Table)
		case columns[at].Type.Contains(types.Interval): // whose equal values differ as they are stored
			return nil, errcode.New(errcode.BadRequest, "--key cannot name %q, since it is %s", name, columns[at].Type)
		}
		positions = append(positions, at)
	}
	return positions, nil
}

// withRequiredKey returns a copy of columns in which those of --key are NOT NULL. No row could
// ever replace one that has no key.
func (f *follower) withRequiredKey(columns []types.Column) []types.Column {
	columns = slices.Clone(columns)
	for _, name := range f.Key {
		if at := types.FindColumn(columns, name); at >= 0 {
			columns[at].NotNull = true
		}
	}
	return columns
}

// lastOfEachKey leaves out the rows that a later one replaces. No key has a NULL.
func lastOfEachKey(rows *vector.Batch, positions []int) *vector.Batch {
	seen := make(map[string]bool, rows.Rows)
	var kept []int32
	var key []byte
	for row := rows.Rows - 1; row >= 0; row-- {
		key = key[:0]
		for _, position := range positions {
			key = appendKey(key, rows.Columns[position], row)
		}
		if !seen[string(key)] {
			seen[string(key)] = true
			kept = append(kept, int32(row))
		}
	}
	if len(kept) == rows.Rows {
		return rows
	}
	slices.Reverse(kept)
	last := &vector.Batch{}
	for _, v := range rows.Columns {
		last.Columns = append(last.Columns, vector.New(v.Type))
	}
	last.AppendRows(rows, kept)
	return last
}

func appendKey(dst []byte, v *vector.Vector, row int) []byte {
	switch {
	case v.Type.IsBytes():
		return append(binary.AppendUvarint(dst, uint64(len(v.Text(row)))), v.Text(row)...)
	case v.Type.IsFloat():
		return binary.AppendVarint(dst, types.FloatKey(v.Floats[row]))
	default:
		n := v.Int128(row)
		return binary.AppendVarint(binary.AppendVarint(dst, n.Hi), n.Lo)
	}
}
