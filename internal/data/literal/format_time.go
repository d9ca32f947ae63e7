package literal

import (
	"bytes"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/timezone"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

func init() {
	forms[types.Date] = form{appendDate, func(dst []byte, v *vector.Vector, row int) []byte { return formatDate(dst, v.Ints[row]) }}
	forms[types.Timestamp] = form{appendTimestamp, func(dst []byte, v *vector.Vector, row int) []byte { return formatTimestamp(dst, v.Ints[row]) }}
	forms[types.Time] = form{appendTime, func(dst []byte, v *vector.Vector, row int) []byte { return formatClock(dst, uint64(v.Ints[row])) }}
	forms[types.TimestampTZ] = form{appendInstant, formatInstant}
	forms[types.Interval] = form{
		func(v *vector.Vector, text []byte, _ bool) error { return appendInterval(v, text) },
		func(dst []byte, v *vector.Vector, row int) []byte {
			return formatInterval(dst, calendar.Unpack(v.Int128(row)))
		},
	}
}

func formatDate(dst []byte, days int64) []byte {
	year, month, day := calendar.Civil(days)
	era := ""
	if year < 1 {
		year, era = 1-year, " (BC)"
	}
	dst = formatPadded(dst, uint64(year), 4)
	return append(formatPair(formatPair(dst, '-', month), '-', day), era...)
}

func formatPair(dst []byte, separator byte, n int) []byte {
	return append(dst, separator, byte('0'+n/10), byte('0'+n%10))
}

func formatTimestamp(dst []byte, moment int64) []byte {
	days, micros := calendar.Split(moment)
	return formatClock(append(formatDate(dst, days), ' '), uint64(micros))
}

func formatInstant(dst []byte, v *vector.Vector, row int) []byte {
	offset := timezone.Named(v.Type.Param).Offset(v.Ints[row])
	// The local time of the last instants is beyond every timestamp.
	days, micros := calendar.Split(v.Ints[row])
	carried, micros := calendar.Split(micros + offset)
	return FormatOffset(formatClock(append(formatDate(dst, days+carried), ' '), uint64(micros)), offset)
}

// FormatOffset appends an offset from UTC, which is in microseconds, as hours and any minutes.
func FormatOffset(dst []byte, offset int64) []byte {
	sign, minutes := byte('+'), int(offset/(60*microsPerSecond))
	if minutes < 0 {
		sign, minutes = '-', -minutes
	}
	dst = formatPair(dst, sign, minutes/60)
	if minutes%60 == 0 {
		return dst
	}
	return formatPair(dst, ':', minutes%60)
}

func formatClock(dst []byte, micros uint64) []byte {
	seconds, fraction := int(micros/microsPerSecond), micros%microsPerSecond
	dst = formatPadded(dst, uint64(seconds/3600), 2)
	dst = formatPair(formatPair(dst, ':', seconds/60%60), ':', seconds%60)
	if fraction == 0 {
		return dst
	}
	return bytes.TrimRight(formatPadded(append(dst, '.'), fraction, 6), "0")
}
