package expr

import (
	"cmp"
	"errors"
	"math"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
)

// This file has the functions that make dates and timestamps.

func dateMathFunctions() map[Op]*operator {
	makesTimestamp := takes(timestamp, bigint, bigint, bigint, bigint, bigint, double)
	return map[Op]*operator{
		"date_add": {
			typing: typing{least: 2, most: 2}, rewrite: rewriteDateAdd,
			usage: "date_add(t, interval)", doc: "The same as t + interval",
		},
		"last_day": {
			typing: takesDay(date), prepare: mapsDays(lastDayOfMonth),
			usage: "last_day(t)", doc: "The last DATE of the month",
		},
		"make_date": {
			typing: takes(date, bigint, bigint, bigint), prepare: prepareMakeDate,
			usage: "make_date(y, m, d)", doc: "The DATE with these parts",
		},
		"make_timestamp": {
			typing: typing{least: 1, most: 6, result: makesTimestamp.allPresent}, rewrite: rewriteMakeTimestamp(makesTimestamp), prepare: prepareMakeTimestamp,
			usage: "make_timestamp(y, m, d, h, min, s); make_timestamp(microseconds)", doc: "The TIMESTAMP with these parts, or of the microseconds since 1970",
		},
		"epoch_us": {
			typing: takes(bigint, timestamp), prepare: countsMicros(1),
			usage: "epoch_us(t)", doc: "The microseconds since 1970",
		},
		"epoch_ms": {
			typing: typing{least: 1, most: 1, result: takes(bigint, timestamp).result}, rewrite: rewriteEpochMillis, prepare: countsMicros(1000),
			usage: "epoch_ms(t); epoch_ms(milliseconds)", doc: "The milliseconds since 1970, or the TIMESTAMP of such a number",
		},
	}
}

func rewriteDateAdd(_ Op, args []*Expr) (*Expr, error) {
	if !isTemporal(args[0].Type) {
		return nil, errMismatch
	}
	return Call(Add, args...)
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
			micros, clockErr := n.clockAt(3, row)
			return calendar.Moment(day, micros), cmp.Or(clockErr, err)
		})
	}
}

// clockAt returns the microseconds of an hour, a minute and a second, which are arguments from first on.
func (n *node) clockAt(first, row int) (int64, error) {
	hour, minute, micros := n.arg(first).Ints[row], n.arg(first + 1).Ints[row], math.Round(n.arg(first + 2).Floats[row]*microsPerSecond)
	ordinary := hour >= 0 && hour < 24 && minute >= 0 && minute < 60 && micros >= 0 && micros <= microsPerMinute
	if !ordinary && (hour != 24 || minute != 0 || micros != 0) {
		return 0, errNoSuchTime
	}
	return hour*microsPerHour + minute*microsPerMinute + int64(micros), nil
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
