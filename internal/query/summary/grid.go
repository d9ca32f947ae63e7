package summary

import (
	"math"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/timezone"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/expr"
)

const (
	second = 1_000_000
	minute = 60 * second
	hour   = 60 * minute
	day    = calendar.MicrosPerDay
	// maxMoment bounds the times and the widths that are reasoned about, so that no sum of them overflows.
	maxMoment = math.MaxInt64 / 4
)

// firstMonday is the origin of weeks, and the default one of time_bucket.
var firstMonday = calendar.Days(2000, 1, 3) * day

// cuts is the times at which a function of time may change: every so many microseconds or
// months, at some phase in the same unit. One of width and months is set.
type cuts struct{ width, months, phase int64 }

// floors has the functions that give the last of their cuts.
var floors = map[expr.Op]cuts{
	"start_of_microsecond": {width: 1}, "start_of_millisecond": {width: 1000}, "start_of_second": {width: second},
	"start_of_minute": {width: minute}, "start_of_hour": {width: hour}, "start_of_day": {width: day},
	"start_of_week": {width: 7 * day, phase: firstMonday}, "start_of_month": {months: 1},
	"start_of_quarter": {months: 3}, "start_of_year": {months: 12},
}

// parts has other functions of one time, by the floor that is enough to compute them.
var parts = map[expr.Op]expr.Op{
	"millisecond": "start_of_millisecond", "second": "start_of_second", "minute": "start_of_minute", "hour": "start_of_hour",
	"week": "start_of_week", "yearweek": "start_of_week", "isoyear": "start_of_week",
	"start_of_yearweek": "start_of_week", "start_of_isoyear": "start_of_week",
	"month": "start_of_month", "monthname": "start_of_month", "last_day": "start_of_month", "quarter": "start_of_quarter",
	"year": "start_of_year", "decade": "start_of_year", "century": "start_of_year", "millennium": "start_of_year",
	"start_of_decade": "start_of_year", "start_of_century": "start_of_year", "start_of_millennium": "start_of_year",
}

// floorOf returns the cuts of a function that gives the last of them, and which of its arguments is the time.
func floorOf(e *expr.Expr) (c cuts, arg int, ok bool) {
	switch {
	case e.Op == expr.Cast && e.Type == date && e.Args[0].Type == timestamp:
		return cuts{width: day}, 0, true
	case e.Op == "time_bucket" && isValue(e.Args[0]) && isValue(e.Args[2]):
		c, ok = cutsOfBucket(calendar.Unpack(e.Args[0].Value.Int), e.Args[2].Value.Int.Lo)
		return c, 1, ok
	}
	c, ok = floors[e.Op]
	return c, 0, ok
}

func cutsOfBucket(width calendar.Interval, origin int64) (cuts, bool) {
	const maxMonths = 12 * 1000
	switch {
	case width.Length() <= 0 || width.Length() > maxMonths*calendar.DaysPerMonth*day || !isOrdinary(origin):
		return cuts{}, false
	case width.Months == 0:
		return cuts{width: width.Length(), phase: origin}, true
	}
	return cuts{months: width.Months, phase: monthOf(origin)}, width.Days == 0 && width.Micros == 0
}

// stepOf is floorOf for any function that changes only at its cuts.
func stepOf(e *expr.Expr) (c cuts, arg int, ok bool) {
	if floor, isPart := parts[e.Op]; isPart {
		return floors[floor], 0, true
	}
	return floorOf(e)
}

// epochStepOf returns the cuts of floor(epoch(time) / seconds), by which dashboards make buckets.
func epochStepOf(e *expr.Expr) (cuts, bool) {
	if e.Op != "floor" || e.Args[0].Op != expr.Divide {
		return cuts{}, false
	}
	epoch, divisor := e.Args[0].Args[0], e.Args[0].Args[1]
	if epoch.Op != "epoch" || epoch.Args[0].Type != timestamp || !isValue(divisor) {
		return cuts{}, false
	}
	seconds := divisor.Value.Float
	if seconds < 1 || seconds > maxMoment/second || seconds != math.Trunc(seconds) {
		return cuts{}, false
	}
	return cuts{width: int64(seconds) * second}, true
}

func isOrdinary(moment int64) bool { return moment > -maxMoment && moment < maxMoment }

func monthOf(moment int64) int64 {
	days, _ := calendar.Split(moment)
	year, month, _ := calendar.Civil(days)
	return int64(year*12 + month - 1)
}

func floorMod(a, b int64) int64 { return (a%b + b) % b }

func startOfMonth(month int64) int64 {
	inYear := floorMod(month, 12)
	return calendar.Days(int((month-inYear)/12), int(inYear)+1, 1) * day
}

// floor returns the last cut up to a time.
func (c cuts) floor(moment int64) int64 {
	if c.months == 0 {
		return moment - floorMod(moment-c.phase, c.width)
	}
	month := monthOf(moment)
	return startOfMonth(month - floorMod(month-c.phase, c.months))
}

// ceil returns the first cut from a time on.
func (c cuts) ceil(moment int64) int64 {
	start := c.floor(moment - 1)
	if c.months == 0 {
		return start + c.width
	}
	return startOfMonth(monthOf(start) + c.months)
}

// length returns about how many microseconds lie between two cuts.
func (c cuts) length() int64 { return c.width + c.months*calendar.DaysPerMonth*day }

// include reports whether c has all the cuts of other.
func (c cuts) include(other cuts) bool {
	switch {
	case c.months != 0:
		return other.months != 0 && other.months%c.months == 0 && (other.phase-c.phase)%c.months == 0
	case other.months != 0:
		return c.include(cuts{width: day})
	}
	return other.width%c.width == 0 && (other.phase-c.phase)%c.width == 0
}

func (c cuts) areMidnights() bool { return cuts{width: day}.include(c) }

// grid is a key that divides a time, its clock, into buckets, and gives the start of each.
type grid struct {
	cuts
	clock *expr.Expr // a DATE, a TIMESTAMP, or a TIMESTAMPTZ that is taken in UTC
}

// gridOf returns nil unless a canonical key is a grid. A column of times is the finest there is.
func gridOf(key *expr.Expr) *grid {
	c, arg, ok := floorOf(key)
	switch {
	case key.Op == expr.Column && isTime(key.Type):
		return &grid{cuts{width: unitOf(key.Type)}, key}
	case !ok:
		return nil
	}
	clock := key.Args[arg]
	for isDayCast(clock) && c.areMidnights() {
		clock = clock.Args[0]
	}
	if zoneOfLocal(clock) == timezone.UTC {
		clock = clock.Args[0]
	}
	return &grid{c, clock}
}

func isTime(t types.Type) bool { return t == date || t == timestamp || t == instant }

// isDayCast reports whether e casts between DATE and TIMESTAMP, which keeps the day.
func isDayCast(e *expr.Expr) bool {
	return e.Op == expr.Cast && (e.Type == date && e.Args[0].Type == timestamp || e.Type == timestamp && e.Args[0].Type == date)
}

// unitOf returns the microseconds that a type of time counts in.
func unitOf(t types.Type) int64 {
	if t == date {
		return day
	}
	return 1
}

// microsOf returns a value of a type of time, and false if it is too far from the present.
func microsOf(value int64, t types.Type) (int64, bool) {
	limit := maxMoment / unitOf(t)
	return value * unitOf(t), value > -limit && value < limit
}

// compared returns a comparison of a time with one that its type holds.
func compared(e *expr.Expr, op expr.Op, moment int64) *expr.Expr {
	return operation(op, boolean, e, expr.NewConst(e.Type, types.IntValue(moment/unitOf(e.Type))))
}

// converted casts a time that lies on a cut to the type of its clock, or back.
func converted(e *expr.Expr, t types.Type) *expr.Expr {
	if e.Type == t {
		return e
	}
	return cast(cast(e, timestamp), t)
}
