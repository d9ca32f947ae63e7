package spelling

import "time"

// clock is the time of day after a date.
type clock struct {
	timed    bool
	seconds  int // since midnight
	fraction []byte
	offset   int // seconds east of UTC
}

// HasOffset reports whether the time is in a zone other than UTC.
func (k *clock) HasOffset() bool { return k.offset != 0 }

// readTime takes all that is left of c.
func (k *clock) readTime(c *cursor) bool {
	hour, digits := c.number()
	if digits == 0 || digits > 2 || hour > 23 || !c.skip(":") {
		return false
	}
	minute, ok := c.sexagesimal()
	second := 0
	if ok && c.skip(":") {
		if second, ok = c.sexagesimal(); ok && (c.skip(".") || c.skip(",")) {
			n := CountDigits(*c)
			k.fraction, *c, ok = (*c)[:n], (*c)[n:], n > 0
		}
	}
	c.skipAny(" ")
	c.skip("\u202f")
	if half := c.name(halves); half > 0 {
		ok = ok && 1 <= hour && hour <= 12
		hour = hour%12 + 12*(half-1)
		c.skipAny(" ")
	}
	k.timed, k.seconds = true, (hour*60+minute)*60+second
	return ok && k.readZone(c) && len(*c) == 0
}

func (k *clock) readZone(c *cursor) bool {
	_ = c.skip("Z") || c.skip("UTC") || c.skip("GMT")
	sign := 1
	if c.skip("-") {
		sign = -1
	} else if !c.skip("+") {
		return true
	}
	hours, digits := c.number()
	minutes, ok := 0, digits == 2
	if digits == 4 {
		hours, minutes, ok = hours/100, hours%100, hours%100 < 60
	} else if ok && c.skip(":") {
		minutes, ok = c.sexagesimal()
	}
	k.offset = sign * (hours*60 + minutes) * 60
	return ok && hours < 24
}

// appendTime spells t, which holds the date and the seconds of k.
func (k *clock) appendTime(dst []byte, t time.Time, toUTC bool) []byte {
	if toUTC {
		t = t.Add(-time.Duration(k.offset) * time.Second)
	}
	if dst = t.AppendFormat(dst, time.DateTime); len(k.fraction) > 0 {
		dst = append(append(dst, '.'), k.fraction...)
	}
	if toUTC || k.offset == 0 {
		return dst
	}
	return t.In(time.FixedZone("", k.offset)).AppendFormat(dst, "-07:00")
}
