package vector

import (
	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
)

// The methods in this file add rows to a flat vector. They copy text, so that the
// vector stays valid after its sources are reused.

// AppendInt adds a row to an integral vector.
func (v *Vector) AppendInt(n int64) {
	if v.IsWide() {
		v.High = append(v.High, n>>63)
	}
	v.Ints, v.bounded = append(v.Ints, n), false
	v.appendNotNull()
}

// AppendInt128 adds a row to a DECIMAL vector.
func (v *Vector) AppendInt128(n int128.Int) {
	v.AppendInt(n.Lo)
	if !n.IsInt64() {
		v.Widen()
		v.High[len(v.High)-1] = n.Hi
	}
}

// AppendFloat adds a row to a DOUBLE vector.
func (v *Vector) AppendFloat(f float64) {
	v.Floats = append(v.Floats, f)
	v.appendNotNull()
}

// AppendText adds a row of at most types.MaxText bytes to a text vector.
func (v *Vector) AppendText(text []byte) {
	v.Spans = append(v.Spans, MakeSpan(len(v.Data), len(text)))
	v.Data = append(v.Data, text...)
	v.appendNotNull()
}

func (v *Vector) appendNotNull() {
	if v.HasNulls() {
		v.Nulls = append(v.Nulls, false)
	}
}

// AppendNull adds a NULL.
func (v *Vector) AppendNull() {
	v.AppendValue(types.Value{})
	v.SetNull(v.Len() - 1)
}

// AppendValue adds a row of any type.
func (v *Vector) AppendValue(x types.Value) {
	switch {
	case x.Null:
		v.AppendNull()
	case v.Type.Kind == types.Text:
		v.AppendText([]byte(x.Text))
	case v.Type.Kind == types.Double:
		v.AppendFloat(x.Float)
	default:
		v.AppendInt128(x.Int)
	}
}

// AppendRow adds row i of src, which has the type of v.
func (v *Vector) AppendRow(src *Vector, i int) {
	switch {
	case src.IsNull(i):
		v.AppendNull()
	case v.Type.Kind == types.Text:
		v.AppendText(src.Text(i))
	case v.Type.Kind == types.Double:
		v.AppendFloat(src.Floats[i])
	default:
		v.AppendInt128(src.Int128(i))
	}
}

// SetNull makes row i NULL.
func (v *Vector) SetNull(i int) {
	if !v.HasNulls() {
		v.Nulls = Zeroed(v.Nulls, v.Len())
	}
	v.Nulls[i] = true
}

// SetInt128 sets row i of an integral vector, which it widens if n needs that.
func (v *Vector) SetInt128(i int, n int128.Int) {
	v.Ints[i] = n.Lo
	if v.IsWide() || !n.IsInt64() {
		v.Widen()
		v.High[i] = n.Hi
	}
}

// Widen fills High, so that rows can be set to values beyond 64 bits.
func (v *Vector) Widen() {
	if v.IsWide() {
		return
	}
	v.High = Sized(v.High, len(v.Ints))
	for i, n := range v.Ints {
		v.High[i] = n >> 63
	}
}
