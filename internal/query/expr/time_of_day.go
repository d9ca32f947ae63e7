package expr

import (
	"slices"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// This file has TIME, whose functions are those of a TIMESTAMP on 1970-01-01.

var timeOfDay = types.Of(types.Time)

// sinceMidnight gives the microseconds of a TIME.
const sinceMidnight Op = "since_midnight"

func init() {
	addOperators(map[Op]*operator{sinceMidnight: {typing: takes(bigint, timeOfDay), prepare: countsMicros(1)}})
	addFunctions(timeGroup, map[Op]*operator{"make_time": {
		typing: takes(timeOfDay, bigint, bigint, double), prepare: prepareMakeTime,
		usage: "make_time(h, min, s)", doc: "The TIME with these parts",
	}})
	overloads = append(overloads, timeRule)
	castRules = append(castRules, func(from, to types.Type) conversion {
		if from == timestamp && to == timeOfDay {
			return func(n *node) func(*vector.Vector) { return n.timesOfTimestamps }
		}
		return nil
	})
}

func isTime(e *Expr) bool { return e.Type == timeOfDay }

func (n *node) timesOfTimestamps(v *vector.Vector) {
	for i, micros := range v.Ints {
		n.out.Ints[i] = floorMod(micros, calendar.MicrosPerDay)
	}
}

func prepareMakeTime(n *node) {
	n.run = func() {
		n.fillChecked(func(row int) (int128.Int, error) {
			micros, err := n.clockAt(0, row)
			return int128.From(micros), err
		})
	}
}

func onFirstDay(x term) term {
	return func() (*Expr, error) { return afterEpoch(call(sinceMidnight, x)) }
}

func timeRule(op Op, args []*Expr) rewriter {
	if !slices.ContainsFunc(args, isTime) {
		return nil
	}
	switch op {
	case Add, Subtract, "date_add":
		return rewriteTimeSum
	case "hour": // which is 24 at the end of the day
		return func(_ Op, args []*Expr) (*Expr, error) {
			return callOn(Quotient, call(sinceMidnight, given(args[0])), given(BigInt(microsPerHour)))
		}
	case "minute", "second", "millisecond", "microsecond", "nanosecond", "epoch", "epoch_ms", "epoch_us", "epoch_ns":
		return func(op Op, args []*Expr) (*Expr, error) { return callOn(op, onFirstDay(given(args[0]))) }
	case "date_diff", "date_sub", "time_bucket":
		return rewriteOfTimes
	}
	return nil
}

// rewriteTimeSum goes round the clock, so the days and months of an interval count for nothing.
func rewriteTimeSum(op Op, args []*Expr) (*Expr, error) {
	if op != Subtract && isTime(args[1]) {
		slices.Reverse(args)
	}
	clock, other := given(args[0]), given(args[1])
	switch {
	case !isTime(args[0]):
		return nil, errMismatch
	case op != Subtract && args[1].Type == date:
		return callOn(AddMicros, other, call(sinceMidnight, clock))
	case !isInterval(args[1]) && !args[1].IsNull():
		return nil, errMismatch
	}
	micros := call(Remainder, call(IntervalMicros, other), given(BigInt(calendar.MicrosPerDay)))
	if op == Subtract {
		micros = call(Negate, micros)
	}
	return converted(call(AddMicros, onFirstDay(clock), micros), timeOfDay)()
}

// rewriteOfTimes is for a function of a part or a width, and then of times.
func rewriteOfTimes(op Op, args []*Expr) (*Expr, error) {
	if p, err := datePartOf(args[0]); err == nil && p.of != nil {
		return nil, errMismatch
	}
	terms := []term{given(args[0])}
	for _, arg := range args[1:] {
		switch {
		case promotes(arg, timeOfDay):
			terms = append(terms, onFirstDay(given(arg)))
		case isInterval(arg):
			terms = append(terms, given(arg))
		default:
			return nil, errMismatch
		}
	}
	if op == "time_bucket" {
		return converted(call(op, terms...), timeOfDay)()
	}
	return callOn(op, terms...)
}
