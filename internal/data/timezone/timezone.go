// Package timezone converts between instants and the local time of a zone. Both are
// microseconds since 1970-01-01 00:00. The rules are the host's, or else those that are built in.
package timezone

import (
	"math"
	"time"

	"github.com/scand-db/scand/internal/data/calendar"
)

// Zone is the history of a place's offset from UTC. It is safe for concurrent use.
type Zone struct {
	Name    string
	periods []period // in order; the first has no start
	// index has the period in force at the start of each step of 1<<stepBits
	// microseconds, from the first change on.
	index []uint16
}

type period struct{ start, offset int64 }

const (
	// stepBits makes a step 102 days, so that few have more than one change.
	stepBits = 43
	// cycle is 400 years, after which dates fall on the same days of the week.
	cycle = 146097 * calendar.MicrosPerDay
)

// horizon is the end of the periods. Every zone follows a yearly rule in the cycle before it.
var horizon = calendar.Days(2500, 1, 1) * calendar.MicrosPerDay

func newZone(l *time.Location) *Zone {
	z := &Zone{Name: l.String()}
	for t := time.Date(1700, 1, 1, 0, 0, 0, 0, l); t.UnixMicro() < horizon; {
		_, seconds := t.Zone()
		if offset := int64(seconds) * 1e6; z.periods == nil || offset != z.periods[len(z.periods)-1].offset {
			z.periods = append(z.periods, period{t.UnixMicro(), offset})
		}
		_, end := t.ZoneBounds()
		if end.IsZero() {
			break
		}
		// On the last day of a leap year, the end that a yearly rule gives has passed already.
		if !end.After(t) {
			end = t.Add(24 * time.Hour)
		}
		t = end
	}
	for i := 1; i < len(z.periods); i++ {
		for z.periods[1].start+int64(len(z.index))<<stepBits < z.periods[i].start {
			z.index = append(z.index, uint16(i-1))
		}
	}
	return z
}

// withinHorizon moves a time back by whole cycles.
func withinHorizon(micros int64) int64 {
	if micros < horizon {
		return micros
	}
	return horizon - cycle + (micros-horizon)%cycle
}

func (z *Zone) periodAt(instant int64) int {
	last := len(z.periods) - 1
	switch {
	case last == 0 || instant < z.periods[1].start:
		return 0
	case instant >= z.periods[last].start:
		return last
	}
	i := int(z.index[(instant-z.periods[1].start)>>stepBits])
	for z.periods[i+1].start <= instant {
		i++
	}
	return i
}

// IsFixed reports whether the offset has never changed.
func (z *Zone) IsFixed() bool { return len(z.periods) == 1 }

// IsSteady reports whether the offset is known to stay the same from one instant to a later one.
func (z *Zone) IsSteady(from, to int64) bool {
	return z.IsFixed() || to < horizon && z.periodAt(from) == z.periodAt(to)
}

// Offset returns how many microseconds the zone's clocks are ahead of UTC at an instant.
func (z *Zone) Offset(instant int64) int64 {
	return z.periods[z.periodAt(withinHorizon(instant))].offset
}

// LocalOffset is Offset at a local time. A time that the clocks skip has the offset from
// before the change, and one that they repeat has the offset from after it.
func (z *Zone) LocalOffset(local int64) int64 {
	local = withinHorizon(local)
	// No offset reaches a day, so the period is the one of a day later, or one before that.
	i := z.periodAt(local + calendar.MicrosPerDay)
	for i > 0 && local < z.periods[i].start+z.periods[i].offset {
		i--
	}
	return z.periods[i].offset
}

// Local returns the local time at an instant, and false if it is out of range.
func (z *Zone) Local(instant int64) (int64, bool) { return Shift(instant, z.Offset(instant)) }

// Instant returns the instant of a local time, and false if it is out of range.
func (z *Zone) Instant(local int64) (int64, bool) { return Shift(local, -z.LocalOffset(local)) }

// Shift adds microseconds to a timestamp, and returns false if the sum is out of range.
func Shift(moment, by int64) (int64, bool) {
	sum := moment + by
	return sum, (sum < moment) == (by < 0) && sum >= calendar.MinMoment && sum < math.MaxInt64
}
