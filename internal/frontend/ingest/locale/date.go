package locale

import (
	"bytes"
	"cmp"
	"strings"
	"time"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/literal"
)

// Order is that of day, month and year in a date of three numbers.
type Order string

// The orders.
const (
	DMY Order = "dmy"
	MDY Order = "mdy"
	YMD Order = "ymd"
)

// UsualFirstYear makes 68 the year 2068 and 69 the year 1969, as in POSIX.
const UsualFirstYear = 1969

// maxDigits is the longest number that is read as a field of a date.
const maxDigits = 9

// The names are English. Each may be cut to three letters or, like Sept, to four.
var (
	months   = strings.Fields("january february march april may june july august september october november december")
	weekdays = strings.Fields("monday tuesday wednesday thursday friday saturday sunday")
	halves   = []string{"am", "pm"}
)

// DateStyle is what the text of a date leaves open.
type DateStyle struct {
	Order     Order
	FirstYear int  // the earliest that two digits stand for; 0 is UsualFirstYear
	ToUTC     bool // a time with an offset is converted
}

// Date is a date, perhaps with a time, taken apart but not yet given a meaning.
type Date struct {
	// Order is empty unless the spelling settles it, as a month's name does.
	Order     Order
	Separator byte // the first between its fields
	ShortYear bool // no field has four digits

	fields, digits [3]int
	compact        bool // it has no separators
	runOn          bool // it is compact, and has a time without ISO 8601's T
	clock
}

// ReadDate reads text such as 31/01/2024, Jan 31, 2024 3:05 PM, 2024年1月31日 or
// 31/Jan/2024:15:05:00 +0100. The result refers to text.
func ReadDate(text []byte) (d Date, ok bool) {
	c := literal.Cursor(narrowed(text))
	if readName(&c, weekdays) > 0 {
		skipAny(&c, ", ")
	}
	if d.readYearLast(c) {
		return d, true
	}
	d = Date{}
	if ok = d.readCompact(&c) || d.readFields(&c); !ok || len(c) == 0 {
		return d, ok
	}
	if !d.compact && len(c) == len("-07:00") && c[0] == '-' {
		return d, false // XML's date with an offset
	}
	iso := c.Skip("T") || c.Skip("t")
	separated := iso || c.Skip(" at ") || c.Skip(", at ") || c.Skip(":") || c.Skip("-") || c.Skip("_") || skipAny(&c, ", ")
	d.runOn = d.compact && !iso
	return d, (separated || d.Separator == 0) && d.readTime(&c, iso || d.compact) && d.readZone(&c) && len(c) == 0
}

// VersionLike reports whether d is like 2024.01.15, as some programs number their versions.
func (d *Date) VersionLike() bool {
	return d.Separator == '.' && d.digits[0] == 4 && d.digits[1] > 0 && !d.timed
}

// CodeLike reports whether d is spelled as codes are more often than dates: 2024.1.2 or 20240131-1015.
func (d *Date) CodeLike() bool {
	return d.runOn || d.VersionLike() && min(d.digits[1], d.digits[2]) == 1
}

// readYearLast reads what C, date and git print: Jan 31 15:05:00 2024, with any zone before or after the year.
func (d *Date) readYearLast(c literal.Cursor) bool {
	d.fields[0] = readName(&c, months)
	if d.fields[0] == 0 || !skipAny(&c, " ") {
		return false
	}
	d.fields[1], d.digits[1] = c.Number(maxDigits)
	if !c.Skip(" ") || !d.readTime(&c, false) {
		return false
	}
	zoneFirst := literal.CountDigits(c) == 0
	if zoneFirst && !d.readZone(&c) {
		return false
	}
	c.Skip(" ")
	d.fields[2], d.digits[2] = c.Number(maxDigits)
	d.Order, d.Separator = MDY, ' '
	c.Skip(" ")
	return d.digits[2] == 4 && (zoneFirst || d.readZone(&c)) && len(c) == 0
}

// readCompact reads 20240131, which the digits of a time may follow at once.
func (d *Date) readCompact(c *literal.Cursor) bool {
	const length = len("20060102")
	if n := literal.CountDigits(*c); n != length && n != len("20060102150405") {
		return false
	}
	n, _ := c.Number(length)
	d.fields, d.digits, d.Order, d.compact = [3]int{n / 10000, n / 100 % 100, n % 100}, [3]int{4, 2, 2}, YMD, true
	return true
}

func (d *Date) readFields(c *literal.Cursor) bool {
	named := -1
	for i := range d.fields {
		d.fields[i], d.digits[i] = c.Number(maxDigits)
		if d.digits[i] == 0 {
			d.fields[i] = readName(c, months)
			if d.fields[i] == 0 || named >= 0 {
				return false
			}
			named = i
		}
		if !d.readSeparator(c, i, named >= 0) {
			return false
		}
	}
	d.ShortYear = d.digits[0] != 4 && d.digits[2] != 4
	switch {
	case d.digits[0] == 4:
		d.Order = YMD
	case named == 0:
		d.Order = MDY
	case named == 1:
		d.Order = DMY
	}
	return named != 2 && (named >= 0 || d.Separator != ' ')
}

// readSeparator reads what follows field i. Numbers alone have one separator twice.
func (d *Date) readSeparator(c *literal.Cursor, i int, named bool) bool {
	if d.Separator == 0 && d.digits[0] == 4 && c.Skip([]string{"年", "月", "日"}[i]) || i == 2 {
		return true
	}
	_ = c.Skip("st") || c.Skip("nd") || c.Skip("rd") || c.Skip("th")
	if len(*c) == 0 {
		return false
	}
	before, separator := len(*c), (*c)[0]
	if !skipAny(c, "/-., ") && (d.digits[0] != 4 || !c.Skip(":")) { // cameras write 2024:01:31
		return false
	}
	if i == 0 {
		d.Separator = separator
	}
	return named || i == 0 || separator == d.Separator && separator != ',' && len(*c) == before-1
}

// Append appends the plain form of d, or returns false if there is no such day.
func (d *Date) Append(dst []byte, style DateStyle) ([]byte, bool) {
	y, m, day := 2, 1, 0
	switch cmp.Or(d.Order, style.Order) {
	case MDY:
		m, day = 0, 1
	case YMD:
		y, day = 0, 2
	}
	year, first := d.fields[y], cmp.Or(style.FirstYear, UsualFirstYear)
	if d.digits[y] == 2 {
		year = first + (year-first%100+100)%100
	}
	if d.digits[y] != 2 && d.digits[y] != 4 || d.digits[m] > 2 || d.digits[day] > 2 || !calendar.IsDate(year, d.fields[m], d.fields[day]) {
		return dst, false
	}
	t := time.Date(year, time.Month(d.fields[m]), d.fields[day], 0, 0, d.seconds, 0, time.UTC)
	if !d.timed {
		return t.AppendFormat(dst, time.DateOnly), true
	}
	return d.appendTime(dst, t, style.ToUTC), true
}

// clock is the time of day after a date.
type clock struct {
	timed    bool
	seconds  int // since midnight
	fraction []byte
	zoned    bool
	offset   int // seconds east of UTC
}

// HasZone reports whether the time has any zone, even UTC.
func (k *clock) HasZone() bool { return k.zoned }

// HasOffset reports whether the time is in a zone other than UTC.
func (k *clock) HasOffset() bool { return k.offset != 0 }

// readTime reads 15:05, 3:05:00.25 PM, 3 PM or 15.05.00 and, if basic, 1505 or 150500.
func (k *clock) readTime(c *literal.Cursor, basic bool) bool {
	hour, digits := c.Number(maxDigits)
	minute, second, ok := 0, 0, digits == 1 || digits == 2
	hasSeconds, needsHalf := false, false
	switch {
	case basic && digits == 4:
		hour, minute, ok = hour/100, hour%100, true
	case basic && digits == 6:
		hour, minute, second, hasSeconds, ok = hour/10000, hour/100%100, hour%100, true, true
	case ok && c.Skip(":"):
		minute, ok = readSexagesimal(c)
		hasSeconds = ok && c.Skip(":")
		if hasSeconds {
			second, ok = readSexagesimal(c)
		}
	case ok && c.Skip("."):
		minute, ok = readSexagesimal(c)
		hasSeconds = ok && c.Skip(".")
		second, ok = readSexagesimal(c)
		ok = ok && hasSeconds
	default:
		needsHalf = true
	}
	if hasSeconds && (c.Skip(".") || c.Skip(",")) {
		k.fraction = c.Run(literal.IsDigit)
		ok = ok && len(k.fraction) > 0
	}
	hour, hasHalf := readHalf(c, hour)
	k.timed, k.seconds = true, (hour*60+minute)*60+second
	return ok && hour < 24 && minute < 60 && second < 60 && (hasHalf || !needsHalf)
}

// readHalf reads any AM or PM that suits hour, and returns the hour of the day.
func readHalf(c *literal.Cursor, hour int) (_ int, found bool) {
	skipAny(c, " ")
	c.Skip("\u202f")
	if hour < 1 || hour > 12 {
		return hour, false
	}
	half := readName(c, halves)
	if half == 0 {
		return hour, false
	}
	skipAny(c, " ")
	return hour%12 + 12*(half-1), true
}

// readZone reads any zone. A name other than UTC's is passed only after an offset, since
// alone it is ambiguous: IST is in India, Ireland and Israel.
func (k *clock) readZone(c *literal.Cursor) bool {
	named := c.Skip("Z") || c.Skip("z") || c.Skip("UTC") || c.Skip("GMT")
	sign := 1
	if c.Skip("-") {
		sign = -1
	} else if !c.Skip("+") {
		k.zoned = named
		if named {
			skipZoneRemark(c)
		}
		return true
	}
	hours, digits := c.Number(maxDigits)
	minutes, ok := 0, digits == 2 || digits == 1 && named
	if digits == 4 {
		hours, minutes, ok = hours/100, hours%100, hours%100 < 60
	} else if ok && c.Skip(":") {
		minutes, ok = readSexagesimal(c)
	}
	k.zoned, k.offset = true, sign*(hours*60+minutes)*60
	skipZoneName(c)
	skipZoneRemark(c)
	return ok && hours < 24
}

// skipZoneName passes what Go prints after an offset: CET or -03, and m=+0.25 for its monotonic clock.
func skipZoneName(c *literal.Cursor) {
	rest := *c
	if !rest.Skip(" ") {
		return
	}
	switch {
	case rest.Skip("+") || rest.Skip("-"):
		if _, digits := rest.Number(maxDigits); digits != 2 && digits != 4 {
			return
		}
	case len(rest.Run(literal.IsLetter)) < len("CET"):
		return
	}
	if rest.Skip(" m=+") || rest.Skip(" m=-") {
		rest = bytes.TrimLeft(rest, "0123456789.")
	}
	*c = rest
}

// skipZoneRemark passes JavaScript's (Central European Time) or Java's [Europe/Paris].
func skipZoneRemark(c *literal.Cursor) {
	rest := *c
	rest.Skip(" ")
	if rest.Skip("(") && bytes.HasSuffix(rest, []byte(")")) || rest.Skip("[") && bytes.HasSuffix(rest, []byte("]")) {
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

// AppendTime appends the plain form of a time of day such as 3:05 PM, or returns nil if text is not one.
func AppendTime(dst, text []byte) []byte {
	var k clock
	if c := literal.Cursor(narrowed(text)); !k.readTime(&c, false) || len(c) > 0 {
		return nil
	}
	dst = time.Unix(int64(k.seconds), 0).UTC().AppendFormat(dst, time.TimeOnly)
	if len(k.fraction) > 0 {
		dst = append(append(dst, '.'), k.fraction...)
	}
	return dst
}

// skipAny passes one or two of the given characters, such as a comma and a space.
func skipAny(c *literal.Cursor, set string) bool {
	n := 0
	for n < min(2, len(*c)) && strings.IndexByte(set, (*c)[n]) >= 0 {
		n++
	}
	*c = (*c)[n:]
	return n > 0
}

// readSexagesimal reads minutes or seconds.
func readSexagesimal(c *literal.Cursor) (int, bool) {
	n, digits := c.Number(maxDigits)
	return n, digits == 2 && n < 60
}

// readName reads one of names in any case, and returns its position from 1, or 0.
func readName(c *literal.Cursor, names []string) int {
	rest := *c
	word := rest.Run(literal.IsLetter)
	for i, name := range names {
		if n := len(word); n == 3 || n == 4 {
			name = name[:min(n, len(name))]
		}
		if literal.IsWord(word, name) {
			*c = rest
			return i + 1
		}
	}
	return 0
}
