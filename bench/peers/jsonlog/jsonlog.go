// Package jsonlog generates the nested logs of some services. The same rows always give the same bytes.
package jsonlog

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"time"
)

// Field is a path of the documents, and the SQL type of a plain column for it.
type Field struct{ Path, Type string }

// Fields lists the paths in the order in which documents have them.
var Fields = []Field{
	{"time", "TIMESTAMP"}, {"level", "VARCHAR"}, {"message", "VARCHAR"},
	{"service.name", "VARCHAR"}, {"service.version", "VARCHAR"},
	{"host.name", "VARCHAR"}, {"host.region", "VARCHAR"},
	{"trace.id", "VARCHAR"}, {"trace.sampled", "BOOLEAN"},
	{"http.request.method", "VARCHAR"}, {"http.request.path", "VARCHAR"}, {"http.request.agent", "VARCHAR"},
	{"http.response.status", "INTEGER"}, {"http.response.bytes", "BIGINT"},
	{"duration_ms", "DOUBLE"},
	{"user.id", "BIGINT"}, {"user.plan", "VARCHAR"}, {"user.country", "VARCHAR"},
	{"db.table", "VARCHAR"}, {"db.rows", "INTEGER"},
	{"error.type", "VARCHAR"}, {"error.retry", "BOOLEAN"},
	{"tags", "JSON"}, {"flags", "JSON"},
}

// Generator makes one event after another.
type Generator struct {
	random *rand.Rand
	now    time.Time
	values map[string]string
}

// New returns a generator at the first event.
func New() *Generator {
	return &Generator{random: rand.New(rand.NewPCG(1, 2)), now: time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC), values: map[string]string{}}
}

// skewed returns a number below n, and small ones far more often.
func (g *Generator) skewed(n int) int { return int(math.Pow(float64(n+1), g.random.Float64())) - 1 }

func (g *Generator) oneOf(words string) string {
	list := strings.Fields(words)
	return list[g.skewed(len(list))]
}

func (g *Generator) set(path string, value any) { g.values[path] = fmt.Sprint(value) }

// Next returns an event as a document, and as the text of each field, which is empty if the event lacks it.
func (g *Generator) Next() (document []byte, fields []string) {
	clear(g.values)
	g.describeSource()
	if g.random.IntN(5) > 0 {
		g.describeRequest()
	} else {
		g.set("db.table", g.oneOf("orders sessions items users invoices stock audit"))
		g.set("db.rows", g.skewed(5000))
		g.set("message", "query finished")
	}
	if g.random.IntN(4) == 0 {
		g.set("tags", `["`+g.oneOf("edge canary batch retry")+`","`+g.oneOf("web ios android api")+`"]`)
	}
	if g.random.IntN(20) == 0 {
		g.set("flags", fmt.Sprintf(`{"experiment_%d":%d}`, g.random.IntN(3000), g.random.IntN(3))) // thousands of keys
	}
	for _, f := range Fields {
		fields = append(fields, g.values[f.Path])
	}
	return nest(fields), fields
}

func (g *Generator) describeSource() {
	g.now = g.now.Add(time.Duration(g.random.ExpFloat64() * float64(40*time.Millisecond)))
	service, host := g.oneOf("gateway search cart checkout accounts billing mail images reviews admin"), g.random.IntN(24)
	g.set("time", g.now.Format("2006-01-02T15:04:05.000Z"))
	g.set("level", g.oneOf("info info info debug warn"))
	g.set("service.name", service)
	g.set("service.version", fmt.Sprintf("2.%d.%d", len(service), g.skewed(2)))
	g.set("host.name", fmt.Sprintf("%s-%02d", service, host))
	g.set("host.region", []string{"eu-west", "us-east", "us-west", "ap-south"}[host%4])
	g.set("trace.id", fmt.Sprintf("%016x", g.random.Uint64()))
	g.set("trace.sampled", g.random.IntN(10) == 0)
	g.set("duration_ms", strconv.FormatFloat(math.Round(100*math.Exp(3+g.random.NormFloat64()))/100, 'f', -1, 64))
}

var agents = []string{
	"Mozilla/5.0 (Windows NT 10.0; Win64; x64) Chrome/%d.0", "Mozilla/5.0 (iPhone; CPU iPhone OS 18_0) Safari/%d.1",
	"Mozilla/5.0 (X11; Linux x86_64) Firefox/%d.0", "shop-android/%d (Pixel)", "curl/8.%d",
}

func (g *Generator) describeRequest() {
	status := g.oneOf("200 200 200 200 200 200 200 200 304 201 204 302 404 400 403 500 429 503")
	g.set("message", "request finished")
	g.set("http.request.method", g.oneOf("GET GET GET POST PUT DELETE"))
	g.set("http.request.path", fmt.Sprintf("/%s/%d", g.oneOf("items search orders users reviews images"), g.skewed(50000)))
	g.set("http.request.agent", fmt.Sprintf(agents[g.skewed(len(agents))], 140-g.skewed(12)))
	g.set("http.response.status", status)
	g.set("http.response.bytes", int(math.Exp(7+1.5*g.random.NormFloat64())))
	user := g.skewed(200000)
	if g.random.IntN(3) > 0 {
		g.set("user.id", user)
		g.set("user.plan", []string{"free", "free", "plus", "team"}[user%4])
		g.set("user.country", []string{"US", "DE", "IN", "BR", "JP", "FR", "GB"}[user%7])
	}
	if status >= "500" {
		g.set("level", "error")
		g.set("message", fmt.Sprintf("upstream %s failed after %d attempts", g.oneOf("stock prices tax fraud"), 1+g.skewed(4)))
		g.set("error.type", g.oneOf("Timeout ConnectionReset Overloaded BadGateway"))
		g.set("error.retry", g.random.IntN(2) == 0)
	}
}

// nest writes the fields that are present. None needs an escape.
func nest(fields []string) []byte {
	text := []byte("{")
	var open []string
	closeTo := func(depth int) {
		for ; len(open) > depth; open = open[:len(open)-1] {
			text = append(text[:len(text)-1], "},"...)
		}
	}
	for i, f := range Fields {
		if fields[i] == "" {
			continue
		}
		keys, shared := strings.Split(f.Path, "."), 0
		for shared < len(open) && open[shared] == keys[shared] {
			shared++
		}
		closeTo(shared)
		for _, key := range keys[shared : len(keys)-1] {
			text, open = fmt.Appendf(text, `"%s":{`, key), append(open, key)
		}
		value := fields[i]
		if f.Type == "VARCHAR" || f.Type == "TIMESTAMP" {
			value = `"` + value + `"`
		}
		text = fmt.Appendf(text, `"%s":%s,`, keys[len(keys)-1], value)
	}
	closeTo(0)
	return append(text[:len(text)-1], '}')
}
