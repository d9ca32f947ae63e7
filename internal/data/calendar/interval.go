package calendar

import (
	"math"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/int128"
)

// DaysPerMonth is what a month of an interval counts for where no date says more.
const DaysPerMonth = 30

// Interval is a span of time in three parts that are kept apart, since a month has no
// fixed length. Each has a sign of its own.
type Interval struct{ Months, Days, Micros int64 }

// Pack returns the form in which an interval is held and stored, and false if it does
// not fit. The length comes first, so that packed intervals sort by it; but equal
// lengths, such as those of 1 day and of 24 hours, need not be packed alike.
//
//	127                    64 63       32 31        0
//	| length in microseconds |  months   |   days    |
func (v Interval) Pack() (int128.Int, bool) {
	if v.Months != int64(int32(v.Months)) || v.Days != int64(int32(v.Days)) || v.Micros == math.MinInt64 {
		return int128.Int{}, false
	}
	length := Moment(v.Months*DaysPerMonth+v.Days, v.Micros)
	return int128.Int{Hi: length.Lo, Lo: v.Months<<32 | int64(uint32(v.Days))}, length.IsInt64()
}

// Unpack is the inverse of Pack.
func Unpack(packed int128.Int) Interval {
	months, days := packed.Lo>>32, int64(int32(packed.Lo))
	return Interval{months, days, packed.Hi - (months*DaysPerMonth+days)*MicrosPerDay}
}

// Length returns the microseconds by which an interval that can be packed is compared.
func (v Interval) Length() int64 { return (v.Months*DaysPerMonth+v.Days)*MicrosPerDay + v.Micros }

// Negated returns -v.
func (v Interval) Negated() Interval { return Interval{-v.Months, -v.Days, -v.Micros} }

// Plus adds part to part, and returns false if one overflows.
func (v Interval) Plus(w Interval) (Interval, bool) {
	months, _ := int128.From(v.Months).Add(int128.From(w.Months))
	days, _ := int128.From(v.Days).Add(int128.From(w.Days))
	micros, _ := int128.From(v.Micros).Add(int128.From(w.Micros))
	return narrowed(months, days, micros)
}

// Times multiplies each part, and returns false if one overflows.
func (v Interval) Times(n int64) (Interval, bool) {
	months, _ := int128.From(v.Months).Mul(int128.From(n))
	days, _ := int128.From(v.Days).Mul(int128.From(n))
	micros, _ := int128.From(v.Micros).Mul(int128.From(n))
	return narrowed(months, days, micros)
}

func narrowed(months, days, micros int128.Int) (Interval, bool) {
	return Interval{months.Lo, days.Lo, micros.Lo}, months.IsInt64() && days.IsInt64() && micros.IsInt64()
}

// Scaled multiplies each part, and returns false if one overflows. The fraction of a
// month becomes days, and that of a day becomes time. Both are rounded to six places on
// the way, as in DuckDB; the conversions prevent any other fusing.
func (v Interval) Scaled(factor float64) (Interval, bool) {
	const secondsPerDay, places = MicrosPerDay / 1e6, 1e6
	scale := func(n int64) float64 { return float64(float64(n) * factor) }
	round := func(x float64) float64 { return math.RoundToEven(float64(x*places)) / places }
	months, monthShare := math.Modf(scale(v.Months))
	days, dayShare := math.Modf(scale(v.Days))
	spareDays := round(monthShare * DaysPerMonth)
	seconds := round((dayShare + spareDays - math.Trunc(spareDays)) * secondsPerDay)
	carried := math.Trunc(seconds / secondsPerDay)
	seconds -= carried * secondsPerDay
	days += carried + math.Trunc(spareDays)
	micros := math.RoundToEven(math.FMA(float64(v.Micros), factor, seconds*1e6))
	fits := math.Abs(months) < 1<<62 && math.Abs(days) < 1<<62 && math.Abs(micros) < 1<<63
	return Interval{int64(months), int64(days), int64(micros)}, fits
}

// Age returns the months, days and time from one timestamp to another. A month that is
// borrowed from has the length of the earlier timestamp's.
func Age(from, to int64) Interval {
	if to < from {
		return Age(to, from).Negated()
	}
	fromDay, fromTime := Split(from)
	toDay, toTime := Split(to)
	fromYear, fromMonth, fromDate := Civil(fromDay)
	toYear, toMonth, toDate := Civil(toDay)
	v := Interval{int64((toYear-fromYear)*12 + toMonth - fromMonth), int64(toDate - fromDate), toTime - fromTime}
	if v.Micros < 0 {
		v.Days, v.Micros = v.Days-1, v.Micros+MicrosPerDay
	}
	if v.Days < 0 {
		v.Months, v.Days = v.Months-1, v.Days+int64(DaysInMonth(fromYear, fromMonth))
	}
	return v
}

// OfMicros returns a length as whole days and the rest.
func OfMicros(length int64) Interval {
	return Interval{Days: length / MicrosPerDay, Micros: length % MicrosPerDay}
}

// Unit is a unit of time. Just one part of its Size is set.
type Unit struct {
	Name, Plural string
	Size         Interval
	short        []string
}

// Units lists the units, from the longest.
var Units = []Unit{
	{"millennium", "millennia", Interval{Months: 12_000}, []string{"millenniums", "mil", "mils"}},
	{"century", "centuries", Interval{Months: 1200}, []string{"cent", "c"}},
	{"decade", "decades", Interval{Months: 120}, []string{"dec", "decs"}},
	{"year", "years", Interval{Months: 12}, []string{"yr", "yrs", "y"}},
	{"quarter", "quarters", Interval{Months: 3}, nil},
	{"month", "months", Interval{Months: 1}, []string{"mon", "mons"}},
	{"week", "weeks", Interval{Days: 7}, []string{"w", "weekofyear"}},
	{"day", "days", Interval{Days: 1}, []string{"d", "dayofmonth"}},
	{"hour", "hours", Interval{Micros: 3600e6}, []string{"hr", "hrs", "h"}},
	{"minute", "minutes", Interval{Micros: 60e6}, []string{"min", "mins", "m"}},
	{"second", "seconds", Interval{Micros: 1e6}, []string{"sec", "secs", "s"}},
	{"millisecond", "milliseconds", Interval{Micros: 1000}, []string{"ms", "msec", "msecs", "msecond", "mseconds"}},
	{"microsecond", "microseconds", Interval{Micros: 1}, []string{"us", "usec", "usecs", "usecond", "useconds"}},
}

// FindUnit finds a unit by any of its names, in any case.
func FindUnit(name string) (Unit, bool) {
	name = strings.ToLower(name)
	for _, u := range Units {
		if u.Name == name || u.Plural == name || slices.Contains(u.short, name) {
			return u, true
		}
	}
	return Unit{}, false
}
