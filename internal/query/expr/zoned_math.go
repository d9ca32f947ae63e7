package expr

import (
	"errors"
	"slices"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/timezone"
	"github.com/scand-db/scand/internal/data/types"
)

// This file gives the functions of timestamps their meaning for a TIMESTAMPTZ. Most are those
// of its local time, or of its time in UTC.

const (
	zonedPlus    Op = "zoned_plus"    // an instant and an interval
	zonedElapsed Op = "zoned_elapsed" // from the second instant to the first
	zonedBucket  Op = "zoned_bucket"  // a width, an instant and the name of a zone
)

func init() {
	addOperators(map[Op]*operator{
		zonedPlus:    {typing: takesZoned(timestamptz, timestamptz, interval), prepare: prepareZonedPlus},
		zonedElapsed: {typing: takesZoned(interval, timestamptz, timestamptz), prepare: prepareZonedElapsed},
		zonedBucket:  {typing: takesZoned(timestamptz, interval, timestamptz, varchar), prepare: prepareZonedBucket},
	})
	overloads = append(overloads, zonedRule)
}

// takesZoned is takes, with each TIMESTAMPTZ in the zone of the first argument that has one.
func takesZoned(result types.Type, params ...types.Type) typing {
	inZone := func(args []*Expr) typing {
		zone := ""
		if i := slices.IndexFunc(args, isZoned); i >= 0 {
			zone = args[i].Type.Param
		}
		zoned := slices.Clone(params)
		for i, t := range zoned {
			zoned[i] = t.InZone(zone)
		}
		return takes(result.InZone(zone), zoned...)
	}
	return typing{
		least: len(params), most: len(params),
		convert: func(args []*Expr) error { return inZone(args).convert(args) },
		result:  func(args []*Expr) (types.Type, bool) { return inZone(args).result(args) },
	}
}

// ofLocalTime and ofUTC are the functions, beside the parts of a date, that need no rule of their own.
var (
	ofLocalTime = []Op{"age", "last_day", "days_in_month", "dayname", "monthname", "julian", "nanosecond"}
	ofUTC       = []Op{"epoch", "epoch_ms", "epoch_us", "epoch_ns"}
)

func zonedRule(op Op, args []*Expr) rewriter {
	at := slices.IndexFunc(args, isZoned)
	if at < 0 {
		return nil
	}
	t := args[at].Type
	switch {
	case op == Add, op == Subtract, op == "date_add":
		return rewriteZonedSum
	case op == "time_bucket":
		return rewriteZonedBucket
	case relations[op] != 0 && args[at].Op == Const && isTemporal(args[1-at].Type) && hasOneLocalTime(args[at]):
		return onInstants(t, func(x term) term { return converted(x, timestamp) }, isZoned)
	case slices.Contains(ofUTC, op):
		return onInstants(t, inUTC, isZoned)
	case slices.Contains(ofLocalTime, op), slices.ContainsFunc(dateParts, func(p datePart) bool { return p.name == op }):
		return onInstants(t, func(x term) term { return converted(x, timestamp) }, func(e *Expr) bool { return promotes(e, t) })
	}
	return nil
}

// onInstants rewrites a call to one on f of some of its arguments, which are taken as instants of type t.
func onInstants(t types.Type, f func(term) term, applies func(*Expr) bool) rewriter {
	return func(op Op, args []*Expr) (*Expr, error) {
		terms := make([]term, len(args))
		for i, arg := range args {
			terms[i] = given(arg)
			if applies(arg) {
				terms[i] = f(converted(terms[i], t))
			}
		}
		return callOn(op, terms...)
	}
}

// hasOneLocalTime reports whether a constant instant is far from any change of clocks. Local times
// then compare with its local time as their instants do with it, which leaves a column bare.
func hasOneLocalTime(c *Expr) bool {
	const margin = 2 * calendar.MicrosPerDay
	from, fromFits := timezone.Shift(c.Value.Int.Lo, -margin)
	to, toFits := timezone.Shift(c.Value.Int.Lo, margin)
	return fromFits && toFits && zoneOf(c.Type).IsSteady(from, to)
}

func rewriteZonedSum(op Op, args []*Expr) (*Expr, error) {
	if op == Add && isZoned(args[1]) {
		slices.Reverse(args)
	}
	switch {
	case op != Subtract:
		return operators[zonedPlus].call(zonedPlus, args)
	case isInterval(args[1]):
		return callOn(zonedPlus, given(args[0]), call(Negate, given(args[1])))
	}
	return operators[zonedElapsed].call(zonedElapsed, args)
}

func prepareZonedPlus(n *node) {
	zone := zoneOf(n.Type)
	n.run = func() {
		instants := n.arg(0).Ints
		n.fillChecked(func(row int) (int128.Int, error) { return checkedMicros(zone.Add(instants[row], n.intervalAt(1, row))) })
	}
}

func prepareZonedElapsed(n *node) {
	zone := zoneOf(n.Args[0].Type)
	makesIntervals(func(n *node, row int) (calendar.Interval, error) {
		return zone.Elapsed(n.arg(1).Ints[row], n.arg(0).Ints[row]), nil
	})(n)
}

// truncateInstant keeps the offset for a minute or less. A longer part starts at a local time.
func (p datePart) truncateInstant(instant *Expr) (*Expr, error) {
	x := given(instant)
	switch {
	case p.name == "minute":
		return fromUTC(call(AddMicros, inUTC(x), call(Negate, call("microsecond", x))), instant.Type)()
	case p.of == nil && p.name != "hour":
		return fromUTC(call(p.truncation(), inUTC(x)), instant.Type)()
	}
	return converted(call(p.truncation(), converted(x, timestamp)), instant.Type)()
}

// rewriteZonedBucket cuts buckets in UTC unless the call names a zone, as DuckDB does.
func rewriteZonedBucket(op Op, args []*Expr) (*Expr, error) {
	if len(args) == 3 && NamesZone(args[2]) {
		if err := checkZone(args[2]); err != nil {
			return nil, err
		}
		return operators[zonedBucket].call(zonedBucket, args)
	}
	t := args[slices.IndexFunc(args, isZoned)].Type
	if isZoned(args[0]) || !promotes(args[1], t) {
		return nil, errMismatch
	}
	terms := []term{given(args[0])}
	for _, arg := range args[1:] {
		if isInterval(arg) {
			terms = append(terms, given(arg))
		} else {
			terms = append(terms, inUTC(converted(given(arg), t)))
		}
	}
	return fromUTC(call(op, terms...), t)()
}

// prepareZonedBucket counts days and months on the calendar, and shorter widths in elapsed time.
func prepareZonedBucket(n *node) {
	var zones zoneFinder
	origin := bucketOrigin * calendar.MicrosPerDay
	n.run = func() {
		n.fillChecked(func(row int) (int128.Int, error) {
			zone, err := zones.find(n.arg(2).Text(row))
			if err != nil {
				return int128.Int{}, err
			}
			width, instant := n.intervalAt(0, row), n.arg(1).Ints[row]
			if width.Months == 0 && width.Days == 0 {
				return bucketOf(width, instant, origin-zone.LocalOffset(origin))
			}
			local, ok := zone.Local(instant)
			start, err := bucketOf(width, local, origin)
			if err != nil {
				return start, err
			}
			instant, fits := zone.Instant(start.Lo)
			return checkedMicros(instant, ok && fits && start.IsInt64())
		})
	}
}

// RangeKey returns the TIMESTAMP that stands for a TIMESTAMPTZ in a RANGE frame with an offset.
func RangeKey(key, offset *Expr) (*Expr, error) {
	if zoneOf(key.Type).IsFixed() {
		return Convert(key, timestamp)
	}
	if offset.Op != Const || offset.Value.Int.Lo != 0 { // the months and the days
		return nil, errors.New("RANGE in days or months over a TIMESTAMPTZ is not supported in a zone whose clocks have changed; count in hours, or order by the key cast to TIMESTAMP")
	}
	return inUTC(given(key))()
}
