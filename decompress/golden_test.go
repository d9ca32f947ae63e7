package decompress

import (
	"encoding/hex"
	"flag"
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// The golden file has a line for each input and codec: their names and the block in
// hex. Such blocks are on users' disks, so a line is never changed or removed.
const goldenFile = "testdata/blocks.txt"

var extend = flag.Bool("extend", false, "add the blocks that "+goldenFile+" lacks")

const goldenRows = 200

// goldenInputs use no random numbers and no shared generators, since they may never change.
func goldenInputs() map[string]*vector.Vector {
	pattern := func(i int) int64 { return int64(max(i-70, 0) / 3 * 7 % 11) }
	inputs := map[string]*vector.Vector{
		"same":    ints(goldenRows, func(int) int64 { return -5 }),
		"numbers": ints(goldenRows, func(i int) int64 { return 100*pattern(i) + int64(i%90/89)*1e9 - 300 }),
		"doubles": floats(goldenRows, func(i int) float64 { return []float64{float64(pattern(i)) / 10, math.Pi}[i%90/89] }),
		"labels":  texts(goldenRows, func(i int) string { return strings.Repeat("label ", int(pattern(i))%4) }),
		"lines":   ints(goldenRows, func(i int) int64 { return int64(i%7 + i/150) }),
		"ids":     texts(goldenRows, func(i int) string { return fmt.Sprintf("ID-%017X.%d", uint64(i)*0x9E3779B97F4A7C15, i%10) }),
		"paths":   texts(goldenRows, func(i int) string { return fmt.Sprintf("/a/long/path/%d/%d", i/9, i%9) }),
		"wide":    vector.New(types.DecimalOf(38, 0)),
	}
	for i := range goldenRows {
		inputs["wide"].AppendInt128(int128.Int{Hi: pattern(i) - 1, Lo: -pattern(i)})
	}
	inputs["numbers"].SetNull(100)
	inputs["labels"].SetNull(150)
	return inputs
}

var goldenCodecs = [][]string{
	{"same", "constant"},
	{"numbers", "plain", "for", "patched", "delta", "rle", "rid", "ri", "id", "i"},
	{"numbers", "dictionary", "prefix", "sparse", "cluster", "indirect", "bitvector"},
	{"doubles", "alp", "dictionary"},
	{"labels", "plain", "dictionary", "rle", "rid", "fsst", "zstd"},
	{"wide", "for", "dictionary", "rid"},
	{"lines", "counter"},
	{"ids", "hex"},
	{"paths", "front"},
}

type golden struct {
	input *vector.Vector
	codec string
	data  []byte
}

func readGolden(t testing.TB) []golden {
	content, err := os.ReadFile(goldenFile)
	must(t, err)
	var blocks []golden
	inputs := goldenInputs()
	for line := range strings.Lines(string(content)) {
		fields := strings.Fields(line)
		data, err := hex.DecodeString(fields[2])
		must(t, err)
		blocks = append(blocks, golden{inputs[fields[0]], fields[1], data})
	}
	return blocks
}

func extendGolden(t *testing.T) {
	content, err := os.ReadFile(goldenFile)
	must(t, err)
	for _, names := range goldenCodecs {
		for _, codec := range names[1:] {
			if key := names[0] + " " + codec + " "; !strings.Contains(string(content), key) {
				content = fmt.Appendf(content, "%s%x\n", key, extended().Append(nil, goldenInputs()[names[0]], codec))
			}
		}
	}
	must(t, os.WriteFile(goldenFile, content, 0o644))
}

func TestGoldenBlocksStillDecode(t *testing.T) {
	if *extend {
		extendGolden(t)
	}
	seen := map[string]bool{}
	for _, g := range readGolden(t) {
		t.Run(g.codec, func(t *testing.T) {
			if got := CodecOf(g.data); got != g.codec {
				t.Errorf("the codec is %s", got)
			}
			var b Block
			must(t, b.Open(g.data, g.input.Type, goldenRows))
			checker{t, seeded(1), &b, g.input, new(vector.Vector)}.all()
		})
		seen[g.codec] = true
	}
	for _, c := range codecs {
		if !seen[c.name] {
			t.Errorf("%s has no block in %s; list it in goldenCodecs and run with -extend", c.name, goldenFile)
		}
	}
}
