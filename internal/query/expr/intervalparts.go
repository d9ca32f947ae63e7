package expr

import (
	"errors"
	"maps"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
)

// This file has the functions that take or give an interval.

func addIntervalFunctions(functions, operators map[Op]*operator) {
	maps.Copy(operators, intervalOperators())
	for _, unit := range calendar.Units {
		name := Op(unit.Name)
		functions["to_"+Op(unit.Plural)] = &operator{typing: typing{least: 1, most: 1}, rewrite: countsUnits(unit)}
		operators[intervalOverload+datePart{name: name}.truncation()] = truncatesIntervals(unit.Size)
		if name != "week" {
			operators[intervalOverload+name] = readsIntervals(fieldOf(unit))
		}
	}
	operators[intervalOverload+"epoch"] = &operator{typing: takes(double, interval), prepare: prepareIntervalEpoch}
	operators[intervalOverload+"epoch_us"] = operators[intervalLength]
	operators[intervalOverload+"epoch_ms"] = readsIntervals(func(v calendar.Interval) int64 { return (v.Length()-v.Micros)/1000 + v.Micros/1000 })
	functions["age"] = &operator{typing: takes(interval, timestamp, timestamp), prepare: makesIntervals((*node).age)}
	functions["time_bucket"] = &operator{
		typing:  typing{least: 2, most: 3, result: takesBucket.allPresent},
		rewrite: rewriteTimeBucket, prepare: prepareTimeBucket,
	}
}

// Amount builds INTERVAL count unit. Only seconds and milliseconds keep a fraction.
func Amount(count *Expr, unit calendar.Unit) (_ *Expr, err error) {
	if !count.IsWhole() {
		if count, err = Convert(count, double); err == nil && !takesFraction(unit) {
			count, err = Call("trunc", count)
		}
	}
	if err == nil && (count.IsWhole() || !takesFraction(unit)) {
		count, err = Convert(count, bigint)
	}
	if err != nil {
		return nil, err
	}
	return Call("to_"+Op(unit.Plural), count)
}

func takesFraction(unit calendar.Unit) bool {
	return unit.Name == "second" || unit.Name == "millisecond"
}

func countsUnits(unit calendar.Unit) func(Op, []*Expr) (*Expr, error) {
	return func(_ Op, args []*Expr) (*Expr, error) {
		t := bigint
		if takesFraction(unit) && !isInteger(args[0].Type) {
			t = double
		}
		if err := takes(interval, t).convert(args); err != nil {
			return nil, err
		}
		part := func(size int64) term {
			if size == 0 {
				return given(BigInt(0))
			}
			return converted(call(Multiply, given(args[0]), given(BigInt(size))), bigint)
		}
		return callOn(MakeInterval, part(unit.Size.Months), part(unit.Size.Days), part(unit.Size.Micros))
	}
}

// fieldOf reads a field as it is written: no time carries into days, nor days into months.
func fieldOf(unit calendar.Unit) func(calendar.Interval) int64 {
	size := unit.Size
	switch unit.Name {
	case "quarter":
		return func(v calendar.Interval) int64 { return v.Months%12/size.Months + 1 }
	case "month":
		return func(v calendar.Interval) int64 { return v.Months % 12 }
	case "day":
		return func(v calendar.Interval) int64 { return v.Days }
	case "hour":
		return func(v calendar.Interval) int64 { return v.Micros / microsPerHour }
	case "minute":
		return func(v calendar.Interval) int64 { return v.Micros % microsPerHour / microsPerMinute }
	case "second", "millisecond", "microsecond":
		return func(v calendar.Interval) int64 { return v.Micros % microsPerMinute / size.Micros }
	}
	return func(v calendar.Interval) int64 { return v.Months / size.Months }
}

func truncatesIntervals(size calendar.Interval) *operator {
	return &operator{typing: takes(interval, interval), prepare: makesIntervals(func(n *node, row int) (calendar.Interval, error) {
		v := n.intervalAt(0, row)
		switch {
		case size.Months != 0:
			return calendar.Interval{Months: v.Months - v.Months%size.Months}, nil
		case size.Days != 0:
			return calendar.Interval{Months: v.Months, Days: v.Days - v.Days%size.Days}, nil
		}
		v.Micros -= v.Micros % size.Micros
		return v, nil
	})}
}

// prepareIntervalEpoch counts a whole year as 365.25 days, as DuckDB does here alone.
func prepareIntervalEpoch(n *node) {
	const secondsPerDay = calendar.MicrosPerDay / microsPerSecond
	n.run = func() {
		for row := range n.out.Floats {
			v := n.intervalAt(0, row)
			seconds := v.Months/12*(365.25*secondsPerDay) + (v.Months%12*calendar.DaysPerMonth+v.Days)*secondsPerDay
			n.out.Floats[row] = float64(seconds) + float64(v.Micros)/microsPerSecond
		}
	}
}

func (n *node) age(row int) (calendar.Interval, error) {
	return calendar.Age(n.arg(1).Ints[row], n.arg(0).Ints[row]), nil
}

// takesBucket is for a width, a moment and an origin.
var takesBucket = takes(timestamp, interval, timestamp, timestamp)

// rewriteTimeBucket supplies the origin, and turns an offset into a shift there and back.
func rewriteTimeBucket(op Op, args []*Expr) (*Expr, error) {
	// This is a Monday, and in January.
	origin := NewConst(date, types.IntValue(calendar.Days(2000, 1, 3)))
	width, moment := args[0], args[1]
	var bucket term
	switch {
	case len(args) == 2:
		return Call(op, width, moment, origin)
	case isInterval(args[2]):
		offset := given(args[2])
		bucket = call(Add, call(op, given(width), call(Subtract, given(moment), offset)), offset)
	default:
		origin = args[2]
		if err := takesBucket.convert(args); err != nil {
			return nil, err
		}
		bucket = func() (*Expr, error) { return apply(op, args...) }
	}
	if moment.Type == date && origin.Type != timestamp {
		bucket = converted(bucket, date)
	}
	return bucket()
}

var errBucketWidth = errors.New("the width must be positive, and have either months or days and time")

func prepareTimeBucket(n *node) {
	n.run = func() {
		moments, origins := n.arg(1).Ints, n.arg(2).Ints
		n.fillChecked(func(row int) (int128.Int, error) { return bucketOf(n.intervalAt(0, row), moments[row], origins[row]) })
	}
}

// bucketOf heeds only the month of the origin if the width is months.
func bucketOf(width calendar.Interval, moment, origin int64) (int128.Int, error) {
	switch length := width.Length(); {
	case length <= 0 || width.Months != 0 && (width.Days != 0 || width.Micros != 0):
		return int128.Int{}, errBucketWidth
	case width.Months == 0:
		return checked(int128.From(moment).Sub(int128.From(floorMod(floorMod(moment, length)-floorMod(origin, length), length))))
	}
	month := monthNumber(moment)
	month -= floorMod(month-monthNumber(origin), width.Months)
	return calendar.Moment(calendar.Days(int(floorDiv(month, 12)), int(floorMod(month, 12))+1, 1), 0), nil
}

func monthNumber(moment int64) int64 {
	year, month, _ := calendar.Civil(floorDiv(moment, calendar.MicrosPerDay))
	return int64(year*12 + month - 1)
}
