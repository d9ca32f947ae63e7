package ingest

import (
	"bytes"
	"math/bits"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/ingest/locale"
)

// reading is a type that SQL may infer for text, with the order of its dates if the year is not first.
type reading struct {
	kind  types.Kind
	order locale.Order
}

// readings are in the order in which DuckDB prefers them.
var readings = [...]reading{
	{kind: types.Boolean}, {kind: types.BigInt}, {kind: types.HugeInt}, {kind: types.Double}, {kind: types.Time}, {kind: types.UUID},
	{kind: types.Date}, {types.Date, locale.YMD}, {types.Date, locale.DMY}, {types.Date, locale.MDY},
	{kind: types.Timestamp}, {types.Timestamp, locale.YMD}, {types.Timestamp, locale.DMY}, {types.Timestamp, locale.MDY},
	{kind: types.TimestampTZ},
}

// textType is what some texts show of their type. The zero value has seen none.
type textType struct {
	seen    bool
	refused uint16 // bit i is set if a text does not fit readings[i]
}

func (t *textType) merge(other textType) {
	t.seen, t.refused = t.seen || other.seen, t.refused|other.refused
}

// best returns the first reading that fits all texts.
func (t textType) best() reading {
	if i := bits.TrailingZeros16(^t.refused); t.seen && i < len(readings) {
		return readings[i]
	}
	return reading{kind: types.Text}
}

// textProber tries the readings on values. It is for one goroutine.
type textProber struct {
	rules *sqlRules
	// inJSON is set for strings, which are never numbers or truths, and whose times must all be alike.
	inJSON  bool
	scratch vector.Vector
	buffer  [32]byte
}

func (p *textProber) add(t *textType, text []byte) {
	t.seen = true
	for open := ^t.refused & (1<<len(readings) - 1); open != 0; open &= open - 1 {
		if i := bits.TrailingZeros16(open); !p.fits(readings[i], text) {
			t.refused |= 1 << i
		}
	}
}

func (p *textProber) fits(r reading, text []byte) bool {
	p.scratch.Reset(types.Of(r.kind))
	trimmed := bytes.Trim(text, " ")
	switch r.kind {
	case types.Boolean:
		return !p.inJSON && word(text)&anyBoolean != 0
	case types.BigInt, types.HugeInt:
		return !p.inJSON && isPlainInteger(trimmed) && p.parses(text)
	case types.Double:
		return !p.inJSON && isPlainNumber(trimmed) && p.parses(text) && (len(trimmed) <= types.MaxPrecision || !isPlainInteger(trimmed))
	case types.UUID:
		return p.inJSON && isUUIDShaped(text) && p.parses(text)
	case types.Time:
		return bytes.IndexByte(text, ':') > 0 && len(bytes.Trim(trimmed, "0123456789:.")) == 0 && p.parses(text)
	}
	return p.fitsDate(r, trimmed)
}

func (p *textProber) parses(text []byte) bool { return literal.AppendExact(&p.scratch, text) == nil }

func (p *textProber) fitsDate(r reading, text []byte) bool {
	format := p.rules.timestampFormat
	if r.kind == types.Date {
		format = p.rules.dateFormat
	}
	switch {
	case format != nil:
		return r.order == "" && (r.kind == types.Date || r.kind == format.call.Type.Kind) && format.append(&p.scratch, text) == nil
	case literal.CountDigits(text) == 0:
		return false
	case p.inJSON && bytes.ContainsAny(text[:min(len(text), len("2006-"))], "/."):
		return false
	case r.order != "":
		text = inOrderOf(p.buffer[:0], text, r.order)
	}
	if !hasYear(text) {
		return false
	}
	timed, zoned := len(text) > len("2006-01-02"), hasZone(text)
	if p.inJSON && timed && bytes.Count(text, []byte(":")) < 2 {
		return false // it has no seconds
	}
	switch r.kind {
	case types.Date:
		return !timed && p.parses(text)
	case types.Timestamp:
		return !zoned && (timed || !p.inJSON) && p.parses(text)
	}
	return (zoned || !p.inJSON) && p.parses(text)
}

// isPlainInteger leaves out +5 and 007, which may be codes.
func isPlainInteger(text []byte) bool {
	if digits, ok := bytes.CutPrefix(text, []byte("0x")); ok {
		return len(digits) > 0
	}
	digits := bytes.TrimPrefix(text, []byte("-"))
	return len(digits) > 0 && literal.CountDigits(digits) == len(digits) && (text[0] != '0' || len(text) == 1)
}

func isPlainNumber(text []byte) bool {
	leadingZero := len(text) > 1 && text[0] == '0' && literal.IsDigit(text[1])
	return len(text) > 0 && text[0] != '+' && !leadingZero && bytes.IndexByte(text, '_') < 0
}
