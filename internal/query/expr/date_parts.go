package expr

import (
	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/types"
)

// This file has the functions of dates that are a formula over others.

// derivedParts are those that date_part knows, but to which nothing is truncated.
var derivedParts = []Op{"epoch", "era", "julian", "timezone", "timezone_hour", "timezone_minute"}

func init() {
	number := func(n int64) term { return given(BigInt(n)) }
	addFunctions(timeGroup, map[Op]*operator{
		"era": formulaOfDate("era(t)", "1 from the year 1 on, and 0 before it", func(x term) term {
			return converted(call(Gt, call("year", x), number(0)), bigint)
		}),
		"julian": formulaOfDate("julian(t)", "The Julian day number, with the time since midnight as its fraction", func(x term) term {
			const julianEpoch = 2440588
			day := call(Subtract, converted(x, date), given(NewConst(date, types.IntValue(0))))
			fraction := call(Divide, call(sinceMidnight, converted(converted(x, timestamp), timeOfDay)), number(calendar.MicrosPerDay))
			return call(Add, call(Add, day, number(julianEpoch)), fraction)
		}),
		"days_in_month": formulaOfDate("days_in_month(t)", "The length of the month", func(x term) term {
			return call("day", call("last_day", x))
		}),
		"nanosecond": formulaOfDate("nanosecond(t)", "The nanoseconds since the minute began", func(x term) term {
			return call(Multiply, call("microsecond", x), number(1000))
		}),
		"epoch_ns": formulaOfDate("epoch_ns(t)", "The nanoseconds since 1970", func(x term) term {
			return call(Multiply, call("epoch_us", x), number(1000))
		}),
		"timezone_hour": formulaOfDate(offsetUsage, offsetDoc, func(x term) term {
			return call(Quotient, call("timezone", x), number(3600))
		}),
		"timezone_minute": formulaOfDate(offsetUsage, offsetDoc, func(x term) term {
			return call(Remainder, call(Quotient, call("timezone", x), number(60)), number(60))
		}),
		"make_timestamp_ms": {
			typing: takes(timestamp, bigint), rewrite: func(_ Op, args []*Expr) (*Expr, error) { return Call("epoch_ms", args...) },
			usage: "make_timestamp_ms(milliseconds)", doc: "The TIMESTAMP that many milliseconds after 1970 began",
		},
		"date_bin": {
			typing: typing{least: 3, most: 3}, rewrite: rewriteDateBin,
			usage: "date_bin(width, t, origin)", doc: "PostgreSQL's name for time_bucket with an origin",
		},
		"normalized_interval": {
			typing: takes(interval, interval), prepare: makesIntervals((*node).normalizeInterval),
			usage: "normalized_interval(i)", doc: "An equal INTERVAL with under 24 hours and under 30 days",
		},
	})
	overloads = append(overloads, finiteRule)
}

const (
	offsetUsage = "timezone_hour(t); timezone_minute(t); timezone(t)"
	offsetDoc   = "The hours and the minutes of the offset from UTC, and all of it in seconds"
)

func formulaOfDate(usage, doc string, f func(x term) term) *operator {
	return &operator{typing: typing{least: 1, most: 1}, usage: usage, doc: doc, rewrite: func(_ Op, args []*Expr) (*Expr, error) {
		e, err := f(given(args[0]))()
		if err != nil && args[0].origin != untyped {
			return nil, errMismatch
		}
		return e, err
	}}
}

func rewriteDateBin(_ Op, args []*Expr) (*Expr, error) {
	if isInterval(args[2]) || NamesZone(args[2]) {
		return nil, errMismatch
	}
	return Call("time_bucket", args...)
}

func (n *node) normalizeInterval(row int) (calendar.Interval, error) {
	days, micros := calendar.Split(n.intervalAt(0, row).Length())
	return calendar.Interval{Months: floorDiv(days, calendar.DaysPerMonth), Days: floorMod(days, calendar.DaysPerMonth), Micros: micros}, nil
}

// finiteRule says that no date is infinite.
func finiteRule(op Op, args []*Expr) rewriter {
	if op != "isfinite" && op != "isinf" || !isTemporal(args[0].Type) && !isZoned(args[0]) {
		return nil
	}
	return func(op Op, args []*Expr) (*Expr, error) {
		if op == "isinf" {
			return Call(Ne, args[0], args[0])
		}
		return Call(Eq, args[0], args[0])
	}
}
