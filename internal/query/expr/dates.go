package expr

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

const timeGroup = "Dates and times"

// init lists a function for each part of a date, and an operator that
// truncates to it.
func init() {
	functions, operators := map[Op]*operator{
		"date_part": {
			typing: typing{least: 2, most: 2}, rewrite: rewriteDatePart,
			usage: "date_part(part, t); extract(part FROM t)", doc: "A part of a moment, of a TIME or of an INTERVAL",
		},
		"date_trunc": {
			typing: typing{least: 2, most: 2}, rewrite: rewriteDateTrunc,
			usage: "date_trunc(part, t)", doc: "The start of the year, month, day or other part in which t lies",
		},
		"epoch": {
			typing: takes(double, timestamp), prepare: prepareEpoch,
			usage: "epoch(t)", doc: "The seconds since 1970, or those of a TIME or an INTERVAL",
		},
	}, map[Op]*operator{}
	addDateFunctions(functions, operators)
	addIntervalFunctions(functions, operators)
	addOperators(operators)
	for _, table := range []map[Op]*operator{functions, dateMathFunctions(), dateTextFunctions()} {
		addFunctions(timeGroup, table)
	}
	addSynonyms(map[string]Op{
		"datepart": "date_part", "datetrunc": "date_trunc",
		"dayofmonth": "day", "weekday": "dayofweek", "weekofyear": "week",
	})
	overloads = append(overloads, intervalRule, formatListRule)
	castRules = append(castRules, dateCast)
	commonRules = append(commonRules, func(a, b types.Type) (types.Type, bool) { return b, a == date && b == timestamp })
}

func dateCast(from, to types.Type) conversion {
	switch {
	case from == date && to == timestamp:
		return func(n *node) func(*vector.Vector) {
			return func(v *vector.Vector) { n.scaleUp(v, int128.From(calendar.MicrosPerDay)) }
		}
	case from == timestamp && to == date:
		return func(n *node) func(*vector.Vector) { return n.daysOfTimestamps }
	}
	return nil
}

func addDateFunctions(functions, operators map[Op]*operator) {
	for _, p := range dateParts {
		if p.of != nil {
			functions[p.name] = &operator{typing: takesDay(bigint), prepare: mapsDays(p.of)}
			operators[p.truncation()] = &operator{typing: takesDay(date), prepare: mapsDays(p.start)}
		} else {
			functions[p.name] = &operator{typing: takes(bigint, timestamp), prepare: p.prepareTimePart}
			operators[p.truncation()] = &operator{typing: takes(timestamp, timestamp), prepare: p.prepareTimeStart}
		}
		functions[p.name].usage, functions[p.name].doc = "year(t), month(t) and so on", "The part with that name"
	}
}

func (p datePart) truncation() Op { return "start_of_" + p.name }

// takesDay is the typing of a function of a DATE, or of the day of a TIMESTAMP.
func takesDay(result types.Type) typing {
	t := takes(result, date)
	t.convert = func(args []*Expr) error {
		if !promotes(args[0], timestamp) {
			return errMismatch
		}
		return convertAll(args, date)
	}
	return t
}

func findDatePart(name string) (datePart, bool) {
	if unit, ok := calendar.FindUnit(name); ok {
		name = unit.Name
	}
	name = strings.ToLower(name)
	for _, p := range dateParts {
		if string(p.name) == name || slices.Contains(p.aliases, name) {
			return p, true
		}
	}
	return datePart{}, false
}

func datePartOf(e *Expr) (datePart, error) {
	if e.Op != Const || e.Type != varchar || e.IsNull() {
		return datePart{}, errors.New("the part of a date must be constant text, such as 'month'")
	}
	p, ok := findDatePart(e.Value.Text)
	if !ok {
		return p, fmt.Errorf("the date part %.40q is not supported", e.Value.Text)
	}
	return p, nil
}

func rewriteDatePart(_ Op, args []*Expr) (*Expr, error) {
	if args[0].Op == Const && slices.Contains(derivedParts, Op(strings.ToLower(args[0].Value.Text))) {
		return Call(Op(strings.ToLower(args[0].Value.Text)), args[1])
	}
	p, err := datePartOf(args[0])
	if err != nil {
		return nil, err
	}
	return Call(p.name, args[1])
}

func rewriteDateTrunc(_ Op, args []*Expr) (*Expr, error) {
	p, err := datePartOf(args[0])
	if err != nil {
		return nil, err
	}
	if isZoned(args[1]) {
		return p.truncateInstant(args[1])
	}
	start, err := operators[p.truncation()].call(p.truncation(), args[1:])
	if err != nil || isInterval(start) {
		return start, err
	}
	return Convert(start, timestamp)
}

// maxTableDays covers any likely range of dates, about 180 years, in 256 KiB.
const maxTableDays = 1 << 16

// dayTable remembers a function of the days from first on.
type dayTable struct {
	first  int64
	values []int32
	missed int64 // rows computed without it since it last grew
}

// covers reports whether t has the days from lo to hi. It grows to have them once
// that costs no more than the rows that were computed without it.
func (t *dayTable) covers(lo, hi int64, rows int, f func(int64) int64) bool {
	last := t.first + int64(len(t.values)) - 1
	if lo >= t.first && hi <= last {
		return true
	}
	if len(t.values) != 0 && max(hi, last)-min(lo, t.first) < maxTableDays {
		lo, hi = min(lo, t.first), max(hi, last)
	}
	// No function of a day leaves 32 bits so far from the ends of the calendar.
	const safe = calendar.MaxDay / 2
	t.missed += int64(rows)
	if lo < -safe || hi > safe || hi-lo >= min(t.missed, maxTableDays) {
		return false
	}
	t.first, t.values, t.missed = lo, vector.Sized(t.values, int(hi-lo+1)), 0
	for i := range t.values {
		t.values[i] = int32(f(lo + int64(i)))
	}
	return true
}

func mapsDays(f func(day int64) int64) func(*node) {
	return func(n *node) {
		var table dayTable
		n.run = func() {
			days := n.arg(0).Ints
			if lo, hi := n.arg(0).Bounds(); table.covers(lo, hi, len(days), f) {
				kernel.Lookup(n.out.Ints, days, table.first, table.values)
			} else {
				n.fillChecked(func(row int) (int128.Int, error) { return int128.From(f(days[row])), nil })
			}
			n.out.SetBounds(kernel.MinMax(n.out.Ints))
		}
	}
}

func (p datePart) prepareTimePart(n *node) {
	n.run = func() {
		for i, micros := range n.arg(0).Ints {
			n.out.Ints[i] = floorMod(micros, p.cycle) / p.unit
		}
		n.out.SetBounds(0, p.cycle/p.unit-1)
	}
}

func (p datePart) prepareTimeStart(n *node) {
	n.run = func() {
		// Rows that come in the order of time mostly share their start: all of them, or with the row before.
		lo, hi := kernel.MinMax(n.arg(0).Ints)
		start := lo - floorMod(lo, p.unit)
		if start <= lo && uint64(hi-start) < uint64(p.unit) {
			kernel.Fill(n.out.Ints, start)
			n.out.SetBounds(start, start)
			return
		}
		for i, micros := range n.arg(0).Ints {
			if micros < start || uint64(micros-start) >= uint64(p.unit) {
				start = micros - floorMod(micros, p.unit)
			}
			n.out.Ints[i] = start
		}
	}
}

func prepareEpoch(n *node) {
	n.run = func() {
		for i, micros := range n.arg(0).Ints {
			n.out.Floats[i] = float64(micros) / microsPerSecond
		}
	}
}

func prepareAddMonths(n *node) {
	n.run = func() {
		micros, months := n.arg(0).Ints, n.arg(1).Ints
		n.fillChecked(func(row int) (int128.Int, error) {
			if months[row] != int64(int32(months[row])) {
				return int128.Int{}, errRange
			}
			return calendar.AddMonths(micros[row], months[row]), nil
		})
	}
}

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
