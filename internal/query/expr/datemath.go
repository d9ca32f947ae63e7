package expr

import (
	"errors"
	"math"
	"strings"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
)

// This file has the functions that make dates and timestamps, and measure between them.

func dateMathFunctions() map[Op]*operator {
	makesTimestamp := takes(timestamp, bigint, bigint, bigint, bigint, bigint, double)
	return map[Op]*operator{
		"date_diff":      {typing: typing{least: 3, most: 3}, rewrite: rewriteDateDiff},
		"date_add":       {typing: typing{least: 2, most: 2}, rewrite: rewriteDateAdd},
		"last_day":       {typing: takesDay(date), prepare: mapsDays(lastDayOfMonth)},
		"make_date":      {typing: takes(date, bigint, bigint, bigint), prepare: prepareMakeDate},
		"make_timestamp": {typing: typing{least: 1, most: 6, result: makesTimestamp.allPresent}, rewrite: rewriteMakeTimestamp(makesTimestamp), prepare: prepareMakeTimestamp},
		"epoch_us":       {typing: takes(bigint, timestamp), prepare: countsMicros(1)},
		"epoch_ms":       {typing: typing{least: 1, most: 1, result: takes(bigint, timestamp).result}, rewrite: rewriteEpochMillis, prepare: countsMicros(1000)},
	}
}

func rewriteDateAdd(_ Op, args []*Expr) (*Expr, error) {
	if !isTemporal(args[0].Type) {
		return nil, errMismatch
	}
	return Call(Add, args...)
}

// rewriteDateDiff counts the boundaries of a part that lie between two moments. Weeks
// are the exception: they are whole spans of seven days.
func rewriteDateDiff(_ Op, args []*Expr) (*Expr, error) {
	if args[0].Op == Const && strings.EqualFold(args[0].Value.Text, "epoch") {
		args[0] = String("second")
	}
	p, err := datePartOf(args[0])
	if err != nil {
		return nil, err
	}
	if !promotes(args[1], timestamp) || !promotes(args[2], timestamp) {
		return nil, errMismatch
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

func lastDayOfMonth(day int64) int64 {
	year, month, _ := calendar.Civil(day)
	return calendar.Days(year, month, calendar.DaysInMonth(year, month))
}

var (
	errNoSuchDate = errors.New("there is no such date")
	errNoSuchTime = errors.New("there is no such time of day")
)

func dayNumber(year, month, day int64) (int64, error) {
	if year != int64(int32(year)) || month < 1 || month > 12 || day < 1 || day > int64(calendar.DaysInMonth(int(year), int(month))) {
		return 0, errNoSuchDate
	}
	return calendar.Days(int(year), int(month), int(day)), nil
}

func (n *node) dayAt(row int) (int64, error) {
	return dayNumber(n.arg(0).Ints[row], n.arg(1).Ints[row], n.arg(2).Ints[row])
}

func prepareMakeDate(n *node) {
	n.run = func() {
		n.fillChecked(func(row int) (int128.Int, error) {
			day, err := n.dayAt(row)
			return int128.From(day), err
		})
	}
}

func afterEpoch(micros term) (*Expr, error) {
	return callOn(AddMicros, given(NewConst(timestamp, types.Value{})), micros)
}

func rewriteMakeTimestamp(fields typing) func(Op, []*Expr) (*Expr, error) {
	return func(op Op, args []*Expr) (*Expr, error) {
		if len(args) == 1 && promotes(args[0], bigint) {
			return afterEpoch(given(args[0]))
		}
		if err := fields.convert(args); err != nil {
			return nil, err
		}
		return apply(op, args...)
	}
}

func prepareMakeTimestamp(n *node) {
	n.run = func() {
		n.fillChecked(func(row int) (int128.Int, error) {
			day, err := n.dayAt(row)
			hour, minute, micros := n.arg(3).Ints[row], n.arg(4).Ints[row], math.Round(n.arg(5).Floats[row]*microsPerSecond)
			ordinary := hour >= 0 && hour < 24 && minute >= 0 && minute < 60 && micros >= 0 && micros <= microsPerMinute
			if !ordinary && (hour != 24 || minute != 0 || micros != 0) {
				err = errNoSuchTime
			}
			return calendar.Moment(day, hour*microsPerHour+minute*microsPerMinute+int64(micros)), err
		})
	}
}

// rewriteEpochMillis converts either way.
func rewriteEpochMillis(op Op, args []*Expr) (*Expr, error) {
	if !isTemporal(args[0].Type) && promotes(args[0], bigint) {
		return afterEpoch(call(Multiply, converted(given(args[0]), bigint), given(BigInt(1000))))
	}
	if err := takes(bigint, timestamp).convert(args); err != nil {
		return nil, err
	}
	return apply(op, args...)
}

func countsMicros(unit int64) func(*node) {
	return func(n *node) {
		n.run = func() { n.scaleDown(n.arg(0), int128.From(unit), nearest) }
	}
}
