package jsonwire

import (
	"math"

	"github.com/scand-db/scand/internal/data/jsontext"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/tojson"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/render"
)

// Rows spells the rows of one result. It writes as numbers only the types that a double
// holds exactly, since that is what most readers make of a number.
type Rows struct{ columns []*tojson.Encoder }

// Append appends a row as an array.
func (f *Rows) Append(dst []byte, b *vector.Batch, row int) []byte {
	dst = append(dst, '[')
	for i, v := range b.Columns {
		if i > 0 {
			dst = append(dst, ',')
		}
		if i == len(f.columns) {
			f.columns = append(f.columns, tojson.NewEncoder(v.Type, tojson.Style{Value: appendJSON, String: render.AppendJSONString}))
		}
		dst = f.columns[i].Append(dst, v, row)
	}
	return append(dst, ']')
}

// IsSmallInteger reports whether t is an integer of up to 32 bits.
func IsSmallInteger(t types.Type) bool { return t.IsInteger() && t.Digits() <= 10 }

func appendJSON(dst []byte, v *vector.Vector, row int) []byte {
	switch t := v.Type; {
	case t.Kind == types.JSON:
		return render.AppendJSON(dst, v, row)
	case t.IsFloat() && (math.IsNaN(v.Floats[row]) || math.IsInf(v.Floats[row], 0)):
		return append(jsontext.AppendReal(append(dst, '"'), v.Floats[row]), '"')
	case t.Kind == types.Boolean, IsSmallInteger(t), t.IsFloat():
		return literal.Format(dst, v, row)
	default:
		return append(literal.Format(append(dst, '"'), v, row), '"')
	}
}
