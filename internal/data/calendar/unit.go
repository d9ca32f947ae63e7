package calendar

import (
	"slices"
	"strings"
)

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
