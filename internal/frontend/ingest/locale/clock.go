package locale

import (
	"bytes"
	"time"
)

// clock is the time of day after a date.
type clock struct {
	timed    bool
	seconds  int // since midnight
	fraction []byte
	offset   int // seconds east of UTC
}

// HasOffset reports whether the time is in a zone other than UTC.
func (k *clock) HasOffset() bool { return k.offset != 0 }

// readTime reads 15:05, 3:05:00.25 PM, 3 PM or 15.05.00 and, if basic, 1505 or 150500.
func (k *clock) readTime(c *cursor, basic bool) bool {
	hour, digits := c.number()
	minute, second, ok := 0, 0, digits == 1 || digits == 2
	hasSeconds, needsHalf := false, false
	switch {
	case basic && digits == 4:
		hour, minute, ok = hour/100, hour%100, true
	case basic && digits == 6:
		hour, minute, second, hasSeconds, ok = hour/10000, hour/100%100, hour%100, true, true
	case ok && c.skip(":"):
		minute, ok = c.sexagesimal()
		hasSeconds = ok && c.skip(":")
		if hasSeconds {
			second, ok = c.sexagesimal()
		}
	case ok && c.skip("."):
		minute, ok = c.sexagesimal()
		hasSeconds = ok && c.skip(".")
		second, ok = c.sexagesimal()
		ok = ok && hasSeconds
	default:
		needsHalf = true
	}
	if hasSeconds && (c.skip(".") || c.skip(",")) {
		n := CountDigits(*c)
		k.fraction, *c, ok = (*c)[:n], (*c)[n:], ok && n > 0
	}
	hour, hasHalf := readHalf(c, hour)
	k.timed, k.seconds = true, (hour*60+minute)*60+second
	return ok && hour < 24 && minute < 60 && second < 60 && (hasHalf || !needsHalf)
}

// readHalf reads any AM or PM that suits hour, and returns the hour of the day.
func readHalf(c *cursor, hour int) (_ int, found bool) {
	c.skipAny(" ")
	c.skip("\u202f")
	if hour < 1 || hour > 12 {
		return hour, false
	}
	half := c.name(halves)
	if half == 0 {
		return hour, false
	}
	c.skipAny(" ")
	return hour%12 + 12*(half-1), true
}

// readZone reads any zone. A name other than UTC's is passed only after an offset, since
// alone it is ambiguous: IST is in India, Ireland and Israel.
func (k *clock) readZone(c *cursor) bool {
	named := c.skip("Z") || c.skip("z") || c.skip("UTC") || c.skip("GMT")
	sign := 1
	if c.skip("-") {
		sign = -1
	} else if !c.skip("+") {
		if named {
			skipZoneRemark(c)
		}
		return true
	}
	hours, digits := c.number()
	minutes, ok := 0, digits == 2 || digits == 1 && named
	if digits == 4 {
		hours, minutes, ok = hours/100, hours%100, hours%100 < 60
	} else if ok && c.skip(":") {
		minutes, ok = c.sexagesimal()
	}
	k.offset = sign * (hours*60 + minutes) * 60
	skipZoneName(c)
	skipZoneRemark(c)
	return ok && hours < 24
}

// skipZoneName passes what Go prints after an offset: CET or -03, and m=+0.25 for its monotonic clock.
func skipZoneName(c *cursor) {
	rest := *c
	if !rest.skip(" ") {
		return
	}
	switch {
	case rest.skip("+") || rest.skip("-"):
		if _, digits := rest.number(); digits != 2 && digits != 4 {
			return
		}
	case rest.skipLetters() < len("CET"):
		return
	}
	if rest.skip(" m=+") || rest.skip(" m=-") {
		rest = bytes.TrimLeft(rest, "0123456789.")
	}
	*c = rest
}

// skipZoneRemark passes JavaScript's (Central European Time) or Java's [Europe/Paris].
func skipZoneRemark(c *cursor) {
	rest := *c
	rest.skip(" ")
	if rest.skip("(") && bytes.HasSuffix(rest, []byte(")")) || rest.skip("[") && bytes.HasSuffix(rest, []byte("]")) {
		*c = nil
	}
}

// appendTime spells t, which holds the date and the seconds of k.
func (k *clock) appendTime(dst []byte, t time.Time, toUTC bool) []byte {
	if toUTC {
		t = t.Add(-time.Duration(k.offset) * time.Second)
	}
	dst = t.AppendFormat(dst, time.DateTime)
	if len(k.fraction) > 0 {
		dst = append(append(dst, '.'), k.fraction...)
	}
	if toUTC || k.offset == 0 {
		return dst
	}
	return t.In(time.FixedZone("", k.offset)).AppendFormat(dst, "-07:00")
}
