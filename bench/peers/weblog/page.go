package weblog

import (
	"math/rand/v2"
	"strconv"
	"strings"
)

const html = "text/html"

// section is a family of pages.
type section struct {
	method, host, route, service, content string
	bytes, micros                         int     // medians, of the response and of its making
	cached                                float64 // the share of responses that a cache has
}

var sections = []section{
	{"GET", "shop.example.com", "/products/:name/:id", "catalog", html, 48_000, 40_000, 0.5},
	{"GET", "static.example.com", "/images/:id/:name.webp", "assets", "image/webp", 90_000, 12_000, 0.95},
	{"GET", "shop.example.com", "/search?q=:terms", "search", html, 30_000, 120_000, 0},
	{"GET", "api.example.com", "/v2/products/:id/reviews", "reviews", "application/json", 6_000, 25_000, 0.3},
	{"GET", "static.example.com", "/scripts/:id.js", "assets", "text/javascript", 140_000, 9_000, 0.98},
	{"GET", "shop.example.com", "/categories/:name", "catalog", html, 64_000, 70_000, 0.7},
	{"POST", "api.example.com", "/v2/cart/items/:id", "cart", "application/json", 900, 35_000, 0},
	{"GET", "blog.example.com", "/posts/:name", "content", html, 36_000, 20_000, 0.9},
	{"DELETE", "api.example.com", "/v2/cart/items/:id", "cart", "application/json", 300, 30_000, 0},
	{"POST", "shop.example.com", "/checkout/:id", "payments", html, 14_000, 400_000, 0},
}

// page is one of a section, with a size of its own.
type page struct {
	section
	path string
}

// pageOf derives a page from its rank, so that none need be kept.
func pageOf(rank uint64) page {
	r := rand.New(rand.NewPCG(rank, 2))
	p := page{section: skewed(r, sections)}
	p.bytes = logNormal(r, p.bytes, 0.7)
	p.path = strings.Replace(p.route, ":id", strconv.Itoa(r.IntN(10_000_000)), 1)
	p.path = strings.Replace(p.path, ":name", phrase(r, 2+r.IntN(4), "-"), 1)
	p.path = strings.Replace(p.path, ":terms", phrase(r, 1+r.IntN(4), "+"), 1)
	return p
}

// separator goes before a further parameter of the page's URL.
func (p page) separator() string {
	if strings.Contains(p.path, "?") {
		return "&"
	}
	return "?"
}

func phrase(r *rand.Rand, length int, separator string) string {
	chosen := make([]string, length)
	for i := range chosen {
		chosen[i] = skewed(r, words)
	}
	return strings.Join(chosen, separator)
}

var words = strings.Fields(`black set steel cotton white large kitchen garden wireless leather small blue lamp chair
	shirt wooden cable bag table shoes green outdoor glass kids jacket portable red wool charger bottle desk travel
	ceramic running winter speaker shelf knife summer organic camera pillow folding bamboo watch grey towel coffee
	bicycle linen mirror compact tent keyboard vintage blanket copper helmet rug waterproof kettle notebook sandals
	drill curtain backpack marble scarf monitor candle ladder velvet skillet headphones basket gloves hammock walnut
	printer umbrella teapot denim stool lantern wallet blender canvas tripod mattress sweater thermos puzzle oak`)
