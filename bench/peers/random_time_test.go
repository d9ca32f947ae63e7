package main

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"time"
)

func init() { features["time"] = randomTimes }

// clockChanges has zones with an instant at which their clocks changed: by an hour, by half
// of one, at midnight, and by a whole day.
var clockChanges = []struct{ zone, at string }{
	{"America/New_York", "2024-03-10 07:00"}, {"America/New_York", "2024-11-03 06:00"},
	{"Europe/Berlin", "2024-03-31 01:00"}, {"Europe/Berlin", "2024-10-27 01:00"},
	{"Australia/Lord_Howe", "2024-04-06 15:00"}, {"Australia/Lord_Howe", "2024-10-05 15:30"},
	{"America/Sao_Paulo", "2017-10-15 03:00"}, {"America/Sao_Paulo", "2018-02-18 02:00"},
	{"Asia/Kathmandu", "1985-12-31 18:30"}, {"UTC", "2024-02-29 00:00"},
}

// randomTimes asks about moments near such changes, or whole days and months from them, in a session of each zone.
func randomTimes(r *rand.Rand) (setup []string, query func() string) {
	w := &timeWriter{Rand: r}
	var rows []string
	for id := range 12 * len(clockChanges) {
		w.change = id % len(clockChanges)
		orNull := func(text string) string { return pick(r, "NULL", text, text, text, text, text, text) }
		rows = append(rows, fmt.Sprintf("(%d, %d, %s, %s, %s, %s, '%s')", id, w.change, orNull(w.text("+00")), w.text("+00"), orNull(w.text("")), orNull(w.clock()), w.zone()))
	}
	setup = []string{
		"CREATE TABLE moments (id INTEGER, near INTEGER, a TIMESTAMPTZ, b TIMESTAMPTZ, plain TIMESTAMP, clock TIME, place VARCHAR)",
		"INSERT INTO moments VALUES " + strings.Join(rows, ", "),
	}
	return setup, func() string {
		w.change = r.IntN(len(clockChanges))
		return fmt.Sprintf("SET TimeZone = '%s'; %s", clockChanges[w.change].zone, pick(r, w.computes, w.computes, w.computes, w.filters, w.groups)())
	}
}

type timeWriter struct {
	*rand.Rand
	change int // in clockChanges
}

func (w *timeWriter) zone() string { return pick(w.Rand, clockChanges...).zone }

func (w *timeWriter) text(offset string) string {
	t, _ := time.Parse("2006-01-02 15:04", clockChanges[w.change].at)
	t = t.AddDate(0, pick(w.Rand, 0, 0, 0, -1, 1, 12), pick(w.Rand, 0, 0, -1, 1, -7))
	t = t.Add(time.Duration(w.IntN(13)-6)*pick(w.Rand, 15*time.Minute, time.Hour) + pick(w.Rand, 0, 0, 1500*time.Millisecond, -time.Microsecond))
	return quoteText(t.Format("2006-01-02 15:04:05.999999") + offset)
}

func (w *timeWriter) clock() string {
	return fmt.Sprintf("'%d:%02d:%s'", w.IntN(24), w.IntN(60), pick(w.Rand, "00", "59.999999", "07.25"))
}

func (w *timeWriter) interval() string {
	return "INTERVAL " + quoteText(pick(w.Rand, "1 day", "7 days", "24 hours", "90 minutes", "1 month", "1 year", "1 month 1 day 1 hour", "-1 day 2 hours", "-1 month"))
}

func (w *timeWriter) part() string {
	return pick(w.Rand, "year", "quarter", "month", "week", "day", "day", "hour", "hour", "minute", "second", "millisecond", "microsecond", "decade")
}

// fill replaces the words in capitals after a $ by random ones of their kind.
func (w *timeWriter) fill(forms ...string) string {
	form := pick(w.Rand, forms...)
	for _, kind := range []struct {
		word string
		make func() string
	}{
		{"$INSTANT", w.instant}, {"$SPAN", w.interval}, {"$PART", w.part}, {"$ZONE", w.zone}, {"$CLOCK", w.clock},
		{"$TEXT", func() string { return w.text(pick(w.Rand, "", "Z", "-05:00", "+0530", " "+w.zone())) }},
		{"$WIDTH", func() string {
			return "INTERVAL " + pick(w.Rand, "15 MINUTE", "6 HOUR", "1 DAY", "7 DAY", "1 MONTH", "3 MONTH")
		}},
	} {
		for strings.Contains(form, kind.word) {
			form = strings.Replace(form, kind.word, kind.make(), 1)
		}
	}
	return form
}

func (w *timeWriter) instant() string {
	if w.IntN(3) > 0 {
		return pick(w.Rand, "a", "b")
	}
	return w.fill(
		"TIMESTAMPTZ $TEXT", "plain::TIMESTAMPTZ", "plain::DATE::TIMESTAMPTZ", "coalesce(a, plain)", "($INSTANT + $SPAN)", "($INSTANT - $SPAN)",
		"date_trunc('$PART', $INSTANT)", "(plain AT TIME ZONE '$ZONE')", "timezone(place, plain)", "to_timestamp(epoch($INSTANT))",
		"time_bucket($WIDTH, $INSTANT)", "time_bucket($WIDTH, $INSTANT, '$ZONE')", "time_bucket($WIDTH, $INSTANT, b)",
		"make_timestamptz(year(plain), month(plain), day(plain), hour(plain), 30, 0.5)", "make_timestamptz(epoch_us(a))",
		"strptime(strftime($INSTANT, '%c%z'), '%c%z')", "strptime(strftime(plain, '%c ') || place, '%c %Z')", "plain::VARCHAR::TIMESTAMPTZ",
	)
}

func (w *timeWriter) value() string {
	return w.fill(
		"$INSTANT", "$INSTANT", "$INSTANT", "$INSTANT", "$INSTANT::DATE", "$INSTANT::TIMESTAMP", "$INSTANT AT TIME ZONE place", "$INSTANT - $INSTANT", "a - plain",
		"age($INSTANT, $INSTANT)", "date_part('$PART', $INSTANT)", "date_diff('$PART', $INSTANT, $INSTANT)", "date_sub('$PART', $INSTANT, $INSTANT)",
		"date_sub('$PART', plain, b::TIMESTAMP)", "strftime($INSTANT, '%a %c.%f %z %Z')", "timezone($INSTANT)", "timezone_hour(a) * 100 + timezone_minute(a)",
		"last_day($INSTANT)", "dayname($INSTANT)", "epoch_ms($INSTANT)", "julian(plain)", "era(a) + days_in_month(a) + nanosecond(a)", "normalized_interval(a - b)",
		"clock + $SPAN", "clock - $SPAN", "plain::DATE + clock", "plain::TIME", "hour(clock) + microsecond(clock)", "epoch(clock)",
		"date_diff('minute', clock, TIME $CLOCK)", "date_sub('hour', clock, TIME $CLOCK)", "make_time(hour(a), minute(a), 1.5)", "time_bucket(INTERVAL 15 MINUTE, clock)",
	)
}

func (w *timeWriter) computes() string {
	return fmt.Sprintf("SELECT id, (%s)::VARCHAR, (%s)::VARCHAR FROM moments WHERE near = %d ORDER BY id", w.value(), w.value(), w.change)
}

func (w *timeWriter) filters() string {
	relation := pick(w.Rand, "<", "<=", "=", ">", ">=", "<>")
	return "SELECT count(*), sum(id) FROM moments WHERE " + w.fill(
		"a "+relation+" $TEXT", "plain "+relation+" TIMESTAMPTZ $TEXT", "plain::DATE "+relation+" $INSTANT", "a "+relation+" plain", "clock "+relation+" $CLOCK",
		"a BETWEEN $TEXT AND $TEXT", "a IN ($TEXT, $TEXT, $INSTANT)", "a IN (SELECT $INSTANT FROM moments)", "a IN (SELECT plain::TIMESTAMPTZ FROM moments)",
	)
}

func (w *timeWriter) groups() string {
	return fmt.Sprintf("SELECT k::VARCHAR, n, first::VARCHAR, last::VARCHAR FROM (SELECT %s AS k, count(*) AS n, min(a) AS first, max(clock) AS last FROM moments GROUP BY 1) ORDER BY k", w.instant())
}
