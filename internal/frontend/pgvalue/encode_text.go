package pgvalue

import (
	"bytes"
	"encoding/hex"
	"math"
	"strconv"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/timezone"
	"github.com/scand-db/scand/internal/data/tojson"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/pgtype"
)

const (
	// ourEra follows the date, and theirEra the whole value, in the years before 1.
	ourEra   = " (BC)"
	theirEra = " BC"

	microsPerSecond = 1_000_000
	// evenOffsetsFrom is the start of 1973, since when every zone's offset is in whole minutes.
	evenOffsetsFrom = 1096 * calendar.MicrosPerDay
)

// textSpellings has the types whose text is not the same as ours.
var textSpellings = map[pgtype.OID]spelling{
	pgtype.Bool:        func(dst []byte, v *vector.Vector, row int) []byte { return append(dst, "ft"[v.Ints[row]&1]) },
	pgtype.Numeric:     tojson.AppendExact,
	pgtype.Float4:      floatText,
	pgtype.Float8:      floatText,
	pgtype.Date:        dateText,
	pgtype.Timestamp:   dateText,
	pgtype.TimestampTZ: instantText,
	pgtype.Interval:    intervalText,
	pgtype.Bytea: func(dst []byte, v *vector.Vector, row int) []byte {
		return hex.AppendEncode(append(dst, `\x`...), v.Text(row))
	},
}

func floatText(dst []byte, v *vector.Vector, row int) []byte {
	f, bits := v.Floats[row], 64
	least, beyond := 1e-4, 1e15 // of what needs no exponent
	if v.Type.Kind == types.Real {
		bits = 32
		least, beyond = float64(float32(least)), 1e6
	}
	switch size := math.Abs(f); {
	case math.IsInf(f, 1):
		return append(dst, "Infinity"...)
	case math.IsInf(f, -1):
		return append(dst, "-Infinity"...)
	case size >= beyond || size < least && f != 0:
		return strconv.AppendFloat(dst, f, 'e', -1, bits)
	}
	return strconv.AppendFloat(dst, f, 'f', -1, bits)
}

func dateText(dst []byte, v *vector.Vector, row int) []byte {
	text := literal.Format(dst, v, row)
	if v.Ints[row] >= 0 {
		return text
	}
	return moveEra(text, len(dst))
}

// moveEra respells the value that starts at an offset and ends text.
func moveEra(text []byte, start int) []byte {
	at := bytes.Index(text[start:], []byte(ourEra))
	if at < 0 {
		return text
	}
	at += start
	return append(append(text[:at], text[at+len(ourEra):]...), theirEra...)
}

// instantText gives an offset its seconds, without which the text would name another instant.
func instantText(dst []byte, v *vector.Vector, row int) []byte {
	text := literal.Format(dst, v, row)
	if v.Ints[row] >= evenOffsetsFrom {
		return text
	}
	if offset := timezone.Named(v.Type.Param).Offset(v.Ints[row]); offset%(60*microsPerSecond) != 0 {
		text = text[:bytes.LastIndexAny(text, "+-")]
		text = appendClock(text, offset, true)
	}
	return moveEra(text, len(dst))
}

// appendClock appends a length of time as hours, minutes and seconds.
func appendClock(dst []byte, micros int64, plus bool) []byte {
	switch {
	case micros < 0:
		dst = append(dst, '-')
	case plus:
		dst = append(dst, '+')
	}
	micros = max(micros, -micros)
	seconds := micros / microsPerSecond
	if seconds < 10*3600 {
		dst = append(dst, '0')
	}
	dst = strconv.AppendInt(dst, seconds/3600, 10)
	for _, n := range [...]int64{seconds / 60 % 60, seconds % 60} {
		dst = append(dst, ':', byte('0'+n/10), byte('0'+n%10))
	}
	if micros%microsPerSecond == 0 {
		return dst
	}
	// The leading 1 keeps the fraction's zeros, and gives way to the point.
	point := len(dst)
	dst = strconv.AppendInt(dst, microsPerSecond+micros%microsPerSecond, 10)
	dst[point] = '.'
	return bytes.TrimRight(dst, "0")
}

// intervalText writes the style "postgres", in which a positive part after a negative one has a sign.
func intervalText(dst []byte, v *vector.Vector, row int) []byte {
	span, start := calendar.Unpack(v.Int128(row)), len(dst)
	afterNegative := false
	for i, n := range [...]int64{span.Months / 12, span.Months % 12, span.Days} {
		if n == 0 {
			continue
		}
		if afterNegative && n > 0 {
			dst = append(dst, '+')
		}
		dst = append(strconv.AppendInt(dst, n, 10), [...]string{" year", " mon", " day"}[i]...)
		if n != 1 {
			dst = append(dst, 's')
		}
		dst = append(dst, ' ')
		afterNegative = n < 0
	}
	if span.Micros == 0 && len(dst) > start {
		return dst[:len(dst)-1]
	}
	return appendClock(dst, span.Micros, afterNegative)
}
