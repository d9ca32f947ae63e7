package literal

import (
	"bytes"
	"math"
	"strconv"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/vector"
)

// appendInterval reads terms such as "1 year -2.5 days", and then perhaps a time such as
// 12:30:00, or "ago". A number alone is seconds.
func appendInterval(v *vector.Vector, text []byte) error {
	c := trim(text)
	c.skipByte('@')
	c.skipSpace()
	var total calendar.Interval
	fits := true
	for first := true; first || len(c) > 0; first = false {
		if !first && IsWord(c, "ago") {
			total = total.Negated()
			break
		}
		term, termFits, ok := c.intervalTerm(first)
		if !ok {
			return mismatch(text, v.Type, "write numbers with units, as in '1 year 2 days 03:04:05.6'")
		}
		total, ok = total.Plus(term)
		fits = fits && termFits && ok
		c.skipSpace()
	}
	packed, ok := total.Pack()
	if !ok || !fits {
		return mismatch(text, v.Type, "it is too long")
	}
	v.AppendInt128(packed)
	return nil
}

// intervalTerm reads one term, whose value means nothing unless it fits.
func (c *Cursor) intervalTerm(first bool) (term calendar.Interval, fits, ok bool) {
	negative := c.sign()
	whole := c.Run(IsDigit)
	count, tooLong := strconv.ParseInt(string(whole), 10, 64)
	unit, rest := calendar.Interval{Micros: 3600 * microsPerSecond}, calendar.Interval{}
	if c.skipByte(':') {
		rest.Micros, ok = c.withinHour()
		ok = ok && len(*c) == 0
	} else {
		unit, rest, ok = c.fractionAndUnit(first)
	}
	product, productFits := unit.Times(count)
	term, sumFits := product.Plus(rest)
	if negative {
		term = term.Negated()
	}
	return term, productFits && sumFits && tooLong == nil, ok && len(whole) > 0
}

// fractionAndUnit reads what follows a whole number, and returns what the fraction comes to.
func (c *Cursor) fractionAndUnit(first bool) (size, rest calendar.Interval, ok bool) {
	var fraction float64
	if c.skipByte('.') {
		fraction, _ = strconv.ParseFloat("0."+string(c.Run(IsDigit)), 64)
	}
	c.skipSpace()
	name := string(c.Run(IsLetter))
	if first && name == "" && len(*c) == 0 {
		name = "second"
	}
	unit, ok := calendar.FindUnit(name)
	return unit.Size, shareOf(unit, fraction), ok
}

// shareOf spreads the fraction of a unit over the smaller parts, as far down as DuckDB does.
func shareOf(unit calendar.Unit, fraction float64) calendar.Interval {
	round := func(x float64) int64 { return int64(math.Round(x)) }
	// The conversion keeps arm64 from fusing the product with the subtraction in Modf.
	split := func(n int64) (whole, rest float64) { return math.Modf(float64(fraction * float64(n))) }
	size := unit.Size
	switch unit.Name {
	case "quarter":
		months, rest := split(size.Months)
		return calendar.Interval{Months: int64(months), Days: round(rest * calendar.DaysPerMonth)}
	case "month", "week", "day":
		days, rest := split(size.Months*calendar.DaysPerMonth + size.Days)
		return calendar.Interval{Days: int64(days), Micros: round(rest * calendar.MicrosPerDay)}
	case "microsecond":
		return calendar.Interval{}
	}
	return calendar.Interval{Months: round(fraction * float64(size.Months)), Micros: round(fraction * float64(size.Micros))}
}

func formatInterval(dst []byte, v calendar.Interval) []byte {
	start := len(dst)
	dst = formatCount(dst, v.Months/12, " year")
	dst = formatCount(dst, v.Months%12, " month")
	dst = formatCount(dst, v.Days, " day")
	if v.Micros == 0 && len(dst) > start {
		return bytes.TrimSuffix(dst, []byte(" "))
	}
	micros := uint64(v.Micros)
	if v.Micros < 0 {
		dst, micros = append(dst, '-'), -micros
	}
	return formatClock(dst, micros)
}

// formatCount writes nothing for zero, and a space after any other count.
func formatCount(dst []byte, n int64, unit string) []byte {
	if n == 0 {
		return dst
	}
	dst = append(strconv.AppendInt(dst, n, 10), unit...)
	if n != 1 && n != -1 {
		dst = append(dst, 's')
	}
	return append(dst, ' ')
}
