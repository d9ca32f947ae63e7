package catalog

import (
	"testing"
	"time"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/types"
)

func TestAHorizonOfMonthsNeverGoesBackAndExpiresNoRowEarly(t *testing.T) {
	ttl, columns := TTL{Months: 1, Micros: calendar.MicrosPerDay / 2}, []types.Column{types.Named("ts", types.Timestamp)}
	var last int64
	for now := time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC); now.Year() < 2026; now = now.Add(5 * time.Hour) {
		through := ttl.horizon(columns, now).Through
		expires := calendar.AddMonths(through, ttl.Months).Lo + ttl.Micros
		if late := now.UnixMicro() - expires; through < last || late < 0 || late > 3*calendar.MicrosPerDay {
			t.Fatalf("at %v rows up to %v have expired, and before that up to %v", now, time.UnixMicro(through).UTC(), time.UnixMicro(last).UTC())
		}
		last = through
	}
}
