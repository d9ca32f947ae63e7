package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"time"
)

// family is a set of types that can be compared with one another.
type family int

const (
	booleans family = iota
	integers
	decimals
	doubles
	instants
	texts
)

// domain spells ordinals, from 0 to some millions, as values of a type. Most domains
// keep the order, so that the shape of the ordinals is that of the values.
type domain struct {
	name, typ string
	family    family
	// wild values overflow in arithmetic, or have a sum that depends on their order.
	wild  bool
	spell func(k int64) string
}

var domains = []domain{
	{"flag", "BOOLEAN", booleans, false, func(k int64) string { return strconv.FormatBool(k%2 == 1) }},
	{"small", "INTEGER", integers, false, func(k int64) string { return fmt.Sprint(k - 5) }},
	{"falling", "INTEGER", integers, false, func(k int64) string { return fmt.Sprint(1000 - 7*k) }},
	{"wildint", "INTEGER", integers, true, withEdges(func(k int64) string { return fmt.Sprint(int32(scatter(k))) }, "-2147483648", "2147483647", "0", "-1")},
	{"stepped", "BIGINT", integers, false, func(k int64) string { return fmt.Sprint(k*1000 + 5e9) }},
	{"wildbig", "BIGINT", integers, true, withEdges(func(k int64) string { return fmt.Sprint(scatter(k)) }, "-9223372036854775808", "9223372036854775807", "0")},
	{"topmost", "BIGINT", integers, true, func(k int64) string { return fmt.Sprint(math.MaxInt64 - k) }},
	{"lowest", "BIGINT", integers, true, func(k int64) string { return fmt.Sprint(math.MinInt64 + k) }},
	{"price", "DECIMAL(9,2)", decimals, false, func(k int64) string { return fmt.Sprintf("%.2f", float64(k-20)/100) }},
	{"amount", "DECIMAL(18,4)", decimals, true, func(k int64) string { return fmt.Sprintf("%d.%04d", scatter(k)%1e14, k%1e4) }},
	{"roomy", "DECIMAL(30,2)", decimals, false, func(k int64) string { return fmt.Sprintf("%d.50", k-3) }},
	{"wide", "DECIMAL(38,6)", decimals, true, withEdges(func(k int64) string { return fmt.Sprintf("%d%06d.%06d", scatter(k)|1, k%1e6, k%7) }, "0.000000", "-0.000001")},
	{"quarters", "DOUBLE", doubles, false, func(k int64) string { return fmt.Sprint(float64(k-9) / 4) }},
	{"reading", "DOUBLE", doubles, true, withEdges(func(k int64) string { return fmt.Sprint(float64(k-50) / 100) }, "nan", "-0.0", "0.0", "0.3333333333333333")},
	{"wilddouble", "DOUBLE", doubles, true, withEdges(func(k int64) string { return fmt.Sprint(math.Ldexp(float64(scatter(k)), int(k%200)-130)) }, "inf", "-0.0", "nan", "-inf", "0.0", "5e-324", "1.7976931348623157e308")},
	{"dated", "DATE", instants, false, func(k int64) string { return time.Unix((k%40000-400)*86400, 0).UTC().Format(time.DateOnly) }},
	{"minutes", "TIMESTAMP", instants, false, func(k int64) string { return time.Unix(k*60-3600, 0).UTC().Format(time.DateTime) }},
	{"micros", "TIMESTAMP", instants, false, withEdges(func(k int64) string {
		return time.UnixMicro(17e14 + k*1234567).UTC().Format("2006-01-02 15:04:05.999999")
	}, "0001-01-01 00:00:00", "9999-12-31 23:59:59.999999")},
	{"code", "VARCHAR", texts, false, func(k int64) string { return strconv.FormatInt(k, 36) }},
	{"url", "VARCHAR", texts, false, func(k int64) string { return fmt.Sprintf("%s%08d", strings.Repeat("shop/catalogue/", 5), k) }},
	{"prose", "VARCHAR", texts, false, withEdges(prose, "", " ", "a", "a ", "%", "_", "\U0010FFFF", strings.Repeat("\U0010FFFF", 20))},
}

// scatter maps neighbouring ordinals far apart.
func scatter(k int64) int64 { return int64(rand.NewPCG(uint64(k), 1).Uint64()) }

// withEdges gives the first ordinals, and a few later ones, to awkward values.
func withEdges(usual func(int64) string, edges ...string) func(int64) string {
	return func(k int64) string {
		if k%1009 < int64(len(edges)) {
			return edges[k%1009]
		}
		return usual(k)
	}
}

var proseWords = []string{"red", "Red", "redder", "größe", "日本", "it's", `"so"`, "a,b", "50%", "x_y", "line\nbreak", "final", "deposit", "é", "the", "zebra"}

func prose(k int64) string {
	var words []string
	for bits := uint64(scatter(k)); len(words) <= int(k%7); bits /= uint64(len(proseWords)) {
		words = append(words, proseWords[bits%uint64(len(proseWords))])
	}
	return strings.Join(words, " ")
}

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

// randomShape returns the ordinal of each row in turn.
func randomShape(r *rand.Rand) func(row int64) int64 {
	span, run := pick[int64](r, 2, 7, 200, 5000, 3e6), pick[int64](r, 3, 70, 1500, 40000)
	uniform := func(int64) int64 { return r.Int64N(span) }
	return pick(r, uniform, uniform,
		func(int64) int64 { return span },
		func(row int64) int64 { return row },
		func(row int64) int64 { return row / run },
		func(row int64) int64 { return row + r.Int64N(50) },
		func(row int64) int64 { return int64(uint64(scatter(row/run)) % uint64(span)) },
		func(row int64) int64 { return row/1024*11 + r.Int64N(4) },
		func(int64) int64 { return int64(math.Pow(r.Float64(), 40) * float64(span)) },
		func(row int64) int64 { return row / run % 2 * r.Int64N(span) },
		func(int64) int64 { return r.Int64N(16) + r.Int64N(300)/299*r.Int64N(3e6) },
	)
}

// randomNulls returns whether each row in turn is NULL.
func randomNulls(r *rand.Rand) func(row int64) bool {
	share := pick(r, 0, 0, 0, 0, 0, 0.0001, 0.02, 0.02, 0.5, 0.995, 1)
	if stretch := pick[int64](r, 900, 70000); r.IntN(7) == 0 {
		return func(row int64) bool { return row/stretch%3 == 1 }
	}
	return func(int64) bool { return r.Float64() < share }
}
