package parquet

import (
	"math"
	"strings"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/source"
)

// statistics describe a column chunk. A writer may cut a long bound short, but it stays a bound.
type statistics struct {
	// These are in the order of signed numbers or bytes, whatever the type.
	LegacyMax []byte `thrift:"1,optional"`
	LegacyMin []byte `thrift:"2,optional"`

	Nulls thrift.Null[int64] `thrift:"3,optional"`
	Max   []byte             `thrift:"5,optional"`
	Min   []byte             `thrift:"6,optional"`
	NaNs  thrift.Null[int64] `thrift:"9,optional"`
}

// bounds returns what the footer says for sure of the rich values of a column in a row group.
func (f *File) bounds(group *rowGroup, c *Column) (b source.Bounds) {
	n := c.rich
	if !n.isFlat() {
		return b
	}
	s := &group.Columns[n.first].MetaData.Statistics
	b.NoNulls = n.repetition == format.Required || s.Nulls.Valid && s.Nulls.V == 0
	b.OnlyNulls = n.repetition != format.Required && s.Nulls.Valid && s.Nulls.V == group.NumRows
	b.NoNaN = s.NaNs.Valid && s.NaNs.V == 0
	if !f.isOrdered(n) {
		return b
	}
	low, high := s.Min, s.Max
	if len(high) == 0 && hasSignedOrder(n) {
		low, high = s.LegacyMin, s.LegacyMax
	}
	var hasMin, hasMax bool
	b.Min, hasMin = boundOf(n, low)
	b.Max, hasMax = boundOf(n, high)
	b.HasRange = hasMin && hasMax && len(high) > 0 && c.Rich.Compare(b.Min, b.Max) <= 0
	return b
}

// isOrdered reports whether the file's order of a leaf's values is that of their type.
func (f *File) isOrdered(n *node) bool {
	switch n.logical.sql.Kind {
	case types.Interval, types.JSON:
		return false
	case types.Text:
		return n.logical.isString
	case types.Decimal:
		// Before it took Arrow's name, this writer compared the bytes of a decimal wrongly.
		return hasSignedOrder(n) || !strings.HasPrefix(f.writer, "parquet-cpp version")
	}
	return n.physical != format.Int96
}

func hasSignedOrder(n *node) bool {
	switch n.logical.sql.Kind {
	case types.UTinyInt, types.USmallInt, types.UInteger, types.UBigInt:
		return false
	}
	return n.physical == format.Int32 || n.physical == format.Int64 || n.physical == format.Float || n.physical == format.Double
}

// boundOf decodes a bound, which is as in a plain page, but for bytes without their length.
func boundOf(n *node, stored []byte) (_ types.Value, ok bool) {
	if n.logical.sql.IsBytes() {
		return types.TextValue(string(stored)), true
	}
	widths := map[format.Type]int{format.Boolean: 1, format.Int32: 4, format.Int64: 8, format.Float: 4, format.Double: 8, format.FixedLenByteArray: n.length}
	physical := &physicalValues{data: stored, width: len(stored)}
	switch {
	case len(stored) == 0:
		return types.Value{}, false
	case n.physical == format.ByteArray:
	case len(stored) != widths[n.physical] || physical.decode(n, format.Plain, stored, 1) != nil:
		return types.Value{}, false
	}
	v := vector.New(n.logical.sql)
	if (&leaf{node: n}).appendValue(v, physical, 0) != nil {
		return types.Value{}, false
	}
	return v.Value(0), !math.IsNaN(v.Value(0).Float)
}
