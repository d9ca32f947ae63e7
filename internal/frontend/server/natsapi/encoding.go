package natsapi

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"math"
	"slices"

	"github.com/vmihailenco/msgpack/v5/msgpcode"

	"github.com/scand-db/scand/internal/cluster/msgpack"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/render"
)

// jsonFormat writes as numbers only the types that a double holds exactly, since that
// is what most readers make of a number.
type jsonFormat struct{}

func (jsonFormat) row(dst []byte, b *vector.Batch, row int) []byte {
	if len(dst) > 0 {
		dst = append(dst, ',')
	}
	dst = append(dst, '[')
	for i, v := range b.Columns {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = appendJSON(dst, v, row)
	}
	return append(dst, ']')
}

func appendJSON(dst []byte, v *vector.Vector, row int) []byte {
	switch kind := v.Type.Kind; {
	case v.IsNull(row):
		return append(dst, "null"...)
	case kind == types.Text:
		return render.AppendJSONString(dst, v.Text(row))
	case kind == types.Double && math.IsNaN(v.Floats[row]):
		return append(dst, `"NaN"`...)
	case kind == types.Double && math.IsInf(v.Floats[row], 1):
		return append(dst, `"Infinity"`...)
	case kind == types.Double && math.IsInf(v.Floats[row], -1):
		return append(dst, `"-Infinity"`...)
	case kind == types.Boolean, kind == types.Integer, kind == types.Double:
		return literal.Format(dst, v, row)
	default:
		return append(literal.Format(append(dst, '"'), v, row), '"')
	}
}

func (jsonFormat) array(rows []byte, _ int) encoded {
	return slices.Concat([]byte("["), rows, []byte("]"))
}

func (jsonFormat) message(m *message) ([]byte, error) {
	var out bytes.Buffer
	e := json.NewEncoder(&out)
	e.SetEscapeHTML(false)
	err := e.Encode(m)
	return bytes.TrimSpace(out.Bytes()), err
}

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
