package literal

import (
	"errors"
	"fmt"
	"math"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/timezone"
	"github.com/scand-db/scand/internal/data/types"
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
	zone
}

// zone is what follows a time of day: an offset, a name or nothing.
type zone struct {
	hasOffset bool
	offset    int64 // in microseconds
	name      []byte
}

// isForeign reports whether a zone other than UTC was given. A cast to a type without a zone ignores it.
func (z zone) isForeign() bool { return z.offset != 0 || z.name != nil }

// ErrOffset is why AppendExact refuses a time whose zone the type has no place for.
var ErrOffset = errors.New("it has a time zone other than UTC")

// HasOffset reports whether text is a timestamp or a time in a zone other than UTC, which a
// cast to DATE, TIME or TIMESTAMP drops.
func HasOffset(text []byte) bool {
	m, ok := parseTime(text)
	return ok && m.isForeign()
}

func refuseOffset(text []byte, t types.Type) error {
	return fmt.Errorf("%s is not %s: %w", Quote(text), t, ErrOffset)
}

// local returns the date and the time as written, and false if no timestamp holds them.
func (m dateTime) local() (int64, bool) {
	midnight := m.days * calendar.MicrosPerDay
	return midnight + m.micros, m.days >= -maxTimestampDay && m.days <= maxTimestampDay && midnight < math.MaxInt64-m.micros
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
	local, fits := m.local()
	switch {
	case !ok || !fits:
		return mismatch(text, v.Type, "")
	case exact && m.isForeign():
		return refuseOffset(text, v.Type)
	}
	v.AppendInt(local)
	return nil
}

// appendInstant reads a time without a zone in the zone of v's type.
func appendInstant(v *vector.Vector, text []byte, _ bool) (err error) {
	m, ok := parseDateTime(text)
	local, fits := m.local()
	if !ok || !fits {
		return mismatch(text, v.Type, "")
	}
	z := timezone.Named(v.Type.Param)
	if m.name != nil {
		if z, err = timezone.Find(string(m.name)); err != nil {
			return mismatch(text, v.Type, err.Error())
		}
	}
	if !m.hasOffset {
		m.offset = z.LocalOffset(local)
	}
	instant, fits := timezone.Shift(local, -m.offset)
	if !fits {
		return mismatch(text, v.Type, "")
	}
	v.AppendInt(instant)
	return nil
}

func appendTime(v *vector.Vector, text []byte, exact bool) error {
	m, ok := parseTimeAlone(text)
	dated := !ok
	if dated {
		m, ok = parseDateTime(text)
		m.micros %= calendar.MicrosPerDay
	}
	switch {
	case !ok:
		return mismatch(text, v.Type, "")
	case exact && dated:
		return mismatch(text, v.Type, "it has a date")
	case exact && m.isForeign():
		return refuseOffset(text, v.Type)
	}
	v.AppendInt(m.micros)
	return nil
}

// parseTime reads a time of day, with or without a date.
func parseTime(text []byte) (dateTime, bool) {
	if m, ok := parseDateTime(text); ok {
		return m, true
	}
	return parseTimeAlone(text)
}

func parseTimeAlone(text []byte) (m dateTime, ok bool) {
	c := trim(text)
	if m.micros, ok = c.clock(); !ok {
		return m, false
	}
	m.zone, ok = c.zone()
	return m, ok && len(c) == 0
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
		return dateTime{zone: zone{hasOffset: true}}, IsWord(trim(text), "epoch")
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
	m.zone, ok = c.zone()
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

// zone reads an optional offset or zone name.
func (c *Cursor) zone() (z zone, ok bool) {
	if len(*c) == 0 {
		return z, true
	}
	named := c.skipByte(' ')
	if !named || c.atSign() {
		z.offset, z.hasOffset = c.Offset()
		return z, z.hasOffset
	}
	name := c.ZoneName()
	if IsWord(name, "utc", "gmt", "z") {
		return zone{hasOffset: true}, true
	}
	// DuckDB takes PM for a zone and ignores it, which is twelve hours wrong.
	return zone{name: name}, !IsWord(name, "am", "pm")
}

func (c *Cursor) atSign() bool { return len(*c) > 0 && ((*c)[0] == '+' || (*c)[0] == '-') }

// ZoneName reads what may be the name of a zone.
func (c *Cursor) ZoneName() []byte { return c.Run(isZoneByte) }

// Offset reads Z, or a sign and hours and perhaps minutes and seconds. It returns microseconds.
func (c *Cursor) Offset() (micros int64, ok bool) {
	if !c.atSign() {
		return 0, c.skipByte('Z')
	}
	negative := c.sign()
	hours, ok := c.unsigned(2, 2)
	seconds := hours * 3600
	for unit := 60; unit > 0 && ok && (c.skipByte(':') || CountDigits(*c) > 0); unit /= 60 {
		var part int
		part, ok = c.unsigned(2, 2)
		seconds += part * unit
	}
	if negative {
		seconds = -seconds
	}
	return int64(seconds) * microsPerSecond, ok
}

func isZoneByte(c byte) bool {
	return IsLetter(c) || IsDigit(c) || c == '_' || c == '/' || c == '+' || c == '-'
}
