package expr

import (
	"errors"
	"maps"
	"slices"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
)

// This file has the arithmetic of intervals. Equal intervals need not be stored alike,
// so whatever compares them compares their lengths.

// The operators that make an interval and take it apart, in BIGINTs.
const (
	MakeInterval   Op = "interval" // of months, days and microseconds
	IntervalMonths Op = "interval_months"
	IntervalDays   Op = "interval_days"
	IntervalMicros Op = "interval_microseconds"
)

const (
	intervalLength   Op = "interval_length"
	intervalPlus     Op = "interval_plus"
	intervalMinus    Op = "interval_minus"
	intervalTimes    Op = "interval_times"
	intervalScaled   Op = "interval_scaled"
	intervalOver     Op = "interval_over"
	intervalElapsed  Op = "interval_elapsed" // from the second timestamp to the first
	intervalOverload    = "interval_"        // before the name of a function of dates, gives that of intervals
)

func intervalOperators() map[Op]*operator {
	sums, scales := takes(interval, interval, interval), takes(interval, interval, double)
	return map[Op]*operator{
		MakeInterval:    {typing: takes(interval, bigint, bigint, bigint), prepare: makesIntervals((*node).composeInterval)},
		IntervalMonths:  readsIntervals(func(v calendar.Interval) int64 { return v.Months }),
		IntervalDays:    readsIntervals(func(v calendar.Interval) int64 { return v.Days }),
		IntervalMicros:  readsIntervals(func(v calendar.Interval) int64 { return v.Micros }),
		intervalLength:  readsIntervals(calendar.Interval.Length),
		intervalPlus:    {typing: sums, prepare: makesIntervals((*node).addIntervals)},
		intervalMinus:   {typing: sums, prepare: makesIntervals((*node).addIntervals)},
		intervalTimes:   {typing: takes(interval, interval, bigint), prepare: makesIntervals((*node).multiplyInterval)},
		intervalScaled:  {typing: scales, prepare: makesIntervals((*node).scaleInterval)},
		intervalOver:    {typing: scales, prepare: makesIntervals((*node).scaleInterval)},
		intervalElapsed: {typing: takes(interval, timestamp, timestamp), prepare: makesIntervals((*node).elapsed)},
	}
}

// Key returns what e is grouped and ordered by: the length of an interval, and any other value itself.
func Key(e *Expr) (*Expr, error) {
	if e.Type.IsNested() {
		return e, checkComparable(e.Type)
	}
	if e.Type != interval {
		return e, nil
	}
	return apply(intervalLength, e)
}

func isInterval(e *Expr) bool { return e.Type == interval }

// intervalRule is the overload for intervals, and for what gives one.
func intervalRule(op Op, args []*Expr) rewriter {
	switch {
	case op == Subtract && isTemporal(args[0].Type) && isTemporal(args[1].Type) && !allOfType(args, date):
		return func(_ Op, args []*Expr) (*Expr, error) { return Call(intervalElapsed, args...) }
	case op == Add && args[0].Type == timestamp && args[1].origin == untyped:
		return rewriteIntervalSum
	case !slices.ContainsFunc(args, isInterval), slices.ContainsFunc(args, isZoned), slices.ContainsFunc(args, isTime):
		return nil
	case op == Add, op == Subtract, op == "date_add":
		return rewriteIntervalSum
	case op == Multiply, op == Divide, op == Negate:
		return rewriteIntervalProduct
	case op == In, op == IsDistinct, relations[op] != 0:
		return rewriteIntervalComparison
	case operators[intervalOverload+op] != nil && len(args) == 1:
		return func(op Op, args []*Expr) (*Expr, error) { return apply(intervalOverload+op, args...) }
	}
	return nil
}

func rewriteIntervalComparison(op Op, args []*Expr) (*Expr, error) {
	if err := toLengths(args, op == Eq || op == Ne || op == In || op == IsDistinct); err != nil {
		return nil, err
	}
	return Call(op, args...)
}

// toLengths replaces what is compared with an interval by its length. Text is read as
// an interval if it is a literal, or if only equality is asked for.
func toLengths(args []*Expr, equality bool) (err error) {
	for i, arg := range args {
		if !promotes(arg, interval) && (arg.Type != varchar || !equality) {
			return errMismatch
		}
		if arg, err = Convert(arg, interval); err != nil {
			return err
		}
		if args[i], err = Key(arg); err != nil {
			return err
		}
	}
	return nil
}

func rewriteIntervalSum(op Op, args []*Expr) (*Expr, error) {
	a, b := args[0], args[1]
	// A string literal is an interval if it can be read as one, and otherwise a timestamp.
	if _, err := Convert(b, interval); op == Add && isInterval(a) && (err != nil || !promotes(b, interval)) {
		a, b = b, a
	}
	switch {
	case !promotes(b, interval) || !promotes(a, timestamp) && !isInterval(a):
		return nil, errMismatch
	case isInterval(a) && op == Subtract:
		return Call(intervalMinus, a, b)
	case isInterval(a):
		return Call(intervalPlus, a, b)
	}
	b, err := Convert(b, interval)
	if err != nil {
		return nil, err
	}
	return shift(a, b, op == Subtract)
}

// shift adds an interval to a date or a timestamp, or subtracts it: the months first.
func shift(moment, by *Expr, subtract bool) (*Expr, error) {
	parts := [...]term{call(IntervalMonths, given(by)), call(IntervalDays, given(by)), call(IntervalMicros, given(by))}
	if by.Op == MakeInterval {
		parts = [...]term{given(by.Args[0]), given(by.Args[1]), given(by.Args[2])}
	}
	fixed := call(Add, call(Multiply, parts[1], given(BigInt(calendar.MicrosPerDay))), parts[2])
	for _, step := range [...]struct {
		add    Op
		amount term
	}{{AddMonths, parts[0]}, {AddMicros, fixed}} {
		if subtract {
			step.amount = call(Negate, step.amount)
		}
		amount, err := step.amount()
		if err == nil && (amount.Op != Const || *amount.Value != types.Value{}) {
			moment, err = Call(step.add, moment, amount)
		}
		if err != nil {
			return nil, err
		}
	}
	return Convert(moment, timestamp)
}

func rewriteIntervalProduct(op Op, args []*Expr) (*Expr, error) {
	if op == Negate {
		return Call(intervalTimes, args[0], BigInt(-1))
	}
	if op == Multiply && isInterval(args[1]) {
		slices.Reverse(args)
	}
	switch factor := args[1]; {
	case !isInterval(args[0]) || !factor.Type.IsNumeric():
		return nil, errMismatch
	case op == Divide:
		return Call(intervalOver, args...)
	case isInteger(factor.Type):
		return Call(intervalTimes, args...)
	}
	return Call(intervalScaled, args...)
}

func (n *node) intervalAt(arg, row int) calendar.Interval {
	return calendar.Unpack(n.arg(arg).Int128(row))
}

func readsIntervals(read func(calendar.Interval) int64) *operator {
	return &operator{typing: takes(bigint, interval), prepare: func(n *node) {
		n.run = func() {
			for row := range n.out.Ints {
				n.out.Ints[row] = read(n.intervalAt(0, row))
			}
		}
	}}
}

func makesIntervals(at func(n *node, row int) (calendar.Interval, error)) func(*node) {
	return func(n *node) {
		n.run = func() {
			n.fillChecked(func(row int) (int128.Int, error) {
				v, err := at(n, row)
				if err != nil {
					return int128.Int{}, err
				}
				return checked(v.Pack())
			})
		}
	}
}

func inRange(v calendar.Interval, fits bool) (calendar.Interval, error) {
	if !fits {
		return v, errRange
	}
	return v, nil
}

func (n *node) composeInterval(row int) (calendar.Interval, error) {
	return calendar.Interval{Months: n.arg(0).Ints[row], Days: n.arg(1).Ints[row], Micros: n.arg(2).Ints[row]}, nil
}

func (n *node) addIntervals(row int) (calendar.Interval, error) {
	b := n.intervalAt(1, row)
	if n.Op == intervalMinus {
		b = b.Negated()
	}
	return inRange(n.intervalAt(0, row).Plus(b))
}

func (n *node) multiplyInterval(row int) (calendar.Interval, error) {
	return inRange(n.intervalAt(0, row).Times(n.arg(1).Ints[row]))
}

func (n *node) scaleInterval(row int) (calendar.Interval, error) {
	v, factor := n.intervalAt(0, row), n.arg(1).Floats[row]
	switch {
	case n.Op == intervalScaled:
		return inRange(v.Scaled(factor))
	case factor == 0:
		return v, errDivideByZero
	}
	return inRange(v.Scaled(1 / factor))
}

func (n *node) elapsed(row int) (calendar.Interval, error) {
	micros, _ := n.arg(0).Int128(row).Sub(n.arg(1).Int128(row))
	return inRange(calendar.OfMicros(micros.Lo), micros.IsInt64())
}

// The functions below take or give an interval.

func addIntervalFunctions(functions, operators map[Op]*operator) {
	maps.Copy(operators, intervalOperators())
	for _, unit := range calendar.Units {
		name := Op(unit.Name)
		functions["to_"+Op(unit.Plural)] = &operator{
			typing: typing{least: 1, most: 1}, rewrite: countsUnits(unit),
			usage: "to_years(n), to_days(n) and so on", doc: "An INTERVAL of n such units",
		}
		operators[intervalOverload+datePart{name: name}.truncation()] = truncatesIntervals(unit.Size)
		if name != "week" {
			operators[intervalOverload+name] = readsIntervals(fieldOf(unit))
		}
	}
	operators[intervalOverload+"epoch"] = &operator{typing: takes(double, interval), prepare: prepareIntervalEpoch}
	operators[intervalOverload+"epoch_us"] = operators[intervalLength]
	operators[intervalOverload+"epoch_ms"] = readsIntervals(func(v calendar.Interval) int64 { return (v.Length()-v.Micros)/1000 + v.Micros/1000 })
	functions["age"] = &operator{
		typing: takes(interval, timestamp, timestamp), prepare: makesIntervals((*node).age),
		usage: "age(to, from); age(from)", doc: "The months, days and time between two moments, or from one to the start of today",
	}
	functions["time_bucket"] = &operator{
		typing:  typing{least: 2, most: 3, result: takesBucket.allPresent},
		rewrite: rewriteTimeBucket, prepare: prepareTimeBucket,
		usage: "time_bucket(width, t[, origin or offset or zone])", doc: "The start of the span of that width in which t lies",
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

// bucketOrigin is a Monday, and in January.
var bucketOrigin = calendar.Days(2000, 1, 3)

// takesBucket is for a width, a moment and an origin.
var takesBucket = takes(timestamp, interval, timestamp, timestamp)

// rewriteTimeBucket supplies the origin, and turns an offset into a shift there and back.
func rewriteTimeBucket(op Op, args []*Expr) (*Expr, error) {
	origin := NewConst(date, types.IntValue(bucketOrigin))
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
