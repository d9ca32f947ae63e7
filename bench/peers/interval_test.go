package main

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
)

// intervalDomains has in tied many intervals that are equal and yet written otherwise.
var intervalDomains = []domain{
	{name: "span", typ: "INTERVAL", spell: func(k int64) string {
		return fmt.Sprintf("%d months %d days %d us", scatter(k)%40, scatter(k+1e9)%70, scatter(k+2e9)%4e11)
	}},
	{name: "tied", typ: "INTERVAL", spell: func(k int64) string {
		return fmt.Sprintf("%d months %d days %d hours", k%2, k/2%3*15-k%2*30, k/6%3*360-360)
	}},
	{name: "written", typ: "VARCHAR", family: texts, spell: func(k int64) string {
		units := strings.Fields("millennia century decades yr quarter mons WEEK d hours min s ms us")
		ends := []string{"", " ago", " 3:04", " -100:04:05.0625", " 2 days", "x"}
		return fmt.Sprintf("%d.%d %s%s", scatter(k)%50, k%1000, units[k%13], ends[k%6])
	}},
	{name: "opened", typ: "TIMESTAMP", spell: func(k int64) string { return time.Unix(158e7+scatter(k)%2e7, 0).UTC().Format(time.DateTime) }},
	{name: "closed", typ: "TIMESTAMP", spell: func(k int64) string {
		return time.UnixMicro(scatter(k) % 2e15).UTC().Format("2006-01-02 15:04:05.999999")
	}},
	{name: "n", typ: "INTEGER", spell: func(k int64) string { return fmt.Sprint(k%20*2 - 19) }},
}

var intervalExpressions = strings.Split(`span; -span; span + tied; span - tied; span * n; n * span; span * (n / 7); span * 1.1; span / n; span / (n / 3);
	opened + span; span + opened::DATE; closed - span; date_add(closed, tied); closed - opened; opened::DATE - closed; opened + '1 day';
	age(closed, opened); age(opened::DATE, closed::DATE); TRY_CAST(written AS INTERVAL); span::VARCHAR::INTERVAL;
	INTERVAL (n) QUARTER; INTERVAL (n / 7) DAY; INTERVAL (n / 7) SECOND; INTERVAL (n * 1.5) MILLISECOND; opened - INTERVAL (n) WEEK;
	to_years(n) + to_hours(n); to_seconds(n / 3); span < tied; tied = INTERVAL 15 DAY; tied <> '0 days'; tied IN (INTERVAL 1 MONTH, '360 hours', span);
	tied BETWEEN '0 days' AND span; tied IS DISTINCT FROM INTERVAL 1 MONTH; nullif(tied, INTERVAL 30 DAY); coalesce(tied, span, '1 hour');
	greatest(closed - opened, opened - closed); CASE tied WHEN INTERVAL 1 MONTH THEN span ELSE -span END;
	epoch(span); epoch_ms(span); epoch_us(span); EXTRACT(epoch FROM closed - opened); date_part('year', span); millennium(span * 999);
	century(span * 99); decade(span * 9); quarter(span); month(span); day(span); hour(span); minute(span); second(span); millisecond(span); microsecond(span);
	date_trunc('year', span); date_trunc('quarter', span); date_trunc('week', span); date_trunc('day', span); date_trunc('minute', span);
	time_bucket(INTERVAL 15 MINUTE, closed); time_bucket('1 week', closed::DATE); time_bucket(INTERVAL 7 HOUR, closed::DATE);
	time_bucket(to_months(abs(n)), closed); time_bucket(to_days(abs(n)), closed, opened); time_bucket(INTERVAL 5 MONTH, closed::DATE, opened::DATE);
	time_bucket(INTERVAL 3 DAY, closed::DATE, opened); time_bucket(INTERVAL 1 MONTH, closed, span); time_bucket(INTERVAL 2 DAY, closed::DATE, tied)`, ";")

// Of equal intervals DuckDB shows whichever comes first, so these select lengths. Its
// averages can be some microseconds too long, so those are of days, or cut to seconds.
var intervalQueries = strings.Split(`SELECT epoch_us(tied), count(*), min(span)::VARCHAR, max(span)::VARCHAR FROM t GROUP BY tied ORDER BY tied;
	SELECT epoch_us(tied), n > 0 AS p, count(*), GROUPING(tied) AS g FROM t GROUP BY CUBE (tied, p) ORDER BY g, tied, p, 3;
	SELECT count(DISTINCT tied), count(tied), count(DISTINCT span), median(span)::VARCHAR, quantile_disc(span, 0.3)::VARCHAR FROM t;
	SELECT n, median(closed - opened)::VARCHAR FROM t GROUP BY n ORDER BY n;
	SELECT id % 9 AS k, avg(date_trunc('day', span))::VARCHAR, date_trunc('second', avg(closed - opened))::VARCHAR FROM t GROUP BY k ORDER BY k;
	SELECT id, tied::VARCHAR FROM t ORDER BY t.tied DESC, id LIMIT 3000;
	SELECT epoch_us(tied) FROM (SELECT DISTINCT tied FROM t) ORDER BY 1;
	SELECT epoch_us(tied) FROM (SELECT tied FROM t UNION SELECT INTERVAL 720 HOUR) ORDER BY 1;
	SELECT count(*) FROM (SELECT tied FROM t WHERE id < 300 EXCEPT ALL SELECT tied FROM t WHERE id BETWEEN 300 AND 500);
	SELECT count(*) FROM (SELECT tied FROM t INTERSECT SELECT to_days(n * 15) FROM t);
	SELECT count(*), sum(a.id * b.id) FROM t a JOIN t b USING (tied) WHERE b.id < 30;
	SELECT count(*) FROM t WHERE tied IN (SELECT to_hours(n * 360) FROM t);
	SELECT id, (SELECT count(*) FROM t b WHERE b.tied = a.tied) FROM t a WHERE id < 50 ORDER BY id;
	SELECT id, rank() OVER (ORDER BY tied), count(*) OVER (PARTITION BY tied), count(DISTINCT tied) OVER (ORDER BY id), (lag(span) OVER (ORDER BY id))::VARCHAR FROM t ORDER BY id;
	SELECT id, count(*) OVER (ORDER BY span RANGE BETWEEN INTERVAL 1 MONTH PRECEDING AND INTERVAL 36 HOUR FOLLOWING) FROM t ORDER BY id;
	SELECT id, sum(n) OVER (ORDER BY opened::DATE DESC RANGE BETWEEN INTERVAL '1 month 2 days' PRECEDING AND INTERVAL 1 QUARTER FOLLOWING) FROM t ORDER BY id`, ";")

func TestIntervalsAgreeWithDuckDB(t *testing.T) {
	eachRound(t, func(r *round) {
		table := randomTable{name: "t", pieces: []int{8500, 300}}
		table.columns = append(table.columns, idColumn(table.rows()))
		for _, d := range intervalDomains {
			c := randomColumn{domain: d}
			for range table.rows() {
				c.ordinals = append(c.ordinals, max(nullOrdinal, r.random.Int64N(1e6)-5e4))
			}
			table.columns = append(table.columns, c)
		}
		r.load(table)
		statements := slices.Clone(intervalQueries)
		for _, e := range intervalExpressions {
			statements = append(statements, "SELECT ("+e+")::VARCHAR FROM t ORDER BY id")
		}
		trials := r.ask(statements)
		if len(trials) != len(statements) {
			r.Error("DuckDB does not answer every statement")
		}
		r.run(trials)
	})
}
