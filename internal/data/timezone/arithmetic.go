package timezone

import (
	"cmp"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/int128"
)

// This file counts in local days and months, which a change of clocks makes longer or shorter.
// Each function that returns a bool returns false if its result is out of range.

// Add adds an interval to an instant: the months, the days and then the time. As in DuckDB,
// the time comes first if any part is negative.
func (z *Zone) Add(instant int64, v calendar.Interval) (int64, bool) {
	before, after := int64(0), v.Micros
	if v.Months < 0 || v.Days < 0 || v.Micros < 0 {
		before, after = after, before
	}
	instant, ok := Shift(instant, before)
	if ok {
		instant, ok = z.addMonths(instant, v.Months)
	}
	if ok {
		instant, ok = z.addDays(instant, v.Days)
	}
	if !ok {
		return 0, false
	}
	return Shift(instant, after)
}

func (z *Zone) addMonths(instant, months int64) (int64, bool) {
	if months == 0 {
		return instant, true
	}
	local, ok := z.Local(instant)
	moved := calendar.AddMonths(local, months)
	if !ok || !moved.IsInt64() {
		return 0, false
	}
	return z.Instant(moved.Lo)
}

// addDays keeps the offset if it can, which decides a local time that the clocks repeat.
func (z *Zone) addDays(instant, days int64) (int64, bool) {
	if days == 0 {
		return instant, true
	}
	moved, offset := calendar.Moment(days, instant), z.Offset(instant)
	local, _ := moved.Add(int128.From(offset))
	switch {
	case !moved.IsInt64() || !local.IsInt64():
		return 0, false
	case z.Offset(moved.Lo) == offset:
		return Shift(moved.Lo, 0)
	}
	return z.Instant(local.Lo)
}

// Days counts the whole days from one instant to another, which may be earlier.
func (z *Zone) Days(from, to int64) int64 { return steps(from, to, calendar.MicrosPerDay, z.addDays) }

// Months is Days for months.
func (z *Zone) Months(from, to int64) int64 { return steps(from, to, cycle/(400*12), z.addMonths) }

// steps returns how many units of some mean length can be added to from without passing to.
// They are negative if to is earlier, and need not be as many as the other way round.
func steps(from, to, mean int64, add func(instant, n int64) (int64, bool)) int64 {
	// This is enough for the days that some zones have skipped.
	const slack = 2
	direction := int64(cmp.Compare(to, from))
	distance := uint64(max(from, to) - min(from, to))
	for n := int64(distance/uint64(mean)) + slack; ; n-- {
		if reached, ok := add(from, direction*n); ok && int64(cmp.Compare(reached, to)) != direction || direction == 0 {
			return direction * n
		}
	}
}

// Elapsed returns the whole days from one instant to another, and the rest.
func (z *Zone) Elapsed(from, to int64) calendar.Interval {
	if to < from {
		return z.Elapsed(to, from).Negated()
	}
	days := z.Days(from, to)
	reached, _ := z.addDays(from, days)
	return calendar.Interval{Days: days, Micros: to - reached}
}
