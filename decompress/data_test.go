package decompress

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

var (
	bigint = types.Of(types.BigInt)
	double = types.Of(types.Double)
	text   = types.Of(types.Text)
	wide   = types.DecimalOf(38, 2)

	allTypes = []types.Type{
		types.Of(types.Boolean), types.Of(types.Integer), bigint, types.DecimalOf(9, 2), wide,
		double, types.Of(types.Date), types.Of(types.Timestamp), text,
	}
)

func extended() *Encoder { return &Encoder{Extended: true} }

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 1)) }

// namesFor returns every codec that can be forced on t.
func namesFor(t types.Type) []string {
	var names []string
	for _, c := range codecs {
		if CheckCodec(c.name, t) == nil && !slices.Contains(names, c.name) {
			names = append(names, c.name)
		}
	}
	return names
}

func ints(n int, at func(i int) int64) *vector.Vector {
	v := vector.New(bigint)
	for i := range n {
		v.AppendInt(at(i))
	}
	return v
}

func floats(n int, at func(i int) float64) *vector.Vector {
	v := vector.New(double)
	for i := range n {
		v.AppendFloat(at(i))
	}
	return v
}

func texts(n int, at func(i int) string) *vector.Vector {
	v := vector.New(text)
	for i := range n {
		v.AppendText([]byte(at(i)))
	}
	return v
}

// sticky returns a source that repeats each draw a mean number of times.
func sticky(r *rand.Rand, mean int, draw func() int64) func(int) int64 {
	last := draw()
	return func(int) int64 {
		if r.IntN(mean) == 0 {
			last = draw()
		}
		return last
	}
}

// mostly returns a source of usual, except for one row in every so many.
func mostly(r *rand.Rand, every int, usual, other func() int64) func(int) int64 {
	return func(int) int64 {
		if r.IntN(every) == 0 {
			return other()
		}
		return usual()
	}
}

func upTo(r *rand.Rand, n int64) func() int64 { return func() int64 { return r.Int64N(n) } }

func walk(step func() int64) func(int) int64 {
	sum := int64(0)
	return func(int) int64 { sum += step(); return sum }
}

// lines returns a source that counts up, and starts anew once in every so many rows.
func lines(r *rand.Rand, every int, first func() int64) func(int) int64 {
	next := first()
	return func(int) int64 {
		next++
		if r.IntN(every) == 0 {
			next = first()
		}
		return next
	}
}

var words = strings.Fields(`the a of pending quiet ledger invoice shipment returned customer warehouse
	north south damaged urgent late early partial refund credit account order parcel naïve 東京`)

func sentence(r *rand.Rand) string {
	var b strings.Builder
	for range 2 + r.IntN(6) {
		b.WriteString(words[r.IntN(len(words))] + " ")
	}
	return b.String()
}

func noise(r *rand.Rand, n int) string {
	b := make([]byte, n)
	for i := range b {
		b[i] = byte(r.Uint32())
	}
	return string(b)
}

// randomPattern returns a source of integers in one of the patterns that layouts look for.
func randomPattern(r *rand.Rand, rows int) func(int) int64 {
	draw := upTo(r, 1+r.Int64N(1<<r.IntN(63)))
	extremes := []int64{math.MinInt64, math.MinInt64 + 1, -1, 0, 1, math.MaxInt64 - 1, math.MaxInt64}
	few, split, first := upTo(r, 1+r.Int64N(20)), r.IntN(rows), draw()
	patterns := []func(int) int64{
		func(int) int64 { return first },
		func(int) int64 { return draw() - first },
		func(int) int64 { return int64(r.Uint64()) },
		func(int) int64 { return extremes[r.IntN(len(extremes))] },
		func(int) int64 { return few() * first },
		func(i int) int64 { return int64(i/700*20) + few() },
		func(i int) int64 { return few() * int64(min(max(i-split, 0), 1)) },
		walk(few),
		lines(r, 2+r.IntN(50), few),
		walk(draw),
		walk(func() int64 { return few() - 5 }),
		sticky(r, 2+r.IntN(300), draw),
		sticky(r, 2+r.IntN(300), few),
		mostly(r, 2+r.IntN(100), few, draw),
		mostly(r, 2+r.IntN(100), func() int64 { return first }, few),
	}
	return patterns[r.IntN(len(patterns))]
}

// valueOf turns an integer into a value of t in one of a few styles, equal for equal integers.
func valueOf(t types.Type, n int64, style int) types.Value {
	switch {
	case t.Kind == types.Boolean:
		return types.IntValue(n & 1)
	case t.Kind == types.Integer, t.Kind == types.Date, t.Precision == 9:
		return types.IntValue(int64(int32(n)))
	case t == wide && style != 0 && n%3 != 0:
		return types.Value{Int: int128.Int{Hi: n>>8 + n&1, Lo: n << style}}
	case t == double:
		odd := []float64{math.Copysign(0, -1), math.NaN(), math.Inf(-1), math.Pi, math.Float64frombits(0xFFF0000000000001)}
		return types.Value{Float: []float64{
			float64(n) / 100, math.Float64frombits(uint64(n)), []float64{float64(n) / 1000, odd[uint64(n)%5]}[uint64(n)%7/6],
		}[style]}
	case t == text && style == 3:
		return types.Value{Text: fmt.Sprintf("id-%04x-%016x%x", uint16(n), uint64(n)*31, n&7)}
	case t == text && style == 4:
		return types.Value{Text: fmt.Sprintf("https://shop.example.com/%s/%d", words[n&7], n>>3)}
	case t == text && style == 0:
		return types.Value{Text: strings.Repeat("\x00", int(n&3)) + fmt.Sprint(n)[1:]}
	case t == text && style == 1:
		return types.Value{Text: sentence(seeded(int(n)))}
	case t == text:
		return types.Value{Text: noise(seeded(int(n)), int(uint64(n)%40))}
	}
	return types.IntValue(n)
}

// randomVector returns rows of t in a random pattern, perhaps with NULLs, whose slots keep their values.
func randomVector(r *rand.Rand, t types.Type, rows int) *vector.Vector {
	v, at, style := vector.New(t), randomPattern(r, rows), r.IntN(3)
	if t == text {
		style = r.IntN(5)
	}
	for i := range rows {
		v.AppendValue(valueOf(t, at(i), style))
	}
	nulls := []func(int) int64{nil, nil, mostly(r, 20, upTo(r, 1), upTo(r, 9)), sticky(r, 90, upTo(r, 2)), sticky(r, 1, upTo(r, 60))}
	if isNull := nulls[r.IntN(len(nulls))]; isNull != nil {
		for i := range rows {
			if isNull(i) != 0 {
				v.SetNull(i)
			}
		}
	}
	return v
}

func randomRows(r *rand.Rand) int {
	edges := []int{1, 2, 63, 64, 65, 128, 1023, 1024, 1025, 2048}
	if r.IntN(3) == 0 {
		return edges[r.IntN(len(edges))]
	}
	return 1 + r.IntN(3500)
}

// randomMask is full, empty, dense, sparse or in stretches.
func randomMask(r *rand.Rand, rows int) vector.Bitmap {
	kinds := []func(int) int64{
		func(int) int64 { return 0 }, sticky(r, 1, upTo(r, 2)), sticky(r, 1, upTo(r, 200)), sticky(r, 150, upTo(r, 2)),
	}
	mask, dropped := vector.Bitmap{}.Empty(rows), kinds[r.IntN(len(kinds))]
	for i := range rows {
		if dropped(i) == 0 {
			mask.Set(i)
		}
	}
	return mask
}

// characteristic is data on which the automatic choice is one codec.
type characteristic struct {
	name, codec string
	bits        float64 // the most that a row may take
	make        func(r *rand.Rand, n int) *vector.Vector
}

func labels(n int, at func(int) int64) *vector.Vector {
	return texts(n, func(i int) string { return fmt.Sprintf("label %d", at(i)) })
}

var characteristics = []characteristic{
	{"one value", "constant", 0.01, func(_ *rand.Rand, n int) *vector.Vector {
		return ints(n, func(int) int64 { return 42 })
	}},
	{"whole amounts in cents", "for", 6.01, func(r *rand.Rand, n int) *vector.Vector {
		return ints(n, func(int) int64 { return 100 * (1 + r.Int64N(50)) })
	}},
	{"small numbers with outliers", "patched", 7.2, func(r *rand.Rand, n int) *vector.Vector {
		return ints(n, mostly(r, 50, upTo(r, 64), upTo(r, 1<<40)))
	}},
	{"rising timestamps", "delta", 10.6, func(r *rand.Rand, n int) *vector.Vector {
		return ints(n, walk(upTo(r, 1000)))
	}},
	{"repeated keys", "rle", 2.6, func(r *rand.Rand, n int) *vector.Vector {
		return ints(n, sticky(r, 16, upTo(r, 1<<30)))
	}},
	{"lines of orders", "counter", 1.02, func(r *rand.Rand, n int) *vector.Vector {
		return ints(n, lines(r, 6, upTo(r, 1)))
	}},
	{"hashes", "hex", 64.01, func(r *rand.Rand, n int) *vector.Vector {
		return texts(n, func(int) string { return fmt.Sprintf("0x%016X", r.Uint64()) })
	}},
	{"sorted addresses", "front", 30, func(r *rand.Rand, n int) *vector.Vector {
		return texts(n, func(i int) string {
			return fmt.Sprintf("https://shop.example.com/products/%06d/%s", i*7, words[r.IntN(len(words))])
		})
	}},
	{"a few labels", "dictionary", 3.02, func(r *rand.Rand, n int) *vector.Vector {
		return labels(n, sticky(r, 1, upTo(r, 7)))
	}},
	{"a few wide numbers", "dictionary", 6.1, func(r *rand.Rand, n int) *vector.Vector {
		return ints(n, func(int) int64 { return seeded(r.IntN(64)).Int64() })
	}},
	{"one label at first", "prefix", 2.1, func(r *rand.Rand, n int) *vector.Vector {
		return labels(n, func(i int) int64 { return r.Int64N(16) * int64(2*i/n) })
	}},
	{"a default label", "sparse", 3.8, func(r *rand.Rand, n int) *vector.Vector {
		return labels(n, mostly(r, 3, upTo(r, 1), upTo(r, 200)))
	}},
	{"stretches of one label", "cluster", 2.6, func(r *rand.Rand, n int) *vector.Vector {
		calm := sticky(r, 2000, upTo(r, 60))
		return labels(n, func(i int) int64 { return []int64{r.Int64N(60), calm(i), calm(i)}[i/1000%3] })
	}},
	{"few labels at a time", "indirect", 2.3, func(r *rand.Rand, n int) *vector.Vector {
		return labels(n, func(i int) int64 { return seeded(i/4096*4 + r.IntN(4)).Int64N(500) })
	}},
	{"rare labels that recur in step", "bitvector", 0.4, func(_ *rand.Rand, n int) *vector.Vector {
		return labels(n, func(i int) int64 { return max(0, int64(i%(97+i/4096)-90)) * int64(1+i/4096) })
	}},
	{"prices as doubles", "alp", 17.3, func(r *rand.Rand, n int) *vector.Vector {
		return floats(n, func(i int) float64 { return []float64{float64(r.IntN(100000)) / 100, r.Float64()}[i%500/499] })
	}},
	{"a few large steps", "rid", 4, func(r *rand.Rand, n int) *vector.Vector {
		v := ints(n, walk(func() int64 { return seeded(r.IntN(4)).Int64N(1<<30) - 1<<29 }))
		for i, sum := range v.Ints {
			v.Ints[i] = int64(int32(sum))
		}
		v.Type = types.Of(types.Integer)
		return v
	}},
	{"random bytes", "plain", 128.2, func(r *rand.Rand, n int) *vector.Vector {
		return texts(n, func(int) string { return noise(r, 16) })
	}},
	{"sentences", "fsst", 42, func(r *rand.Rand, n int) *vector.Vector {
		return texts(n, func(int) string { return sentence(r) })
	}},
	{"long text that repeats nearby", "zstd", 120, func(r *rand.Rand, n int) *vector.Vector {
		return texts(n, func(i int) string { return noise(seeded(i/32), 100)[r.IntN(40):] + fmt.Sprint(r.IntN(1000)) })
	}},
}
