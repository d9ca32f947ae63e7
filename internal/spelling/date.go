package spelling

import (
	"cmp"
	"time"

	"github.com/scand-db/scand/internal/calendar"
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
	Separator byte // the first between its parts
	ShortYear bool // no part has four digits

	parts, digits [3]int
	clock
}

// ReadDate reads text such as 31/01/2024, Jan 31, 2024 3:05 PM, 2024年1月31日 or
// 31/Jan/2024:15:05:00 +0100. The result refers to text.
func ReadDate(text []byte) (d Date, ok bool) {
	c := cursor(narrowed(text))
	if c.name(weekdays) > 0 {
		c.skipAny(", ")
	}
	if ok = d.readCompact(&c) || d.readParts(&c); !ok || len(c) == 0 {
		return d, ok
	}
	if !c.skip("T") && !c.skip(":") && !c.skipAny(", ") && d.Separator != 0 {
		return d, false
	}
	return d, d.readTime(&c)
}

func (d *Date) readCompact(c *cursor) bool {
	if len(*c) != len("20060102") || CountDigits(*c) != len(*c) {
		return false
	}
	n, _ := c.number()
	d.parts, d.digits, d.Order = [3]int{n / 10000, n / 100 % 100, n % 100}, [3]int{4, 2, 2}, YMD
	return true
}

func (d *Date) readParts(c *cursor) bool {
	named := -1
	for i := range d.parts {
		if d.parts[i], d.digits[i] = c.number(); d.digits[i] == 0 {
			if d.parts[i] = c.name(months); d.parts[i] == 0 || named >= 0 {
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

// readSeparator reads what follows part i. Numbers alone have one separator twice.
func (d *Date) readSeparator(c *cursor, i int, named bool) bool {
	if d.Separator == 0 && d.digits[0] == 4 && c.skip([]string{"年", "月", "日"}[i]) || i == 2 {
		return true
	}
	_ = c.skip("st") || c.skip("nd") || c.skip("rd") || c.skip("th")
	if len(*c) == 0 {
		return false
	}
	before, separator := len(*c), (*c)[0]
	if !c.skipAny("/-., ") {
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
	year, first := d.parts[y], cmp.Or(style.FirstYear, UsualFirstYear)
	if d.digits[y] == 2 {
		year = first + (year-first%100+100)%100
	}
	if d.digits[y] != 2 && d.digits[y] != 4 || d.digits[m] > 2 || d.digits[day] > 2 ||
		d.parts[m] < 1 || d.parts[m] > 12 || d.parts[day] < 1 || d.parts[day] > calendar.DaysInMonth(year, d.parts[m]) {
		return dst, false
	}
	t := time.Date(year, time.Month(d.parts[m]), d.parts[day], 0, 0, d.seconds, 0, time.UTC)
	if !d.timed {
		return t.AppendFormat(dst, time.DateOnly), true
	}
	return d.appendTime(dst, t, style.ToUTC), true
}
