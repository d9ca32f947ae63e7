package arrowipc

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/bitutil"
	"github.com/apache/arrow-go/v18/arrow/memory"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/render"
	"github.com/scand-db/scand/internal/sys/errkind"
)

const (
	uuidBytes     = 16
	nanosPerMicro = 1000
)

// dataOf returns a vector in Arrow's layout, which may share its memory.
func dataOf(t arrow.DataType, v *vector.Vector) (arrow.ArrayData, error) {
	if err := checkRange(v); err != nil {
		return nil, err
	}
	buffers, nulls := []*memory.Buffer{nil}, 0
	if v.HasNulls() {
		valid := bitsOf(v.Len(), func(row int) bool { return !v.IsNull(row) })
		buffers[0] = memory.NewBufferBytes(valid)
		nulls = v.Len() - bitutil.CountSetBits(valid, 0, v.Len())
	}
	var members []*vector.Vector
	var parts [][]byte
	switch {
	case v.Type.Kind == types.Struct:
		members = fieldsIn(v)
	case v.Type.IsNested():
		offsets, elements := elementsIn(v)
		parts, members = [][]byte{offsets}, []*vector.Vector{elements}
	case v.Type.IsBytes():
		parts = textsIn(v)
	default:
		parts = [][]byte{valuesIn(v)}
	}
	for _, part := range parts {
		buffers = append(buffers, memory.NewBufferBytes(part))
	}
	children := make([]arrow.ArrayData, len(members))
	for i, member := range members {
		var err error
		if children[i], err = dataOf(t.(arrow.NestedType).Fields()[i].Type, member); err != nil {
			return nil, err
		}
	}
	return array.NewData(t, v.Len(), buffers, children, nulls, 0), nil
}

var leastDecimal, greatestDecimal = types.DecimalOf(types.MaxPrecision, 0).Range()

// checkRange refuses the few values that Arrow's type for a vector does not have.
func checkRange(v *vector.Vector) error {
	var fits func(row int) bool
	switch v.Type.Kind {
	case types.HugeInt:
		fits = func(row int) bool {
			return v.Int128(row).Cmp(leastDecimal) >= 0 && v.Int128(row).Cmp(greatestDecimal) <= 0
		}
	case types.Time:
		fits = func(row int) bool { return v.Ints[row] < calendar.MicrosPerDay }
	case types.Interval:
		fits = func(row int) bool {
			micros := calendar.Unpack(v.Int128(row)).Micros
			return micros >= math.MinInt64/nanosPerMicro && micros <= math.MaxInt64/nanosPerMicro
		}
	default:
		return nil
	}
	for row := range v.Len() {
		if !v.IsNull(row) && !fits(row) {
			return errkind.Query.Errorf("Arrow has no room for the %s %s; cast it to VARCHAR", v.Type, literal.Format(nil, v, row))
		}
	}
	return nil
}

func bitsOf(rows int, isSet func(row int) bool) []byte {
	bits := make([]byte, bitutil.BytesForBits(int64(rows)))
	for row := range rows {
		if isSet(row) {
			bitutil.SetBit(bits, row)
		}
	}
	return bits
}

// narrowed keeps the low bits of each value, which serves the unsigned types too.
func narrowed[To int8 | int16 | int32 | float32, From int64 | float64](values []From) []byte {
	narrow := make([]To, len(values))
	for i, value := range values {
		narrow[i] = To(value)
	}
	return arrow.GetBytes(narrow)
}

func valuesIn(v *vector.Vector) []byte {
	switch v.Type.Kind {
	case types.Boolean:
		return bitsOf(v.Len(), func(row int) bool { return v.Ints[row] != 0 })
	case types.TinyInt, types.UTinyInt:
		return narrowed[int8](v.Ints)
	case types.SmallInt, types.USmallInt:
		return narrowed[int16](v.Ints)
	case types.Integer, types.UInteger, types.Date:
		return narrowed[int32](v.Ints)
	case types.Real:
		return narrowed[float32](v.Floats)
	case types.Double:
		return arrow.GetBytes(v.Floats)
	case types.Decimal, types.HugeInt, types.UUID, types.Interval:
		return wideValuesIn(v)
	}
	return arrow.GetBytes(v.Ints)
}

func wideValuesIn(v *vector.Vector) []byte {
	const width = 16
	data, little := make([]byte, 0, width*v.Len()), binary.LittleEndian
	for row := range v.Len() {
		switch n := v.Int128(row); v.Type.Kind {
		case types.UUID:
			data = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(data, uint64(n.Hi^math.MinInt64)), uint64(n.Lo))
		case types.Interval:
			i := calendar.Unpack(n)
			data = little.AppendUint32(little.AppendUint32(data, uint32(i.Months)), uint32(i.Days))
			data = little.AppendUint64(data, uint64(i.Micros*nanosPerMicro))
		default:
			data = little.AppendUint64(little.AppendUint64(data, uint64(n.Lo)), uint64(n.Hi))
		}
	}
	return data
}

// textsIn returns the offsets and the bytes.
func textsIn(v *vector.Vector) [][]byte {
	offsets, data := make([]int32, v.Len()+1), slices.Grow([]byte(nil), len(v.Data))
	for row := range v.Len() {
		switch {
		case v.IsNull(row):
		case v.Type.Kind == types.Inet:
			data = literal.Format(data, v, row)
		case v.Type.Kind == types.JSON: // which may be stored with NaN or a trailing comma
			data = render.AppendJSON(data, v, row)
		default:
			data = append(data, v.Text(row)...)
		}
		offsets[row+1] = int32(len(data))
	}
	return [][]byte{arrow.GetBytes(offsets), data}
}

// elementsIn returns the elements of lists, or the entries of maps.
func elementsIn(v *vector.Vector) (offsets []byte, elements *vector.Vector) {
	c, ends := nested.For(v.Type), make([]int32, v.Len()+1)
	elements = vector.New(c.Element.Type)
	for row := range v.Len() {
		if !v.IsNull(row) {
			for element := range c.Elements(v.Text(row)) {
				c.Element.Decode(elements, element)
			}
		}
		ends[row+1] = int32(elements.Len())
	}
	return arrow.GetBytes(ends), elements
}

func fieldsIn(v *vector.Vector) (fields []*vector.Vector) {
	codecs := nested.For(v.Type).Fields
	for _, c := range codecs {
		fields = append(fields, vector.New(c.Type))
	}
	for row := range v.Len() {
		rest := v.Text(row)
		for i, c := range codecs {
			if v.IsNull(row) {
				fields[i].AppendNull()
				continue
			}
			var element []byte
			element, rest = c.Cut(rest)
			c.Decode(fields[i], element)
		}
	}
	return fields
}
