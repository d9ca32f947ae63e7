package summary

import (
	"slices"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/timezone"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/expr"
)

// A session puts its zone in the type of each TIMESTAMPTZ. This file rewrites an expression so that
// a zone stands only where it matters, and always as a cast. Equal meanings then have equal trees.

// operation makes a node whose operands are known to fit.
func operation(op expr.Op, t types.Type, args ...*expr.Expr) *expr.Expr {
	return &expr.Expr{Op: op, Type: t, Args: args}
}

func cast(e *expr.Expr, t types.Type) *expr.Expr {
	if e.Type == t {
		return e
	}
	return operation(expr.Cast, t, e)
}

// conjunction joins conditions with AND or OR. It returns nil for none.
func conjunction(op expr.Op, conditions []*expr.Expr) *expr.Expr {
	switch len(conditions) {
	case 0:
		return nil
	case 1:
		return conditions[0]
	}
	return operation(op, boolean, conditions...)
}

func changesOnlyZone(e *expr.Expr) bool {
	return e.Op == expr.Cast && e.Type.Stored() == e.Args[0].Type.Stored()
}

// inZoneOf gives e a type that differs from its own at most in the zone.
func inZoneOf(e *expr.Expr, t types.Type) *expr.Expr {
	for changesOnlyZone(e) {
		e = e.Args[0]
	}
	if e.Op == expr.Const {
		return expr.NewConst(t, *e.Value)
	}
	return cast(e, t)
}

func zoneless(e *expr.Expr) *expr.Expr { return inZoneOf(e, e.Type.Stored()) }

// ignoresZones lists the operators that only compare instants, or pass them on.
var ignoresZones = []expr.Op{
	expr.Eq, expr.Ne, expr.Lt, expr.Le, expr.Gt, expr.Ge, expr.In, expr.IsNull, expr.IsNotNull, expr.IsDistinct,
	expr.Case, expr.Reversed, "coalesce", "row",
}

// canonical returns an expression with the type and the values of e, over columns as they are stored.
func canonical(e *expr.Expr) *expr.Expr {
	c := &expr.Expr{Op: e.Op, Type: e.Type, Column: e.Column, Value: e.Value}
	for _, arg := range e.Args {
		c.Args = append(c.Args, canonical(arg))
	}
	switch {
	case c.Op == expr.Column || slices.Contains(ignoresZones, c.Op):
		c.Type = c.Type.Stored()
		for i, arg := range c.Args {
			c.Args[i] = zoneless(arg)
		}
		return cast(c, e.Type)
	case changesOnlyZone(c):
		return inZoneOf(c, c.Type)
	case c.Op == expr.Cast && c.Type == date && c.Args[0].Type.Kind == types.TimestampTZ:
		return cast(cast(c.Args[0], timestamp), date)
	case c.Op == "timezone" && c.Type == timestamp && zoneNamed(c.Args[0]) != nil:
		return localTime(c.Args[1], zoneNamed(c.Args[0]))
	case c.Op == "zoned_bucket" && isValue(c.Args[0]) && zoneNamed(c.Args[2]) != nil:
		return inZoneOf(zonedBucket(c.Args[0], c.Args[1], zoneNamed(c.Args[2])), c.Type)
	}
	return c
}

func isValue(e *expr.Expr) bool { return e.Op == expr.Const && !e.IsNull() }

// zoneNamed returns nil unless name is a constant that names a zone.
func zoneNamed(name *expr.Expr) *timezone.Zone {
	if !isValue(name) {
		return nil
	}
	zone, err := timezone.Find(name.Value.Text)
	if err != nil {
		return nil
	}
	return zone
}

func instantIn(zone *timezone.Zone) types.Type {
	if zone == timezone.UTC {
		return instant
	}
	return instant.InZone(zone.Name)
}

func localTime(moment *expr.Expr, zone *timezone.Zone) *expr.Expr {
	return cast(inZoneOf(moment, instantIn(zone)), timestamp)
}

// zonedBucket is time_bucket with a zone: days and months are local, and shorter widths are elapsed time.
func zonedBucket(width, moment *expr.Expr, zone *timezone.Zone) *expr.Expr {
	origin := firstMonday
	if w := calendar.Unpack(width.Value.Int); w.Months == 0 && w.Days == 0 {
		origin -= zone.LocalOffset(origin)
		zone = timezone.UTC
	}
	start := operation("time_bucket", timestamp, width, localTime(moment, zone), expr.NewConst(timestamp, types.IntValue(origin)))
	return cast(start, instantIn(zone))
}

// isLocalMinute reports whether e is date_trunc('minute') of an instant, as a TIMESTAMP in UTC.
// That takes the microseconds of the local minute from the time in UTC.
func isLocalMinute(e *expr.Expr) bool {
	if e.Op != expr.AddMicros || e.Args[1].Op != expr.Negate || e.Args[1].Args[0].Op != "microsecond" {
		return false
	}
	utc, local := e.Args[0], e.Args[1].Args[0].Args[0]
	if zoneOfLocal(utc) != timezone.UTC || zoneOfLocal(local) == nil {
		return false
	}
	var numbers expr.Numbering
	return numbers.Of(zoneless(utc.Args[0])) == numbers.Of(zoneless(local.Args[0]))
}

// zoneOfLocal returns the zone in which e is the local time of an instant, or nil if it is no such thing.
func zoneOfLocal(e *expr.Expr) *timezone.Zone {
	if e.Op != expr.Cast || e.Type != timestamp || e.Args[0].Type.Kind != types.TimestampTZ {
		return nil
	}
	return timezone.Named(e.Args[0].Type.Param)
}

// Over returns a canonical expression for a session that has the table's columns in its zone.
func Over(e *expr.Expr, columns []types.Column) *expr.Expr {
	if e.Op == expr.Column {
		return cast(expr.NewColumn(e.Column, columns[e.Column].Type), e.Type)
	}
	c := *e
	c.Args = nil
	for _, arg := range e.Args {
		arg = Over(arg, columns)
		if isTest(e) && changesOnlyZone(arg) { // a scan prunes only by a bare column
			arg = arg.Args[0]
		}
		c.Args = append(c.Args, arg)
	}
	return &c
}
