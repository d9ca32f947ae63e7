package render

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"reflect"

	"github.com/parquet-go/parquet-go"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// orderedGroup keeps its fields in order, where a parquet.Group sorts them.
type orderedGroup struct {
	parquet.Group
	fields []parquet.Field
}

func (g *orderedGroup) add(name string, node parquet.Node) {
	g.fields = append(g.fields, parquet.Group{name: node}.Fields()...)
}

func (g orderedGroup) Fields() []parquet.Field { return g.fields }

// GoType is never needed, as no Go value is written; the group's own would fail on names that Go cannot have.
func (orderedGroup) GoType() reflect.Type { return reflect.TypeFor[struct{}]() }

// shredder deals the values of one type out to the columns of a file, which are not nested.
type shredder struct {
	codec   *nested.Codec
	members []*shredder // the fields, the element, or the key and the value
	leaves  []*leaf
	isKey   bool // of a MAP, and so the one thing that cannot be NULL
	element vector.Vector
}

// levels say where a value stands, as Parquet counts.
type levels struct {
	repetition int // the depth of the list in which the value starts a further element, or 0
	definition int // how many of the things around it are there
	depth      int // how many lists are around it
}

// newShredder adds the columns of a type to leaves, and also returns its schema.
func newShredder(c *nested.Codec, leaves *[]*leaf) (s *shredder, node parquet.Node) {
	s = &shredder{codec: c}
	first := len(*leaves)
	member := func(c *nested.Codec) parquet.Node {
		m, node := newShredder(c, leaves)
		s.members = append(s.members, m)
		return node
	}
	switch c.Type.Kind {
	case types.List:
		node = parquet.List(parquet.Optional(member(c.Element)))
	case types.Map:
		key := member(c.Element.Fields[0])
		s.members[0].isKey = true
		node = parquet.Map(key, parquet.Optional(member(c.Element.Fields[1])))
	case types.Struct:
		var group orderedGroup
		for i, field := range c.Fields {
			name := field.Name
			if name == "" {
				name = fmt.Sprint("element", i+1)
			}
			group.add(name, parquet.Optional(member(field)))
		}
		node = group
	default:
		node = parquetType(c.Type)
		*leaves = append(*leaves, &leaf{column: first, physical: node.Type().Kind(), isFloat: c.Type.IsFloat()})
	}
	s.leaves = (*leaves)[first:]
	return s, node
}

// addRow takes a row of a vector that lasts until the leaves are written.
func (s *shredder) addRow(v *vector.Vector, row int) {
	switch {
	case v.IsNull(row):
		s.addNothing(levels{})
	case v.Type.IsNested():
		s.addNested(v.Text(row), levels{definition: 1})
	default:
		s.leaves[0].add(v, row, levels{definition: 1})
	}
}

// addNothing stands for a NULL or an empty list.
func (s *shredder) addNothing(at levels) {
	for _, l := range s.leaves {
		l.values = append(l.values, parquet.NullValue().Level(at.repetition, at.definition, l.column))
	}
}

func (s *shredder) addElement(element []byte, at levels) {
	if nested.IsNull(element) {
		s.addNothing(at)
		return
	}
	if !s.isKey {
		at.definition++
	}
	switch t := s.codec.Type; {
	case t.IsNested():
		s.addNested(nested.Value(element), at)
	case isVerbatim(t):
		s.leaves[0].addBytes(s.codec.Bytes(element), at)
	default:
		s.element.Reset(t)
		s.codec.Decode(&s.element, element)
		s.leaves[0].add(&s.element, 0, at)
	}
}

func (s *shredder) addNested(value []byte, at levels) {
	if s.codec.Type.Kind == types.Struct {
		s.addMembers(value, at)
		return
	}
	inner, empty := levels{at.repetition, at.definition + 1, at.depth + 1}, true
	for element := range s.codec.Elements(value) {
		if s.codec.Type.Kind == types.Map {
			element = nested.Value(element)
		}
		s.addMembers(element, inner)
		inner.repetition, empty = inner.depth, false
	}
	if empty {
		s.addNothing(at)
	}
}

// addMembers takes an element for each member.
func (s *shredder) addMembers(elements []byte, at levels) {
	for _, m := range s.members {
		var element []byte
		element, elements = m.codec.Cut(elements)
		m.addElement(element, at)
	}
}

// parquetType makes an INTERVAL text, since Parquet's has neither signs nor microseconds.
func parquetType(t types.Type) parquet.Node {
	node := parquet.String()
	switch t.Kind {
	case types.Boolean:
		return parquet.Leaf(parquet.BooleanType)
	case types.TinyInt, types.SmallInt, types.Integer, types.BigInt:
		node = parquet.Int(magnitudeBits(t) + 1)
	case types.UTinyInt, types.USmallInt, types.UInteger, types.UBigInt:
		node = parquet.Uint(magnitudeBits(t))
	case types.Real:
		node = parquet.Leaf(parquet.FloatType)
	case types.Double:
		node = parquet.Leaf(parquet.DoubleType)
	case types.Date:
		node = parquet.Date()
	case types.Time:
		node = parquet.TimeAdjusted(parquet.Microsecond, false)
	case types.Timestamp, types.TimestampTZ:
		node = parquet.TimestampAdjusted(parquet.Microsecond, t.Kind == types.TimestampTZ)
	case types.Decimal, types.HugeInt:
		node = parquet.Decimal(t.Scale, t.Digits(), decimalStorage(t.Digits()))
	case types.UUID:
		node = parquet.UUID()
	case types.Blob:
		node = parquet.Leaf(parquet.ByteArrayType)
	case types.JSON:
		node = parquet.JSON()
	}
	return parquet.Encoded(node, &parquet.RLEDictionary)
}

func magnitudeBits(t types.Type) int {
	_, hi := t.Range()
	return bits.Len64(uint64(hi.Lo))
}

func decimalStorage(digits int) parquet.Type {
	switch {
	case digits <= 9:
		return parquet.Int32Type
	case digits <= types.NarrowDigits:
		return parquet.Int64Type
	}
	return parquet.FixedLenByteArrayType(16)
}

// isVerbatim reports whether Parquet has the very bytes that a vector has.
func isVerbatim(t types.Type) bool {
	return t.Kind == types.Text || t.Kind == types.Blob || t.Kind == types.JSON
}

// leaf gathers some values for a column of the file.
type leaf struct {
	column   int
	physical parquet.Kind
	isFloat  bool

	values []parquet.Value
	text   []byte // what values refer to, where the vector does not have it
	bytes  int    // of the values that are strings
	hasNaN bool
	err    error
}

func (l *leaf) reset() { l.values, l.text, l.bytes, l.hasNaN = l.values[:0], l.text[:0], 0, false }

func (l *leaf) addBytes(text []byte, at levels) {
	l.bytes += len(text)
	l.values = append(l.values, parquet.ByteArrayValue(text).Level(at.repetition, at.definition, l.column))
}

func (l *leaf) add(v *vector.Vector, row int, at levels) {
	if isVerbatim(v.Type) {
		l.addBytes(v.Text(row), at)
		return
	}
	l.hasNaN = l.hasNaN || l.isFloat && math.IsNaN(v.Floats[row])
	l.values = append(l.values, l.valueOf(v, row).Level(at.repetition, at.definition, l.column))
}

func (l *leaf) valueOf(v *vector.Vector, row int) parquet.Value {
	start := len(l.text)
	switch l.physical {
	case parquet.Boolean:
		return parquet.BooleanValue(v.Ints[row] != 0)
	case parquet.Float:
		return parquet.FloatValue(float32(v.Floats[row]))
	case parquet.Double:
		return parquet.DoubleValue(v.Floats[row])
	case parquet.Int32:
		return parquet.Int32Value(int32(v.Ints[row]))
	case parquet.Int64:
		return parquet.Int64Value(v.Ints[row])
	case parquet.FixedLenByteArray:
		l.appendWide(v, row)
		return parquet.FixedLenByteArrayValue(l.text[start:])
	}
	l.text = literal.Format(l.text, v, row)
	return parquet.ByteArrayValue(l.text[start:])
}

var leastDecimal, greatestDecimal = types.DecimalOf(types.MaxPrecision, 0).Range()

func (l *leaf) appendWide(v *vector.Vector, row int) {
	n := v.Int128(row)
	switch {
	case v.Type.Kind == types.UUID:
		n.Hi ^= math.MinInt64
	case v.Type.Kind == types.HugeInt && (n.Cmp(leastDecimal) < 0 || n.Cmp(greatestDecimal) > 0):
		l.err = fmt.Errorf("a HUGEINT of 39 digits, such as %s, has no type in Parquet (cast it to VARCHAR)", literal.Format(nil, v, row))
	}
	l.text = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(l.text, uint64(n.Hi)), uint64(n.Lo))
}
