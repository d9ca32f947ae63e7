package literal

import (
	"bytes"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

func init() {
	forms[types.Date] = form{appendDate, func(dst []byte, v *vector.Vector, row int) []byte { return formatDate(dst, v.Ints[row]) }}
	forms[types.Timestamp] = form{appendTimestamp, func(dst []byte, v *vector.Vector, row int) []byte { return formatTimestamp(dst, v.Ints[row]) }}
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

func formatClock(dst []byte, micros uint64) []byte {
	seconds, fraction := int(micros/microsPerSecond), micros%microsPerSecond
	dst = formatPadded(dst, uint64(seconds/3600), 2)
	dst = formatPair(formatPair(dst, ':', seconds/60%60), ':', seconds%60)
	if fraction == 0 {
		return dst
	}
	return bytes.TrimRight(formatPadded(append(dst, '.'), fraction, 6), "0")
}
