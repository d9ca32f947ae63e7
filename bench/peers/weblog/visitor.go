package weblog

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
)

// visitor is what stays the same in all the requests of one person or robot.
type visitor struct {
	user                           string // empty unless logged in
	address, country, datacenter   string
	network                        int
	agent, browser, system, device string
	protocol                       string
	bot                            bool
}

// visitorOf derives a visitor from its rank, so that none need be kept.
func visitorOf(rank uint64) visitor {
	r := rand.New(rand.NewPCG(rank, 1))
	country, datacenter, _ := strings.Cut(skewed(r, places), ":")
	p := skewed(r, platforms)
	v := visitor{
		address: fmt.Sprintf("10.%d.%d.%d", r.IntN(256), r.IntN(256), r.IntN(256)),
		country: country, datacenter: datacenter, network: 64512 + logNormal(r, 30, 0.85),
		browser: skewed(r, browsers), system: p.system, device: p.device,
		protocol: skewed(r, protocols), bot: r.IntN(16) == 0,
	}
	version := 134 - logNormal(r, 3, 0.8)
	v.agent = fmt.Sprintf("Mozilla/5.0 (%s) AppleWebKit/537.36 (KHTML, like Gecko) %s/%d.0.%d", p.token, v.browser, version, 50*version+r.IntN(6))
	if v.bot {
		v.browser, v.system, v.device = "other", "other", "other"
		v.agent = fmt.Sprintf("Mozilla/5.0 (compatible; %sbot/2.%d; +https://crawler.example.org/about)", skewed(r, words), r.IntN(3))
	} else if r.IntN(10) < 7 {
		v.user = strconv.FormatInt(1_000_000+r.Int64N(90_000_000), 10)
	}
	return v
}

var (
	// places are countries, each with the data centre that serves it.
	places = strings.Fields(`US:iad DE:fra GB:lhr IN:sin BR:gru FR:fra JP:nrt CA:iad ES:fra IT:fra MX:iad AU:sin NL:fra PL:fra
		KR:nrt ID:sin SE:lhr TR:fra AR:gru CH:fra IE:lhr NO:lhr ZA:lhr CL:gru VN:sin NZ:sin PT:lhr FI:fra KE:lhr PE:gru`)
	browsers  = []string{"Chrome", "Safari", "Firefox", "Edge", "Opera"}
	protocols = []string{"HTTP/2", "HTTP/3", "HTTP/1.1"}
	platforms = []struct{ system, device, token string }{
		{"Android", "phone", "Linux; Android 14; Mobile"},
		{"Windows", "desktop", "Windows NT 10.0; Win64; x64"},
		{"iOS", "phone", "iPhone; CPU iPhone OS 18_3 like Mac OS X; Mobile"},
		{"macOS", "desktop", "Macintosh; Intel Mac OS X 10_15_7"},
		{"iOS", "tablet", "iPad; CPU OS 17_7 like Mac OS X"},
		{"Linux", "desktop", "X11; Linux x86_64"},
	}
)
