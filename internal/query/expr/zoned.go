package expr

import (
	"math"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/timezone"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// This file converts between instants and local times. A TIMESTAMPTZ has its zone in its type.
// A function that makes one gives it UTC, and the binder then casts it to the session's zone.

var timestamptz = types.Of(types.TimestampTZ)

func init() {
	addFunctions(timeGroup, map[Op]*operator{
		"timezone": {
			typing: typing{least: 1, most: 2, result: movedType}, rewrite: rewriteTimezone, prepare: prepareTimezone,
			usage: "timezone(zone, t); t AT TIME ZONE zone", doc: "The local time of a TIMESTAMPTZ in a zone, or the TIMESTAMPTZ of a local time there",
		},
		"to_timestamp": {
			typing: takes(timestamptz, double), prepare: prepareToTimestamp,
			usage: "to_timestamp(seconds)", doc: "The TIMESTAMPTZ that many seconds after 1970 began in UTC",
		},
		"make_timestamptz": {
			typing: typing{least: 1, most: 7}, rewrite: rewriteMakeInstant,
			usage: "make_timestamptz(y, m, d, h, min, s[, zone]); make_timestamptz(microseconds)", doc: "The TIMESTAMPTZ of a local time, or of the microseconds since 1970",
		},
	})
	castRules = append(castRules, zonedCast)
	commonRules = append(commonRules, func(a, b types.Type) (types.Type, bool) {
		return b, b.Kind == types.TimestampTZ && (isTemporal(a) || a == timestamptz)
	})
}

func isZoned(e *Expr) bool { return e.Type.Kind == types.TimestampTZ }

func zoneOf(t types.Type) *timezone.Zone { return timezone.Named(t.Param) }

// inUTC is the local time in UTC of an instant.
func inUTC(x term) term { return converted(converted(x, timestamptz), timestamp) }

// fromUTC is the inverse of inUTC, for an instant of type t.
func fromUTC(x term, t types.Type) term { return converted(converted(x, timestamptz), t) }

func zonedCast(from, to types.Type) conversion {
	switch {
	case from.Stored() == to.Stored():
		return copies
	case from.Kind == types.TimestampTZ && (isTemporal(to) || to == timeOfDay):
		return toLocal
	case isTemporal(from) && to.Kind == types.TimestampTZ:
		return toInstants
	}
	return nil
}

func toLocal(n *node) func(*vector.Vector) {
	zone := zoneOf(n.args[0].Type)
	return func(v *vector.Vector) {
		n.localTimes(v, zone)
		switch n.Type {
		case date:
			n.daysOfTimestamps(&n.out)
		case timeOfDay:
			n.timesOfTimestamps(&n.out)
		}
	}
}

// localTimes looks up one offset for all rows if it can: most batches lie between two changes of clocks.
func (n *node) localTimes(v *vector.Vector, zone *timezone.Zone) {
	lo, hi := kernel.MinMax(v.Ints)
	first, firstFits := zone.Local(lo)
	if _, lastFits := zone.Local(hi); firstFits && lastFits && zone.IsSteady(lo, hi) {
		kernel.Affine(n.out.Ints, v.Ints, 1, first-lo)
		return
	}
	for row, instant := range v.Ints {
		var ok bool
		if n.out.Ints[row], ok = zone.Local(instant); !ok && !v.IsNull(row) {
			n.fail(row, errRange)
		}
	}
}

func toInstants(n *node) func(*vector.Vector) {
	zone := zoneOf(n.Type)
	return func(v *vector.Vector) {
		n.fillChecked(func(row int) (int128.Int, error) {
			local := v.Int128(row)
			if n.args[0].Type == date {
				local = calendar.Moment(local.Lo, 0)
			}
			instant, ok := zone.Instant(local.Lo)
			return checkedMicros(instant, ok && local.IsInt64())
		})
	}
}

func checkedMicros(micros int64, ok bool) (int128.Int, error) {
	return checked(int128.From(micros), ok)
}

func movedType(args []*Expr) (types.Type, bool) {
	if len(args) != 2 || args[0].Type != varchar {
		return timestamp, false
	}
	if isZoned(args[1]) {
		return timestamp, true
	}
	return timestamptz, args[1].Type == timestamp
}

func rewriteTimezone(op Op, args []*Expr) (_ *Expr, err error) {
	if len(args) == 1 {
		return offsetSeconds(args[0])
	}
	t := timestamp
	if isZoned(args[1]) {
		t = args[1].Type
	} else if args[1].origin == untyped && !args[1].IsNull() {
		// Text could be meant either way.
		return nil, errMismatch
	}
	if err := takes(t, varchar, t).convert(args); err != nil {
		return nil, err
	}
	if err := checkZone(args[0]); err != nil {
		return nil, err
	}
	return apply(op, args...)
}

// checkZone refuses a constant that names no zone at once, and not at the first row.
func checkZone(name *Expr) (err error) {
	if name.Op == Const && !name.IsNull() {
		_, err = timezone.Find(name.Value.Text)
	}
	return err
}

// zoneFinder remembers the last zone, since most rows name the same.
type zoneFinder struct {
	name string
	zone *timezone.Zone
}

func (f *zoneFinder) find(name []byte) (_ *timezone.Zone, err error) {
	if f.zone == nil || f.name != string(name) {
		f.name = string(name)
		f.zone, err = timezone.Find(f.name)
	}
	return f.zone, err
}

func prepareTimezone(n *node) {
	var zones zoneFinder
	move := (*timezone.Zone).Instant
	if isZoned(n.Args[1]) {
		move = (*timezone.Zone).Local
	}
	n.run = func() {
		names, moments := n.arg(0), n.arg(1).Ints
		n.fillChecked(func(row int) (int128.Int, error) {
			zone, err := zones.find(names.Text(row))
			if err != nil {
				return int128.Int{}, err
			}
			return checkedMicros(move(zone, moments[row]))
		})
	}
}

// offsetSeconds gives how far the clocks are ahead of UTC, which is nothing for a time without a zone.
func offsetSeconds(moment *Expr) (*Expr, error) {
	x := given(moment)
	if !isZoned(moment) {
		return callOn(Multiply, call("hour", x), given(BigInt(0)))
	}
	return callOn(Quotient, call(Subtract, call("epoch_us", converted(x, timestamp)), call("epoch_us", x)), given(BigInt(microsPerSecond)))
}

func prepareToTimestamp(n *node) {
	n.run = func() {
		seconds := n.arg(0).Floats
		n.fillChecked(func(row int) (int128.Int, error) {
			return checked(int128.FromFloat(math.RoundToEven(seconds[row] * microsPerSecond)))
		})
	}
}

func rewriteMakeInstant(_ Op, args []*Expr) (*Expr, error) {
	const fields = 6
	local, err := Call("make_timestamp", args[:min(len(args), fields)]...)
	if err != nil {
		return nil, errMismatch
	}
	if len(args) > fields {
		return Call("timezone", args[fields], local)
	}
	return Convert(local, timestamptz)
}

// NamesZone reports whether the third argument of time_bucket is a zone, and not an origin.
func NamesZone(e *Expr) bool {
	if e.origin != untyped {
		return e.Type == varchar
	}
	return e.Value.Text != "" && literal.IsLetter(e.Value.Text[0]) && !literal.IsWord([]byte(e.Value.Text), "epoch")
}
