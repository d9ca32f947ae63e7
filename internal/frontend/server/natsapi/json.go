package natsapi

import (
	"bytes"
	"encoding/json"
	"math"
	"slices"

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
