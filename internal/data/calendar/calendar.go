// Package calendar converts between day numbers and the proleptic Gregorian
// calendar, and computes with intervals. Day 0 is 1970-01-01 and year 0 is 1 BC. It
// knows nothing of time zones, and of text only the names of units.
package calendar

import (
	"math"

	"github.com/scand-db/scand/internal/data/int128"
)

const (
	// MicrosPerDay is the length of every day: there are no leap seconds.
	MicrosPerDay = 24 * 60 * 60 * 1_000_000
	// MinDay is the first DATE, 5877642-06-25 BC, as in DuckDB.
	MinDay = -MaxDay
	// MaxDay is the last DATE, 5881580-07-10, as in DuckDB.
	MaxDay = math.MaxInt32 - 1
)

// The arithmetic counts years from March, which puts the leap day last, and from
// an origin so early that every division is of an unsigned number.
const (
	daysPerEra  = 400*365 + 97
	originEras  = 1 << 30
	originYears = originEras * 400
	originDays  = originEras*daysPerEra + 719468 // 0000-03-01 is 719,468 days before day 0
)

// MinMoment is the first midnight that a TIMESTAMP can hold, in microseconds.
const MinMoment = math.MinInt64 / MicrosPerDay * MicrosPerDay

// Days returns the day number of a date. The month is from 1 to 12; a day outside
// the month runs on into its neighbours.
func Days(year, month, day int) int64 {
	y, m := uint64(int64(year)+originYears), uint64(month-3)
	if month < 3 {
		y, m = y-1, m+12
	}
	return int64(y*365+y/4-y/100+y/400+(153*m+2)/5) + int64(day) - 1 - originDays
}

// Civil is the inverse of Days.
func Civil(days int64) (year, month, day int) {
	// Counting in quarter days makes centuries, and then years, equally long.
	quarters := 4*uint64(days+originDays) + 3
	century := quarters / daysPerEra
	quarters = quarters%daysPerEra | 3
	dayOfYear := quarters % 1461 / 4
	m := (5*dayOfYear + 2) / 153
	year = int(int64(century*100+quarters/1461) - originYears)
	month, day = int(m)+3, int(dayOfYear-(153*m+2)/5)+1
	if month > 12 {
		return year + 1, month - 12, day
	}
	return year, month, day
}

var monthLengths = [...]uint8{1: 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31}

// DaysInMonth returns the length of a month, which is from 1 to 12.
func DaysInMonth(year, month int) int {
	if month == 2 && year%4 == 0 && (year%100 != 0 || year%400 == 0) {
		return 29
	}
	return int(monthLengths[month])
}

// IsDate reports whether there is such a day.
func IsDate(year, month, day int) bool {
	return 1 <= month && month <= 12 && 1 <= day && day <= DaysInMonth(year, month)
}

// Moment adds microseconds to the start of a day. The result may lie beyond every timestamp.
func Moment(day, micros int64) int128.Int {
	midnight, _ := int128.From(day).Mul(int128.From(MicrosPerDay))
	moment, _ := midnight.Add(int128.From(micros))
	return moment
}

// Split returns the day of a timestamp, and the microseconds since its midnight.
func Split(moment int64) (day, micros int64) {
	day, micros = moment/MicrosPerDay, moment%MicrosPerDay
	if micros < 0 {
		return day - 1, micros + MicrosPerDay
	}
	return day, micros
}

// AddMonths keeps the day of the month, or takes the last if the month is too short.
// months fits 32 bits.
func AddMonths(moment, months int64) int128.Int {
	days, micros := Split(moment)
	year, month, day := Civil(days)
	months += int64(year+originYears)*12 + int64(month-1)
	year, month = int(months/12-originYears), int(months%12)+1
	return Moment(Days(year, month, min(day, DaysInMonth(year, month))), micros)
}
