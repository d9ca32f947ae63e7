package timezone

import "math"

// AlignedSince returns the instant from which all the zone's offsets, and the instants at which
// they change, are multiples of some microseconds. It returns false if there is none.
func (z *Zone) AlignedSince(step int64) (int64, bool) {
	since := int64(math.MaxInt64)
	for i := len(z.periods) - 1; i >= 0 && z.periods[i].offset%step == 0; i-- {
		if i == 0 {
			return math.MinInt64, true
		}
		since = z.periods[i].start
		if since%step != 0 {
			break
		}
	}
	return since, since <= horizon-cycle
}
