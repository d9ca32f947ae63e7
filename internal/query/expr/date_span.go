package expr

import (
	"errors"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/timezone"
)

// This file has the functions that count the units between two moments.

// These count from the first instant to the second.
const (
	wholeDays   Op = "whole_days"
	wholeMonths Op = "whole_months"
	plainMonths Op = "whole_months_of_timestamps"
)

func init() {
	addOperators(map[Op]*operator{
		wholeDays: countsWhole((*timezone.Zone).Days), wholeMonths: countsWhole((*timezone.Zone).Months), plainMonths: countsWhole(monthsFromEarlier),
	})
	addFunctions(timeGroup, map[Op]*operator{
		"date_diff": {
			typing: typing{least: 3, most: 3}, rewrite: rewriteDateDiff,
			usage: "date_diff(part, from, to)", doc: "How many boundaries of the part lie between two moments; for weeks, the whole spans of seven days",
		},
		"date_sub": {
			typing: typing{least: 3, most: 3}, rewrite: rewriteDateSub,
			usage: "date_sub(part, from, to)", doc: "How many whole units of the part lie between two moments",
		},
	})
	addSynonyms(map[string]Op{"datediff": "date_diff", "datesub": "date_sub"})
}

// monthsFromEarlier counts as DuckDB does between TIMESTAMPs. Between instants it starts from the first.
func monthsFromEarlier(z *timezone.Zone, from, to int64) int64 {
	if to < from {
		return -z.Months(to, from)
	}
	return z.Months(from, to)
}

func countsWhole(count func(z *timezone.Zone, from, to int64) int64) *operator {
	return &operator{typing: takesZoned(bigint, timestamptz, timestamptz), prepare: func(n *node) {
		zone := zoneOf(n.Args[0].Type)
		n.run = func() {
			from, to := n.arg(0).Ints, n.arg(1).Ints
			n.fillChecked(func(row int) (int128.Int, error) { return int128.From(count(zone, from[row], to[row])), nil })
		}
	}}
}

// spanOf checks a part and two moments, and makes both instants if one is.
func spanOf(args []*Expr) (datePart, error) {
	if args[0].Op == Const && strings.EqualFold(args[0].Value.Text, "epoch") {
		args[0] = String("second")
	}
	p, err := datePartOf(args[0])
	switch {
	case err != nil:
		return p, err
	case slices.ContainsFunc(args, isZoned):
		return p, operators[wholeDays].convert(args[1:])
	case !promotes(args[1], timestamp) || !promotes(args[2], timestamp):
		return p, errMismatch
	}
	return p, nil
}

// rewriteDateDiff counts the boundaries of a part that lie between two moments. Weeks
// are the exception: they are whole spans of seven days.
func rewriteDateDiff(_ Op, args []*Expr) (*Expr, error) {
	p, err := spanOf(args)
	if err != nil {
		return nil, err
	}
	if isZoned(args[1]) && p.of == nil {
		start := func(e *Expr) term { return func() (*Expr, error) { return p.truncateInstant(e) } }
		return callOn("date_sub", given(args[0]), start(args[1]), start(args[2]))
	}
	difference := call(Subtract, p.ordinal(args[2]), p.ordinal(args[1]))
	if p.name == "week" || p.name == "yearweek" {
		return callOn(Quotient, difference, given(BigInt(7)))
	}
	return difference()
}

// ordinal numbers the spans of a part along the whole calendar, or for weeks the days.
func (p datePart) ordinal(moment *Expr) term {
	x := given(moment)
	number := func(n int64) term { return given(BigInt(n)) }
	switch p.name {
	case "millennium":
		return call(Quotient, call("year", x), number(1000))
	case "century":
		return call(Quotient, call("year", x), number(100))
	case "decade", "year", "isoyear":
		return call(p.name, x)
	case "quarter":
		return call(Add, call(Multiply, call("year", x), number(4)), call(p.name, x))
	case "month":
		return call(Add, call(Multiply, call("year", x), number(12)), call(p.name, x))
	}
	if p.of != nil {
		return converted(x, date)
	}
	return call(Quotient, call("epoch_us", call(p.truncation(), x)), number(p.unit))
}

func rewriteDateSub(_ Op, args []*Expr) (*Expr, error) {
	p, err := spanOf(args)
	if err == nil && !isZoned(args[1]) {
		err = convertAll(args[1:], timestamp)
	}
	if err != nil {
		return nil, err
	}
	if p.name == "isoyear" && isZoned(args[1]) {
		return nil, errors.New("date_sub in ISO years of a TIMESTAMPTZ is not supported; count in years or in weeks")
	}
	from, to, size := given(args[1]), given(args[2]), p.size()
	switch {
	case size.Months != 0 && !isZoned(args[1]):
		return callOn(Quotient, call(plainMonths, from, to), given(BigInt(size.Months)))
	case size.Months != 0:
		return callOn(Quotient, call(wholeMonths, from, to), given(BigInt(size.Months)))
	case size.Days != 0:
		return callOn(Quotient, call(wholeDays, from, to), given(BigInt(size.Days)))
	}
	return callOn(Quotient, call(Subtract, call("epoch_us", to), call("epoch_us", from)), given(BigInt(size.Micros)))
}

// size returns how long a part lasts.
func (p datePart) size() calendar.Interval {
	switch p.name {
	case "isoyear":
		return calendar.Interval{Months: 12}
	case "yearweek":
		return calendar.Interval{Days: 7}
	}
	if unit, ok := calendar.FindUnit(string(p.name)); ok {
		return unit.Size
	}
	return calendar.Interval{Days: 1}
}
