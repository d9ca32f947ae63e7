package decompress

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// related returns the blocks of some columns, and the column of each one's reference.
func related(e *Encoder, columns ...*vector.Vector) (blocks [][]byte, references []int) {
	for _, v := range columns {
		blocks = append(blocks, e.Append(nil, v, ""))
	}
	return blocks, e.Relate(&vector.Batch{Rows: columns[0].Len(), Columns: columns}, blocks)
}

// relatedColumns returns a number, a label, and columns that follow from them but for some noise.
func relatedColumns(r *rand.Rand, rows int) []*vector.Vector {
	base := []int64{0, 1, 7000, -5000, math.MaxInt64 - 1<<20, math.MinInt64}[r.IntN(6)]
	step, spread, shift := 1+r.Int64N(2)*99, 2+r.Int64N(30), r.Int64N(60)-40
	number := ints(rows, func(int) int64 { return (base/step + r.Int64N(4000)) * step })
	key := ints(rows, sticky(r, 1, upTo(r, 1+r.Int64N(600))))
	isNoise := sticky(r, 1, upTo(r, []int64{40, 1 << 40}[r.IntN(2)]))
	noisy := func(i int, n int64) int64 {
		if isNoise(i) == 0 {
			return r.Int64N(1 << 30)
		}
		return n
	}
	columns := []*vector.Vector{
		number,
		labels(rows, func(i int) int64 { return key.Ints[i] }),
		ints(rows, func(i int) int64 { return noisy(i, number.Ints[i]+shift+r.Int64N(spread)) }),
		ints(rows, func(i int) int64 { return number.Ints[i] / step * (shift + r.Int64N(spread*20)) }),
		ints(rows, func(i int) int64 { return noisy(i, key.Ints[i]*0x9E3779B9%(1<<30)) }),
		labels(rows, func(i int) int64 { return noisy(i, key.Ints[i]*7) % 251 }),
		floats(rows, func(i int) float64 { return math.Sqrt(float64(key.Ints[i] % 300)) }),
	}
	for _, v := range columns[2:] {
		isNull := []func(int) bool{
			func(int) bool { return false }, func(i int) bool { return key.Ints[i]%3 == 1 }, func(int) bool { return r.IntN(9) == 0 },
		}[r.IntN(3)]
		for i := range rows {
			if isNull(i) {
				v.SetNull(i)
			}
		}
	}
	return columns
}

func TestRelatedBlocksAgreeWithTheirInput(t *testing.T) {
	e, seen := extended(), map[string]int{}
	var b Block
	for seed := range 24 {
		r := seeded(seed)
		columns := relatedColumns(r, minRelatedRows+r.IntN(200))
		blocks, references := related(e, columns...)
		for i, v := range columns {
			if references[i] < 0 {
				continue
			}
			t.Run(fmt.Sprint(seed, "-", i), func(t *testing.T) {
				data, reference := blocks[i], blocks[references[i]]
				seen[CodecOf(data)]++
				if references[references[i]] >= 0 || len(data) >= len(e.Append(nil, v, "")) {
					t.Errorf("the block has %d bytes, and the references are %v", len(data), references)
				}
				if err := b.Open(data, v.Type, v.Len()); err == nil || !strings.Contains(err.Error(), "another column") {
					t.Errorf("without its reference: %v", err)
				}
				must(t, b.OpenAgainst(data, reference, v.Type, v.Len()))
				checker{t, r, &b, v, new(vector.Vector)}.all()
				for range 6 {
					damaged := [][]byte{slices.Clone(data), slices.Clone(reference)}
					one := damaged[r.IntN(2)]
					one[r.IntN(min(len(one), 4<<r.IntN(8)))] ^= byte(1 + r.IntN(1<<r.IntN(8)))
					readAnything(t, &b, damaged[0], damaged[1], v.Type, v.Len())
				}
			})
		}
	}
	for _, name := range relatedCodecs {
		if seen[name] < 5 {
			t.Errorf("%d blocks were in %s", seen[name], name)
		}
	}
}

func TestChoiceOfReferences(t *testing.T) {
	const rows = 1 << 14
	r := seeded(1)
	uniform := func(n int64) *vector.Vector { return ints(rows, func(int) int64 { return 1 + r.Int64N(n) }) }
	quantity, start, other := uniform(50), uniform(2500), uniform(2500)
	amount := ints(rows, func(i int) int64 { return quantity.Ints[i] * (90000 + r.Int64N(100000)) })
	almost := ints(rows, func(i int) int64 { return quantity.Ints[i]*(90000+r.Int64N(100000)) + int64(i/(rows-3)) })
	end := ints(rows, func(i int) int64 { return start.Ints[i] + r.Int64N(30) })
	columns := []*vector.Vector{quantity, amount, almost, start, other, end}
	if _, got := related(extended(), columns...); !slices.Equal(got, []int{-1, 0, -1, -1, -1, 3}) {
		t.Errorf("the references are %v", got)
	}
	if _, got := related(new(Encoder), columns...); slices.Max(got) >= 0 {
		t.Errorf("unless extended, the references are %v", got)
	}
}

// Whether a block needs format 4 decides which releases are told that they can read it.
func TestOnlyExtendedBlocksDifferFromTheOthers(t *testing.T) {
	e, differing := extended(), 0
	var old Encoder
	for seed := range 180 {
		r := seeded(seed)
		v := randomVector(r, []types.Type{bigint, text}[seed%2], randomRows(r))
		for _, codec := range []string{"", "counter", "hex", "front", "dictionary"} {
			if CheckCodec(codec, v.Type) != nil && codec != "" {
				continue
			}
			isSame := bytes.Equal(e.Append(nil, v, codec), old.Append(nil, v, codec))
			if old.WasExtended() || isSame && e.WasExtended() || !isSame && !e.WasExtended() && codec == "dictionary" {
				t.Errorf("seed %d in %q: the same is %t, and extended is %t and %t", seed, codec, isSame, e.WasExtended(), old.WasExtended())
			}
			if !isSame {
				differing++
			}
		}
	}
	if differing < 50 {
		t.Errorf("only %d blocks differ", differing)
	}
}

// The file has a line for each codec: its name, the block and its reference. It is never changed.
const goldenRelatedFile = "testdata/related.txt"

func TestGoldenRelatedBlocksStillDecode(t *testing.T) {
	scattered := func(i int) int64 { return int64(uint32(i) * 0x9E3779B9 >> 26) }
	number := func(i int) int64 { return 100 + 100*scattered(i) }
	inputs := map[string]*vector.Vector{
		"difference": ints(goldenRows, func(i int) int64 { return number(i) + int64(i%3-1) }),
		"multiple":   ints(goldenRows, func(i int) int64 { return number(i) / 100 * int64(5+i%4) }),
		"mapped":     ints(goldenRows, func(i int) int64 { return scattered(i)*scattered(i) + int64(i/199) }),
	}
	content, err := os.ReadFile(goldenRelatedFile)
	must(t, err)
	for line := range strings.Lines(string(content)) {
		fields := strings.Fields(line)
		data, err := hex.DecodeString(fields[1])
		must(t, err)
		reference, err := hex.DecodeString(fields[2])
		must(t, err)
		if got := CodecOf(data); got != fields[0] {
			t.Errorf("the block of %s is in %s", fields[0], got)
		}
		var b Block
		must(t, b.OpenAgainst(data, reference, bigint, goldenRows))
		checker{t, seeded(1), &b, inputs[fields[0]], new(vector.Vector)}.all()
		delete(inputs, fields[0])
	}
	if len(inputs) > 0 {
		t.Errorf("%s lacks %d codecs", goldenRelatedFile, len(inputs))
	}
}
