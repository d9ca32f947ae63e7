package weblog

import (
	"fmt"
	"math"
	"math/rand/v2"
	"time"
)

const (
	days = 7
	// openVisits are under way at any time, so that their requests interleave.
	openVisits = 500
	// meanVisit is in requests.
	meanVisit = 8
	// Visitors and pages grow with the table.
	rowsPerVisitor, rowsPerPage = 5, 5
)

var start = time.Date(2025, time.March, 3, 0, 0, 0, 0, time.UTC)

// visit is a run of requests by one visitor.
type visit struct {
	visitor  visitor
	session  int64
	referrer string // of the next request
	campaign string
}

// request is one row.
type request struct {
	visit
	at                     time.Time
	id                     uint64
	page                   page
	url                    string
	status                 int
	received, sent         int // bytes
	latency, upstream      int // microseconds
	cache, server, failure string
}

// traffic draws visitors and pages by Zipf's law.
type traffic struct {
	random          *rand.Rand
	ids             *rand.Rand // a stream of its own, so that a row has the same ID in a table of any size
	visitors, pages *rand.Zipf
	visits          [openVisits]visit
}

func newTraffic(r *rand.Rand, rows int) *traffic {
	return &traffic{
		random:   r,
		ids:      rand.New(rand.NewPCG(r.Uint64(), 0)),
		visitors: rand.NewZipf(r, 1.01, 20, uint64(rows/rowsPerVisitor)),
		pages:    rand.NewZipf(r, 1.05, 2, uint64(rows/rowsPerPage)),
	}
}

// next returns the request that comes after a share of all of them.
func (t *traffic) next(share float64) request {
	v := &t.visits[t.random.IntN(openVisits)]
	if v.session == 0 || t.random.IntN(meanVisit) == 0 {
		*v = t.newVisit()
	}
	r := request{visit: *v, at: timeAt(share), id: t.ids.Uint64(), page: pageOf(t.pages.Uint64())}
	r.url = "https://" + r.page.host + r.page.path
	if r.page.content == html {
		v.referrer = r.url
		if r.campaign != "" {
			r.url += r.page.separator() + "utm_campaign=" + r.campaign
		}
	}
	r.server = fmt.Sprintf("%s-web-%02d", r.visitor.datacenter, t.random.IntN(24))
	t.respond(&r)
	return r
}

func (t *traffic) newVisit() visit {
	r := t.random
	v := visit{visitor: visitorOf(t.visitors.Uint64()), session: 1 + r.Int64N(1<<53), referrer: "-"}
	if r.IntN(3) > 0 {
		v.referrer = "https://" + skewed(r, sources) + "/" + phrase(r, 2, "-")
	}
	if r.IntN(8) == 0 {
		v.campaign = phrase(r, 2, "_")
	}
	return v
}

// timeAt makes noon four times as busy as midnight.
func timeAt(share float64) time.Time {
	day := share * days
	day += 0.6 * math.Sin(2*math.Pi*day) / (2 * math.Pi)
	return start.Add(time.Duration(day * 24 * float64(time.Hour)))
}

// respond draws the outcome. Failures are rare, except in one hour's outage of one service.
func (t *traffic) respond(r *request) {
	failing := 0.004
	if r.page.service == "catalog" && int(r.at.Sub(start).Hours()) == 3*24+14 {
		failing = 0.4
	}
	r.received, r.sent = t.around(600, 0.4), t.around(200, 0.3)
	r.cache, r.upstream = "MISS", t.around(r.page.micros, 0.9)
	switch x := t.random.Float64(); {
	case x < failing:
		f := skewed(t.random, failures)
		r.status, r.failure, r.upstream = f.status, r.page.service+": "+f.message, 10*r.upstream
	case x < failing+0.12:
		r.status = skewed(t.random, otherStatuses)
	default:
		r.status, r.sent = 200, r.page.bytes
		if t.random.Float64() < r.page.cached {
			r.cache, r.upstream = "HIT", 0
		} else if r.page.cached == 0 {
			r.cache, r.sent = "BYPASS", t.around(r.page.bytes, 0.5)
		}
	}
	r.latency = r.upstream + t.around(900, 0.6)
}

func (t *traffic) around(median int, spread float64) int { return logNormal(t.random, median, spread) }

// logNormal stops at four deviations, which keeps every figure within an INTEGER.
func logNormal(r *rand.Rand, median int, spread float64) int {
	return int(float64(median) * math.Exp(spread*min(r.NormFloat64(), 4)))
}

// skewed picks the first choices most often.
func skewed[T any](r *rand.Rand, choices []T) T {
	return choices[int(math.Pow(r.Float64(), 3)*float64(len(choices)))]
}

var (
	otherStatuses = []int{304, 404, 302, 301, 401, 403, 400, 429}
	failures      = []struct {
		status  int
		message string
	}{
		{504, "upstream timeout while reading the response header"},
		{502, "connection reset by the upstream"},
		{503, "no healthy upstream in the pool"},
		{500, "timeout while waiting for a database connection"},
		{500, "the template could not be rendered"},
	}
	sources = []string{
		"search.example.org", "social.example.net", "mail.example.org", "video.example.net",
		"news.example.org", "deals.example.net", "forum.example.org", "compare.example.net",
	}
)
