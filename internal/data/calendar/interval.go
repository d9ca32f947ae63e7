package calendar

import (
	"math"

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
