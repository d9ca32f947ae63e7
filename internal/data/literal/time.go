package literal

import (
	"math"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/vector"
)

const (
	microsPerSecond = 1_000_000
	// maxTimestampDay is the last day on which microseconds fit 64 bits.
	maxTimestampDay = math.MaxInt64 / calendar.MicrosPerDay
)

// dateTime is a date with whatever followed it.
type dateTime struct {
	days   int64
	micros int64 // since midnight, up to a whole day
	zoned  bool  // a zone other than UTC was given; a cast ignores it
}

func appendDate(v *vector.Vector, text []byte, exact bool) error {
	if days, ok := ParseISODate(text); ok {
		v.AppendInt(days)
		return nil
	}
	m, ok := parseDateTime(text)
	switch {
	case !ok:
		return mismatch(text, v.Type, "")
	case exact && m.micros != 0:
		return mismatch(text, v.Type, "it has a time of day")
	}
	v.AppendInt(m.days)
	return nil
}

func appendTimestamp(v *vector.Vector, text []byte, exact bool) error {
	m, ok := parseDateTime(text)
	midnight := m.days * calendar.MicrosPerDay
	switch {
	case !ok || m.days < -maxTimestampDay || m.days > maxTimestampDay || midnight >= math.MaxInt64-m.micros:
		return mismatch(text, v.Type, "")
	case exact && m.zoned:
		return mismatch(text, v.Type, "it has a time zone other than UTC")
	}
	v.AppendInt(midnight + m.micros)
	return nil
}

// ParseISODate reads exactly YYYY-MM-DD, and leaves any other spelling to Append.
func ParseISODate(s []byte) (days int64, ok bool) {
	if len(s) != 10 || s[4] != '-' || s[7] != '-' {
		return 0, false
	}
	y0, y1, y2, y3 := s[0]-'0', s[1]-'0', s[2]-'0', s[3]-'0'
	m0, m1, d0, d1 := s[5]-'0', s[6]-'0', s[8]-'0', s[9]-'0'
	if y0 > 9 || y1 > 9 || y2 > 9 || y3 > 9 || m0 > 9 || m1 > 9 || d0 > 9 || d1 > 9 {
		return 0, false
	}
	return dayOf(int(y0*10+y1)*100+int(y2*10+y3), int(m0*10+m1), int(d0*10+d1))
}

func dayOf(year, month, day int) (days int64, ok bool) {
	if !calendar.IsDate(year, month, day) {
		return 0, false
	}
	days = calendar.Days(year, month, day)
	return days, calendar.MinDay <= days && days <= calendar.MaxDay
}

func parseDateTime(text []byte) (m dateTime, ok bool) {
	c := trim(text)
	if m.days, ok = c.date(); !ok {
		return dateTime{}, IsWord(trim(text), "epoch")
	}
	if len(c) == 0 {
		return m, true
	}
	if !c.skipByte('T') && !c.skipByte(' ') {
		return m, false
	}
	c.skipSpace()
	if m.micros, ok = c.clock(); !ok {
		return m, false
	}
	m.zoned, ok = c.zone()
	return m, ok && len(c) == 0
}

func (c *Cursor) date() (days int64, ok bool) {
	negative := c.skipByte('-')
	year, ok := c.unsigned(1, 9)
	if !ok || len(*c) == 0 {
		return 0, false
	}
	separator := (*c)[0]
	if !c.skipByte('-') && !c.skipByte('/') && !c.skipByte('\\') && !c.skipByte(' ') {
		return 0, false
	}
	month, _ := c.unsigned(1, 2)
	if !c.skipByte(separator) {
		return 0, false
	}
	day, _ := c.unsigned(1, 2)
	switch {
	case negative:
		year = -year
	case year > 0 && c.skipWord(" (bc)"):
		year = 1 - year
	}
	return dayOf(year, month, day)
}

// clock reads a time of day, cutting what is finer than a microsecond.
func (c *Cursor) clock() (micros int64, ok bool) {
	hour, ok := c.unsigned(1, 2)
	if !ok || !c.skipByte(':') {
		return 0, false
	}
	micros, ok = c.withinHour()
	micros += int64(hour) * 3600 * microsPerSecond
	return micros, ok && micros <= calendar.MicrosPerDay
}

// withinHour reads the minutes, and perhaps the seconds, of a time.
func (c *Cursor) withinHour() (micros int64, ok bool) {
	minute, ok := c.unsigned(1, 2)
	second := 0
	if ok && c.skipByte(':') {
		second, ok = c.unsigned(1, 2)
		if ok && c.skipByte('.') {
			for unit := int64(microsPerSecond / 10); len(*c) > 0 && IsDigit((*c)[0]); unit /= 10 {
				micros += unit * int64((*c)[0]-'0')
				*c = (*c)[1:]
			}
		}
	}
	micros += int64(minute*60+second) * microsPerSecond
	return micros, (ok || len(*c) == 0) && minute < 60 && second < 60
}

// zone reads an optional offset or zone name, and reports whether it is not UTC.
func (c *Cursor) zone() (zoned, ok bool) {
	if len(*c) == 0 || c.skipByte('Z') {
		return false, true
	}
	named := c.skipByte(' ')
	if c.skipByte('+') || c.skipByte('-') {
		offset, ok := c.unsigned(2, 2)
		for i := 0; i < 2 && ok && len(*c) > 0; i++ {
			var part int
			c.skipByte(':')
			part, ok = c.unsigned(2, 2)
			offset += part
		}
		return offset != 0, ok
	}
	name := *c
	c.Run(isZoneByte)
	// DuckDB takes PM for a zone and ignores it, which is twelve hours wrong.
	return !IsWord(name, "utc", "gmt", "z"), named && !IsWord(name, "am", "pm")
}

func isZoneByte(c byte) bool {
	return IsLetter(c) || IsDigit(c) || c == '_' || c == '/' || c == '+' || c == '-'
}
