package vector

import (
	"slices"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/kernel"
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
	case v.Type.IsBytes():
		v.AppendText([]byte(x.Text))
	case v.Type.IsFloat():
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
	case v.Type.IsBytes():
		v.AppendText(src.Text(i))
	case v.Type.IsFloat():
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

// The methods below add many rows to a flat vector, a field at a time. They
// copy text, and at most double a buffer that they outgrow.

// Pick is a row of one of several vectors.
type Pick struct{ Source, Row int32 }

// AppendRange adds the rows of src from from up to to.
func (v *Vector) AppendRange(src *Vector, from, to int) {
	at := v.extend(to-from, src.HasNulls(), src.IsWide())
	if src.HasNulls() && to > from {
		copy(v.Nulls[at:], src.Nulls[from:to])
	}
	switch {
	case v.Type.IsFloat():
		copy(v.Floats[at:], src.Floats[from:to])
	case !v.Type.IsBytes():
		copy(v.Ints[at:], src.Ints[from:to])
		if src.IsWide() && to > from {
			copy(v.High[at:], src.High[from:to])
		}
	case src.Dict != nil:
		Take(v.Spans[at:], src.Dict.Values.Spans, src.Ints[from:to])
	default:
		copy(v.Spans[at:], src.Spans[from:to])
	}
	v.settle(at, src)
}

// settle completes the rows from at on, whose fields have been copied from src. It empties
// the slots of NULLs, and gives v its own text.
func (v *Vector) settle(at int, src *Vector) {
	if at == v.Len() {
		return
	}
	if v.IsWide() && !src.IsWide() {
		for i := at; i < len(v.Ints); i++ {
			v.High[i] = v.Ints[i] >> 63
		}
	}
	if src.HasNulls() {
		zeroNulls(v.Ints, v.Nulls, at)
		zeroNulls(v.High, v.Nulls, at)
		zeroNulls(v.Spans, v.Nulls, at)
	}
	if src.Dict != nil {
		src = &src.Dict.Values
	}
	if v.Type.IsBytes() {
		v.copyTexts(v.Spans[at:], src.Data)
	}
	v.dropUnused(at)
}

// zeroNulls takes a field of a vector, which may be empty.
func zeroNulls[T int64 | Span](values []T, nulls []bool, from int) {
	if len(values) == 0 {
		return
	}
	values = values[from:]
	for i, null := range nulls[from:][:len(values)] {
		value := values[i]
		if null {
			value = 0
		}
		values[i] = value
	}
}

// AppendRows adds the given rows of src.
func (v *Vector) AppendRows(src *Vector, rows []int32) {
	if len(src.Ints) > 0 && src.Dict == nil && len(src.Nulls)+len(src.High)+len(v.Nulls)+len(v.High) == 0 {
		at := len(v.Ints) // a partition gets so few rows at a time that the steps below would take as long as they
		v.Ints, v.bounded = Reserve(v.Ints, len(rows))[:at+len(rows)], false
		kernel.Take(v.Ints[at:], src.Ints, rows)
		return
	}
	at := v.extend(len(rows), src.HasNulls(), src.IsWide())
	if src.HasNulls() && len(rows) > 0 {
		Take(v.Nulls[at:], src.Nulls, rows)
	}
	switch {
	case v.Type.IsFloat():
		Take(v.Floats[at:], src.Floats, rows)
	case !v.Type.IsBytes():
		Take(v.Ints[at:], src.Ints, rows)
		if src.IsWide() && len(rows) > 0 {
			Take(v.High[at:], src.High, rows)
		}
	case src.Dict != nil:
		spans, entries := v.Spans[at:], src.Dict.Values.Spans
		for i, row := range rows {
			spans[i] = entries[src.Ints[row]]
		}
	default:
		Take(v.Spans[at:], src.Spans, rows)
	}
	v.settle(at, src)
}

// AppendPicks adds rows of several vectors.
func (v *Vector) AppendPicks(sources []*Vector, picks []Pick) {
	var nulls, wide, coded bool
	for _, src := range sources {
		nulls, wide, coded = nulls || src.HasNulls(), wide || src.IsWide(), coded || src.Dict != nil
	}
	at := v.extend(len(picks), nulls, wide)
	switch physical := v.Type.Physical(); {
	case physical == types.Bytes && !nulls && !coded:
		v.pickTexts(at, sources, picks)
	case physical == types.Bytes:
		for i, p := range picks {
			v.putText(at+i, sources[p.Source], int(p.Row))
		}
	case physical == types.Floats:
		for i, p := range picks {
			v.Floats[at+i] = sources[p.Source].Floats[p.Row]
		}
	default:
		for i, p := range picks {
			v.Ints[at+i] = sources[p.Source].Ints[p.Row]
		}
	}
	for i := 0; i < len(picks) && (v.HasNulls() || v.IsWide()); i++ {
		v.putRest(at+i, sources[picks[i].Source], int(picks[i].Row))
	}
	v.dropUnused(at)
}

// extend adds n rows for the caller to fill, and returns the first of them.
func (v *Vector) extend(n int, nulls, wide bool) (at int) {
	at = v.Len()
	if n == 0 {
		return at
	}
	if wide {
		v.Widen()
	}
	if wide || v.IsWide() {
		v.High = Reserve(v.High, n)[:at+n]
	}
	if flagged := len(v.Nulls); nulls || flagged > 0 {
		v.Nulls = Reserve(v.Nulls, at+n-flagged)[:at+n]
		clear(v.Nulls[flagged:])
	}
	switch v.Type.Physical() {
	case types.Bytes:
		v.Spans = Reserve(v.Spans, n)[:at+n]
	case types.Floats:
		v.Floats = Reserve(v.Floats, n)[:at+n]
	default:
		v.Ints, v.bounded = Reserve(v.Ints, n)[:at+n], false
	}
	return at
}

// dropUnused drops High and Nulls from a vector that was empty if its rows need neither,
// since their presence keeps readers off their fast paths.
func (v *Vector) dropUnused(at int) {
	if at > 0 {
		return
	}
	if !NeedsHigh(v.Ints, v.High) {
		v.High = v.High[:0]
	}
	if !slices.Contains(v.Nulls, true) {
		v.Nulls = v.Nulls[:0]
	}
}

func (v *Vector) putText(at int, src *Vector, row int) {
	var text []byte
	if !src.IsNull(row) {
		text = src.Text(row)
	}
	v.Spans[at] = MakeSpan(len(v.Data), len(text))
	v.Data = append(Reserve(v.Data, len(text)), text...)
}

// copyTexts takes some of v's spans, which refer to data, and gives v their text. Fetching
// all the spans first lets their cache misses overlap.
func (v *Vector) copyTexts(spans []Span, data []byte) {
	end := v.extendData(spans)
	for i, s := range spans {
		spans[i], end = MakeSpan(end, s.Len()), end+s.Len()
		moveText(v.Data[end-s.Len():], data[s.Offset():], s.Len())
	}
}

// pickTexts is copyTexts for rows of several vectors, which are flat and without NULLs.
func (v *Vector) pickTexts(at int, sources []*Vector, picks []Pick) {
	spans := v.Spans[at:]
	for i, p := range picks {
		spans[i] = sources[p.Source].Spans[p.Row]
	}
	end := v.extendData(spans)
	for i, s := range spans {
		spans[i], end = MakeSpan(end, s.Len()), end+s.Len()
		moveText(v.Data[end-s.Len():], sources[picks[i].Source].Data[s.Offset():], s.Len())
	}
}

// extendData adds room for some texts, and returns where it starts.
func (v *Vector) extendData(spans []Span) int {
	start, total := len(v.Data), 0
	for _, s := range spans {
		total += s.Len()
	}
	v.Data = Reserve(v.Data, total)[:start+total]
	return start
}

// moveText copies n bytes, and may overwrite the rest of dst. A move of a fixed size has
// no branch on n to mispredict, so the cache misses of successive texts overlap.
func moveText(dst, src []byte, n int) {
	const short = 48
	if n > short || len(dst) < short || len(src) < short {
		copy(dst, src[:n])
		return
	}
	*(*[16]byte)(dst) = [16]byte(src)
	*(*[16]byte)(dst[16:]) = [16]byte(src[16:])
	*(*[16]byte)(dst[32:]) = [16]byte(src[32:])
}

// putRest sets the flag for NULL and the upper half of a row, where v has them.
func (v *Vector) putRest(at int, src *Vector, row int) {
	if v.IsWide() {
		v.High[at] = src.Int128(row).Hi
	}
	if src.IsNull(row) {
		v.Nulls[at] = true
		if v.Type.IsIntegral() {
			v.Ints[at] = 0
		}
		if v.IsWide() {
			v.High[at] = 0
		}
	}
}
