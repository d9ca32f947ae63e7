package catalog

import (
	"slices"
	"time"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/types"
)

// TTL makes a row expire once so much time has passed since the value of a DATE, TIMESTAMP or
// TIMESTAMPTZ column, all taken in UTC. A row with NULL there never expires.
type TTL struct {
	Column ColumnRef `msgpack:"column"`
	Months int64     `msgpack:"months,omitempty"`
	Micros int64     `msgpack:"micros,omitempty"`
	// Dropped, unless nil, is the latest value that rows were removed up to. A reader whose
	// clock is behind goes by it, so that it sees the same rows in every projection.
	Dropped *int64 `msgpack:"dropped,omitempty"`
}

// Interval returns how long a row lives.
func (ttl *TTL) Interval() calendar.Interval {
	return calendar.Interval{Months: ttl.Months, Days: ttl.Micros / calendar.MicrosPerDay, Micros: ttl.Micros % calendar.MicrosPerDay}
}

// horizon never goes back as time passes. So a row of the 31st that is to live into a
// shorter month expires as that month ends.
func (ttl *TTL) horizon(columns []types.Column, now time.Time) Horizon {
	moment := now.UnixMicro() - ttl.Micros
	through := calendar.AddMonths(moment, -ttl.Months).Lo
	day, _ := calendar.Split(through)
	if calendar.AddMonths(through, ttl.Months).Lo != moment {
		through = (day+1)*calendar.MicrosPerDay - 1
	}
	if columns[ttl.Column.Position].Type.Kind == types.Date {
		through = day
	}
	if ttl.Dropped != nil {
		through = max(through, *ttl.Dropped)
	}
	return Horizon{Column: ttl.Column, Through: through}
}

// Horizon says that the rows have expired whose value in a column, as it is stored, is at most Through.
type Horizon struct {
	Column  ColumnRef `msgpack:"column"`
	Through int64     `msgpack:"through"`
}

// Reaches reports whether an extent, or those of a tally, may have an expired row.
func (h Horizon) Reaches(c *Contents) bool {
	b := c.BoundsOf(h.Column)
	return b == nil || !b.Min.Null && b.Min.Int.Lo <= h.Through
}

// Covers reports whether all the rows are sure to have expired.
func (h Horizon) Covers(c *Contents) bool {
	b := c.BoundsOf(h.Column)
	return b != nil && !b.HasNulls && b.Max.Int.Lo <= h.Through
}

// Horizons has at most one for each column. A row has expired if any of them says so.
type Horizons []Horizon

// Reach reports whether an extent, or those of a tally, may have an expired row.
func (list Horizons) Reach(c *Contents) bool {
	return slices.ContainsFunc(list, func(h Horizon) bool { return h.Reaches(c) })
}

// Cover reports whether all the rows are sure to have expired.
func (list Horizons) Cover(c *Contents) bool {
	return slices.ContainsFunc(list, func(h Horizon) bool { return h.Covers(c) })
}

// coverSome reports whether they cover any of the extents of a tally.
func (list Horizons) coverSome(t *Tally) bool {
	return slices.ContainsFunc(list, func(h Horizon) bool {
		return slices.ContainsFunc(t.Ends, func(e end) bool { return e.ID == h.Column.ID && e.Value <= h.Through })
	})
}

// Reaching returns the horizons that may expire a row of some extents.
func (list Horizons) Reaching(extents []Extent) Horizons {
	if len(list) == 0 {
		return nil
	}
	return list.ReachingAny(tallyOf(extents))
}

// ReachingAny is Reaching for the extents of some tallies.
func (list Horizons) ReachingAny(tallies ...Tally) (reaching Horizons) {
	for _, h := range list {
		if slices.ContainsFunc(tallies, func(t Tally) bool { return t.Extents > 0 && h.Reaches(&t.Contents) }) {
			reaching = append(reaching, h)
		}
	}
	return reaching
}

// include reports whether the list expires every row that h does.
func (list Horizons) include(h Horizon) bool {
	return slices.ContainsFunc(list, func(own Horizon) bool { return own.Column.ID == h.Column.ID && own.Through >= h.Through })
}

func (list Horizons) with(h Horizon) Horizons {
	if list.include(h) {
		return list
	}
	others := slices.DeleteFunc(slices.Clone(list), func(own Horizon) bool { return own.Column.ID == h.Column.ID })
	return append(others, h)
}

// Horizons tells which of t's rows have expired at some time.
func (t *Table) Horizons(now time.Time) Horizons { return t.horizons(t.Columns, now) }

func (a *Aging) horizons(columns []types.Column, now time.Time) Horizons {
	if a.TTL == nil {
		return a.Former
	}
	return Horizons(a.Former).with(a.TTL.horizon(columns, now))
}

// Unexpired returns the filter that leaves out the extents whose rows are all known to have expired.
func (list Horizons) Unexpired() Filter {
	if len(list) == 0 {
		return Filter{}
	}
	return Having(func(c *Contents) bool { return !list.Cover(c) })
}

// Lingering is Horizons for a time that may be long past.
func (t *Table) Lingering(since time.Time) Horizons {
	a := t.Aging
	if a.TTL != nil {
		a.TTL = &TTL{Column: a.TTL.Column, Months: a.TTL.Months, Micros: a.TTL.Micros}
	}
	return a.horizons(t.Columns, since)
}
