package expr

import "github.com/scand-db/scand/internal/data/calendar"

// datePart is a field of a date or of a time of day.
type datePart struct {
	name    Op
	aliases []string // of a part that is no calendar.Unit
	// A field of the date has of, and start to give the first day with the same
	// value. Both take a day number.
	of, start func(day int64) int64
	// A field of the time is the microseconds modulo cycle, over unit.
	unit, cycle int64
}

const (
	microsPerSecond = 1_000_000
	microsPerMinute = 60 * microsPerSecond
	microsPerHour   = 60 * microsPerMinute
)

var dateParts = []datePart{
	{name: "millennium", of: ordinalSpan(1000), start: startOfYears(1000)},
	{name: "century", of: ordinalSpan(100), start: startOfYears(100)},
	{name: "decade", of: decadeOf, start: startOfYears(10)},
	{name: "year", of: yearOf, start: startOfYears(1)},
	{name: "quarter", of: quarterOf, start: startOfMonths(3)},
	{name: "month", of: monthOf, start: startOfMonths(1)},
	{name: "week", of: isoWeekOf, start: startOfWeek},
	{name: "day", of: dayOfMonth, start: sameDay},
	{name: "dayofweek", aliases: []string{"dow", "weekday"}, of: dayOfWeek, start: sameDay},
	{name: "dayofyear", aliases: []string{"doy"}, of: dayOfYear, start: sameDay},
	{name: "isodow", of: isoDayOfWeek, start: sameDay},
	{name: "isoyear", of: isoYearOf, start: startOfISOYear},
	{name: "yearweek", of: yearWeekOf, start: startOfWeek},
	{name: "hour", unit: microsPerHour, cycle: calendar.MicrosPerDay},
	{name: "minute", unit: microsPerMinute, cycle: microsPerHour},
	{name: "second", unit: microsPerSecond, cycle: microsPerMinute},
	{name: "millisecond", unit: 1000, cycle: microsPerMinute},
	{name: "microsecond", unit: 1, cycle: microsPerMinute},
}

func yearOf(day int64) int64 {
	year, _, _ := calendar.Civil(day)
	return int64(year)
}

func monthOf(day int64) int64 {
	_, month, _ := calendar.Civil(day)
	return int64(month)
}

func dayOfMonth(day int64) int64 {
	_, _, d := calendar.Civil(day)
	return int64(d)
}

func decadeOf(day int64) int64 { return yearOf(day) / 10 }

func quarterOf(day int64) int64 { return (monthOf(day) + 2) / 3 }

// ordinalSpan numbers centuries or millennia: the first starts in year 1, and none is 0.
func ordinalSpan(years int64) func(int64) int64 {
	return func(day int64) int64 {
		year := yearOf(day)
		if year > 0 {
			return (year-1)/years + 1
		}
		return year/years - 1
	}
}

func dayOfYear(day int64) int64 { return day - calendar.Days(int(yearOf(day)), 1, 0) }

// dayOfWeek counts from Sunday as 0. Day 0 was a Thursday.
func dayOfWeek(day int64) int64 { return floorMod(day+4, 7) }

func isoDayOfWeek(day int64) int64 { return floorMod(day+3, 7) + 1 }

func startOfWeek(day int64) int64 { return day + 1 - isoDayOfWeek(day) }

// An ISO week belongs to the year of its Thursday.
func isoYearOf(day int64) int64 { return yearOf(startOfWeek(day) + 3) }

func isoWeekOf(day int64) int64 { return (dayOfYear(startOfWeek(day)+3) + 6) / 7 }

func yearWeekOf(day int64) int64 {
	year := isoYearOf(day)
	if year > 0 {
		return year*100 + isoWeekOf(day)
	}
	return year*100 - isoWeekOf(day)
}

func startOfISOYear(day int64) int64 { return startOfWeek(day) - 7*(isoWeekOf(day)-1) }

func sameDay(day int64) int64 { return day }

func startOfYears(years int64) func(int64) int64 {
	return func(day int64) int64 { return calendar.Days(int(yearOf(day)/years*years), 1, 1) }
}

func startOfMonths(months int) func(int64) int64 {
	return func(day int64) int64 {
		year, month, _ := calendar.Civil(day)
		return calendar.Days(year, (month-1)/months*months+1, 1)
	}
}
