package natsapi

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/vmihailenco/msgpack/v5/msgpcode"

	"github.com/scand-db/scand/internal/cluster/msgpack"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// msgpackFormat gives each type one width, so that a reader which goes by the width, as
// in JavaScript, makes one type of a whole column.
type msgpackFormat struct{ scratch []byte }

func (f *msgpackFormat) row(dst []byte, b *vector.Batch, row int) []byte {
	dst = binary.BigEndian.AppendUint16(append(dst, msgpcode.Array16), uint16(len(b.Columns)))
	for _, v := range b.Columns {
		dst = f.value(dst, v, row)
	}
	return dst
}

func (f *msgpackFormat) value(dst []byte, v *vector.Vector, row int) []byte {
	switch kind := v.Type.Kind; {
	case v.IsNull(row):
		return append(dst, msgpcode.Nil)
	case kind == types.Boolean && v.Ints[row] == 0:
		return append(dst, msgpcode.False)
	case kind == types.Boolean:
		return append(dst, msgpcode.True)
	case kind == types.Integer:
		return binary.BigEndian.AppendUint32(append(dst, msgpcode.Int32), uint32(v.Ints[row]))
	case kind == types.BigInt:
		return binary.BigEndian.AppendUint64(append(dst, msgpcode.Int64), uint64(v.Ints[row]))
	case kind == types.Double:
		return binary.BigEndian.AppendUint64(append(dst, msgpcode.Double), math.Float64bits(v.Floats[row]))
	}
	f.scratch = literal.Format(f.scratch[:0], v, row)
	if n := len(f.scratch); n <= int(msgpcode.FixedStrMask) {
		dst = append(dst, msgpcode.FixedStrLow|byte(n))
	} else {
		dst = binary.BigEndian.AppendUint32(append(dst, msgpcode.Str32), uint32(n))
	}
	return append(dst, f.scratch...)
}

func (*msgpackFormat) array(rows []byte, count int) encoded {
	return slices.Concat(binary.BigEndian.AppendUint32([]byte{msgpcode.Array32}, uint32(count)), rows)
}

func (*msgpackFormat) message(m *message) ([]byte, error) { return msgpack.Marshal(m) }
