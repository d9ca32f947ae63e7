package ingest

import (
	"encoding/binary"
	"math"
	"unsafe"

	"github.com/scand-db/scand/internal/data/calendar"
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

func (f *field) isEmpty() bool { return f.start == f.end }

// The kernels take a field as its start, its end and a word of flags.
var _ [kernel.FieldInts]int32 = [unsafe.Sizeof(field{}) / unsafe.Sizeof(int32(0))]int32{}

// boundsOf views some fields as the kernels take them.
func boundsOf(fields []field) []int32 {
	return unsafe.Slice((*int32)(unsafe.Pointer(unsafe.SliceData(fields))), len(fields)*kernel.FieldInts)
}

// grid is the fields of a few records of CSV or JSON, and a place in one of their columns.
// Parsing by column keeps branches predictable, and writes to one vector at a time.
type grid struct {
	fields   []field // record after record
	width    int     // fields in a record
	position int     // of the next value in fields
	empties  empties
	// hasEscapes is set if some field may be doubled.
	hasEscapes bool
}

// empties is what a run makes of an empty field.
type empties uint8

const (
	emptyEndsRun empties = iota
	bareIsNull           // and one in quotes is empty text
	emptyIsNull
)

func (g *grid) more() bool { return g.position < len(g.fields) }

// appendRun parses values into v for as long as they have their ordinary spelling, in a loop
// for their type.
func (g *grid) appendRun(v *vector.Vector, data []byte) {
	if !g.more() || g.fields[g.position].isEmpty() && g.empties == emptyEndsRun {
		return
	}
	switch t := v.Type; {
	case t.Kind == types.Text:
		g.appendTexts(v, data)
	case t.Kind == types.Date:
		g.appendDates(v, data)
	case t.Kind == types.Timestamp:
		g.appendTimestamps(v, data)
	case t.Kind == types.Boolean:
		g.appendBooleans(v, data)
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

func (g *grid) stride() int { return g.width * kernel.FieldInts }

// rest returns how many values the column has left.
func (g *grid) rest() int { return (len(g.fields) - g.position + g.width - 1) / g.width }

// ahead returns the fields from the column's value after the next n on.
func (g *grid) ahead(n int) []field { return g.fields[g.position+n*g.width:] }

func (g *grid) isNull(f *field) bool {
	return f.isEmpty() && (g.empties == emptyIsNull || g.empties == bareIsNull && !f.quoted)
}

// room returns space for the rest of the column, just after the values of v.
func (g *grid) room(v *vector.Vector) []int64 {
	v.Ints = vector.Reserve(v.Ints, g.rest())
	return v.Ints[len(v.Ints):][:g.rest()]
}

// keep gives v, which has no bounds, the first n values in its room.
func (g *grid) keep(v *vector.Vector, n int, someNull bool) {
	before := len(v.Ints)
	v.Ints = v.Ints[:before+n]
	if v.IsWide() {
		for _, value := range v.Ints[before:] {
			v.High = append(v.High, value>>63)
		}
	}
	g.pass(v, n, someNull)
}

// pass moves on by the n values that v has just gained, and flags those that are NULL.
func (g *grid) pass(v *vector.Vector, n int, someEmpty bool) {
	if someEmpty || v.HasNulls() {
		v.Nulls = append(v.Nulls, make([]bool, v.Len()-len(v.Nulls))...)
	}
	if someEmpty {
		nulls, fields, evenQuoted := v.Nulls[v.Len()-n:], g.ahead(0), g.empties == emptyIsNull
		for i := range nulls {
			f := &fields[i*g.width]
			nulls[i] = kernel.Bit(f.isEmpty())&(kernel.Bit(!f.quoted)|kernel.Bit(evenQuoted)) != 0
		}
	}
	g.position += n * g.width
}

// appendNumbers takes numbers that have up to scale decimals and lie from lo to hi.
func (g *grid) appendNumbers(v *vector.Vector, data []byte, scale int, lo, hi int64) {
	room, n, someNull := g.room(v), 0, false
	// After a misfit, the kernel is not worth its start until a few values have passed.
	const afterMisfit = 16
	for n < len(room) {
		n += kernel.ParseDecimals(room[n:], data, boundsOf(g.ahead(n)), g.stride(), scale, hi)
		for end := min(len(room), n+afterMisfit); n < end; n++ {
			f := &g.ahead(n)[0]
			value, ok := parseScaled(data[f.start:f.end], scale)
			if !ok && g.isNull(f) {
				someNull = true
			} else if !ok || value < lo || value > hi {
				g.keep(v, n, someNull)
				return
			}
			room[n] = value
		}
	}
	g.keep(v, n, someNull)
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

// appendDates takes YYYY-MM-DD.
func (g *grid) appendDates(v *vector.Vector, data []byte) {
	g.keep(v, kernel.ParseDates(g.room(v), data, boundsOf(g.ahead(0)), g.stride(), kernel.DateBytes), false)
}

// appendTimestamps takes a date, a space or a T, and what parseClock does.
func (g *grid) appendTimestamps(v *vector.Vector, data []byte) {
	const longest = len("2026-03-04 05:06:07.123456")
	room, fields := g.room(v), g.ahead(0)
	// A column of another spelling would otherwise have its dates parsed again for each value.
	if _, ok := parseClock(data[min(fields[0].start+kernel.DateBytes, fields[0].end):fields[0].end]); !ok {
		return
	}
	room = room[:kernel.ParseDates(room, data, boundsOf(fields), g.stride(), longest)]
	n := 0
	for ; n < len(room); n++ {
		f := &fields[n*g.width]
		micros, ok := parseClock(data[f.start+kernel.DateBytes : f.end])
		if !ok {
			break
		}
		room[n] = room[n]*calendar.MicrosPerDay + micros
	}
	g.keep(v, n, false)
}

// parseClock reads a space or a T, HH:MM:SS, and perhaps a point and up to six digits.
func parseClock(text []byte) (micros int64, ok bool) {
	const whole, decimals = len(" 05:06:07"), 6
	if len(text) < whole || len(text) > whole+1+decimals || text[0] != ' ' && text[0] != 'T' {
		return 0, false
	}
	// Digits become their values and colons zeros. Adding the limits sets the top bit of any other byte.
	const spelling, limits, tops = 0x30303a30303a3030, 0x767a7f767a7f767d, 0x8080808080808080
	digits := binary.LittleEndian.Uint64(text[1:]) ^ spelling
	pairs := digits * (10<<8 + 1) >> 8
	hours, minutes, seconds := pairs&0xff, pairs>>24&0xff, pairs>>48&0xff
	if (digits|(digits+limits))&tops != 0 || hours > 23 {
		return 0, false
	}
	micros = int64(hours*3600+minutes*60+seconds) * 1e6
	if len(text) == whole {
		return micros, true
	}
	fraction := text[whole+1:]
	if text[whole] != '.' || len(fraction) == 0 || literal.CountDigits(fraction) != len(fraction) {
		return 0, false
	}
	n, _, _ := literal.ParseShort(fraction)
	return micros + n*int128.Pow10(decimals-len(fraction)).Lo, true
}

// appendBooleans takes true and false.
func (g *grid) appendBooleans(v *vector.Vector, data []byte) {
	room, fields, n := g.room(v), g.ahead(0), 0
	for ; n < len(room); n++ {
		f := &fields[n*g.width]
		text := data[f.start:f.end]
		isTrue := string(text) == "true"
		if !isTrue && string(text) != "false" {
			break
		}
		room[n] = int64(kernel.Bit(isTrue))
	}
	g.keep(v, n, false)
}

func (g *grid) appendTexts(v *vector.Vector, data []byte) {
	before, count := len(v.Spans), g.textsAhead()
	v.Spans = vector.Reserve(v.Spans, count)
	room, n, someEmpty := v.Spans[before:][:count], 0, false
	spans := unsafe.Slice((*uint64)(unsafe.SliceData(room)), count)
	for ; n < count; n++ {
		copied, end, empty := kernel.CopyFields(v.Data[:cap(v.Data)], len(v.Data), spans[n:], data, boundsOf(g.ahead(n)), g.stride())
		v.Data, someEmpty = v.Data[:end], someEmpty || empty
		n += copied
		if n == count {
			break
		}
		f := &g.ahead(n)[0]
		text := data[f.start:f.end]
		if len(text) > types.MaxText {
			break
		}
		room[n], someEmpty = vector.MakeSpan(end, len(text)), someEmpty || f.isEmpty()
		v.Data = append(vector.Reserve(v.Data, len(text)+kernel.CopyStep), text...)
	}
	v.Spans = v.Spans[:before+n]
	g.pass(v, n, someEmpty)
}

// textsAhead returns how many of the column's next fields are their values as they stand.
func (g *grid) textsAhead() (n int) {
	emptyEnds := g.empties == emptyEndsRun
	if !g.hasEscapes && !emptyEnds {
		return g.rest()
	}
	for i := g.position; i < len(g.fields); i += g.width {
		if f := &g.fields[i]; f.doubled || emptyEnds && f.isEmpty() {
			break
		}
		n++
	}
	return n
}
