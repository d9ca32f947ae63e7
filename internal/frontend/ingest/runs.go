package ingest

import (
	"encoding/binary"
	"math"
	"unsafe"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// stripeFields is how many fields are split before any is parsed: few enough that
// they and their text stay in the first-level cache.
const stripeFields = 1024

// field locates one value of a record, without its quotes.
type field struct {
	start, end int32
	quoted     bool
	doubled    bool // it has escapes, such as doubled quotes
	missing    bool // the record does not have it
}

// fieldInts is the size of a field, whose start and end come first.
const fieldInts = int(unsafe.Sizeof(field{}) / unsafe.Sizeof(int32(0)))

// boundsOf views some fields as kernel.ParseDecimals takes them.
func boundsOf(fields []field) []int32 {
	return unsafe.Slice((*int32)(unsafe.Pointer(&fields[0])), len(fields)*fieldInts)
}

// grid is the fields of a few records of CSV or JSON, and a place in one of their columns.
// Parsing by column keeps branches predictable, and writes to one vector at a time.
type grid struct {
	fields   []field                // record after record
	width    int                    // fields in a record
	position int                    // of the next value in fields
	months   *[1 << monthBits]month // by the hash of their spelling
}

const monthBits = 10

// month is what the dates so far have shown of one.
type month struct {
	spelling uint64 // such as 2026-03-
	before   int32  // the day before its first
	days     uint8  // that it is known to have
}

func (g *grid) more() bool { return g.position < len(g.fields) }

// appendRun parses values into v for as long as they have their ordinary spelling, in a loop
// for their type. It stops at an empty field.
func (g *grid) appendRun(v *vector.Vector, data []byte) {
	if !g.more() || g.fields[g.position].start == g.fields[g.position].end {
		return
	}
	switch t := v.Type; {
	case t.Kind == types.Text:
		g.appendTexts(v, data)
	case t.Kind == types.Date:
		g.appendDates(v, data)
	case t.Kind == types.Decimal:
		limit := int128.Pow10(min(t.Precision, types.NarrowDigits)).Lo - 1
		g.appendNumbers(v, data, t.Scale, -limit, limit)
	case t.IsInteger() && t.IsWide():
		g.appendNumbers(v, data, 0, 0, math.MaxInt64)
	case t.IsInteger():
		lo, hi := t.Range()
		g.appendNumbers(v, data, 0, lo.Lo, hi.Lo)
	}
}

// room returns space for the rest of the column, just after the values of v.
func (g *grid) room(v *vector.Vector) []int64 {
	rest := (len(g.fields) - g.position + g.width - 1) / g.width
	v.Ints = vector.Reserve(v.Ints, rest)
	return v.Ints[len(v.Ints):][:rest]
}

// keep gives v, which has no bounds, the first n values in its room.
func (g *grid) keep(v *vector.Vector, n int) {
	g.position += n * g.width
	before := len(v.Ints)
	v.Ints = v.Ints[:before+n]
	if v.HasNulls() {
		v.Nulls = append(v.Nulls, make([]bool, n)...)
	}
	if v.IsWide() {
		for _, value := range v.Ints[before:] {
			v.High = append(v.High, value>>63)
		}
	}
}

// appendNumbers takes numbers that have up to scale decimals and lie from lo to hi.
func (g *grid) appendNumbers(v *vector.Vector, data []byte, scale int, lo, hi int64) {
	room, n := g.room(v), 0
	for n < len(room) {
		n += kernel.ParseDecimals(room[n:], data, boundsOf(g.fields[g.position+n*g.width:]), g.width*fieldInts, scale, hi)
		if n == len(room) {
			break
		}
		f := &g.fields[g.position+n*g.width]
		value, ok := parseScaled(data[f.start:f.end], scale)
		if !ok || value < lo || value > hi {
			break
		}
		room[n] = value
		n++
	}
	g.keep(v, n)
}

// parseScaled returns a short number times 10^scale. It leaves alone one such as 1.234 in a column
// of more decimals, whose point may set off thousands.
func parseScaled(text []byte, scale int) (int64, bool) {
	value, decimals, ok := literal.ParseShort(text)
	if !ok || decimals == scale {
		return value, ok
	}
	if decimals > scale || decimals == 3 || len(text)+scale-decimals > types.NarrowDigits {
		return 0, false
	}
	return value * int128.Pow10(scale-decimals).Lo, true
}

// appendDates takes YYYY-MM-DD. Most dates are of a month that has been met, which leaves two digits to read.
func (g *grid) appendDates(v *vector.Vector, data []byte) {
	if g.months == nil {
		g.months = new([1 << monthBits]month)
	}
	room, fields, n := g.room(v), g.fields[g.position:], 0
	for ; n < len(room); n++ {
		f := &fields[n*g.width]
		text := data[f.start:f.end]
		if len(text) != len("2026-03-04") {
			break
		}
		spelling, tens, units := binary.LittleEndian.Uint64(text), text[8]-'0', text[9]-'0'
		m, day := &g.months[spelling*0x9E3779B97F4A7C15>>(64-monthBits)], uint(tens)*10+uint(units)
		if m.spelling != spelling || units > 9 || day-1 >= uint(m.days) {
			days, ok := literal.ParseISODate(text)
			if !ok {
				break
			}
			*m = month{spelling: spelling, before: int32(days) - int32(day), days: uint8(max(day, 28))}
		}
		room[n] = int64(m.before) + int64(day)
	}
	g.keep(v, n)
}

// shortText is moved whole whatever the length of a text, which spares a call and its branches.
type shortText [48]byte

func (g *grid) appendTexts(v *vector.Vector, data []byte) {
	fields, width, spans, text, i := g.fields, g.width, v.Spans, v.Data, g.position
	for ; i < len(fields); i += width {
		f := &fields[i]
		start, n, at := int(f.start), int(f.end-f.start), len(text)
		if f.doubled || n == 0 || n > types.MaxText {
			break
		}
		const short = len(shortText{})
		if n > short || at+short > cap(text) || start+short > len(data) {
			text = append(vector.Reserve(text, n), data[start:start+n]...)
		} else {
			from, to := (*shortText)(data[start:start+short]), (*shortText)(text[at:at+short])
			*(*[16]byte)(to[:]) = [16]byte(from[:])
			*(*[16]byte)(to[16:]) = [16]byte(from[16:])
			*(*[16]byte)(to[32:]) = [16]byte(from[32:])
			text = text[:at+n]
		}
		spans = append(spans, vector.MakeSpan(at, n))
	}
	if v.HasNulls() {
		v.Nulls = append(v.Nulls, make([]bool, len(spans)-len(v.Spans))...)
	}
	g.position, v.Spans, v.Data = i, spans, text
}
