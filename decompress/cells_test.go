package decompress

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// cellsFile has the starts of four blocks, and then their bytes in hex. It never changes.
const cellsFile = "testdata/cells.txt"

// array returns the coordinates of some cells of a cube of three dimensions, in order.
func array(side int, times func(cell int) int) []*vector.Vector {
	columns := []*vector.Vector{ints(0, nil), ints(0, nil), ints(0, nil)}
	for cell := range side * side * side {
		for range times(cell) {
			columns[0].AppendInt(int64(cell / side / side))
			columns[1].AppendInt(int64(cell / side % side * 7))
			columns[2].AppendInt(int64(cell%side) - 1e12)
		}
	}
	return columns
}

func checkCells(t *testing.T, r *rand.Rand, columns []*vector.Vector, data []byte, starts []int) {
	t.Helper()
	if len(starts) != len(columns) {
		t.Fatalf("%d blocks for %d columns", len(starts), len(columns))
	}
	var b Block
	for i, v := range columns {
		block := data[starts[i]:]
		if got := CodecOf(block); got != "cells" {
			t.Errorf("the codec is %s", got)
		}
		must(t, b.Open(block, v.Type, v.Len()))
		checker{t, r, &b, v, new(vector.Vector)}.all()
		for range 20 {
			damaged := slices.Clone(block)
			damaged[r.IntN(len(block))] ^= byte(1 + r.IntN(255))
			readAnything(t, &b, damaged[:len(block)-r.IntN(8)/7], nil, v.Type, v.Len())
		}
	}
}

func TestCellsKeepAnyRows(t *testing.T) {
	var e Encoder
	for seed := range 60 {
		r := seeded(seed)
		rows := 1 + r.IntN(1500)
		columns := make([]*vector.Vector, 1+r.IntN(3))
		for i := range columns {
			columns[i] = randomVector(r, allTypes[r.IntN(len(allTypes))], rows)
		}
		ends := []int{1 + r.IntN(rows), 1 + r.IntN(rows), rows}
		slices.Sort(ends)
		data, starts := e.AppendCells([]byte("before"), columns, slices.Compact(ends))
		checkCells(t, r, columns, data, starts)
	}
}

func TestAChunkTakesTheSmallerOfOffsetsAndABitmap(t *testing.T) {
	const side, heads = 32, 250
	r := seeded(1)
	for _, c := range []struct {
		name  string
		times func(int) int
		limit func(rows int) int
	}{
		{"half full, a bit a cell", func(int) int { return r.IntN(2) }, func(int) int { return side * side * side / 8 }},
		{"sparse, about a byte a row", func(int) int { return r.IntN(50) / 49 }, func(rows int) int { return rows * 9 / 8 }},
		{"full, with repeats", func(int) int { return 1 + r.IntN(2) }, func(rows int) int { return rows / 8 }},
	} {
		columns := array(side, c.times)
		rows := columns[0].Len()
		data, starts := new(Encoder).AppendCells(nil, columns, []int{rows})
		if checkCells(t, r, columns, data, starts); len(data) > c.limit(rows)+heads {
			t.Errorf("%s: %d rows take %d bytes, not %d", c.name, rows, len(data), c.limit(rows))
		}
	}
}

func TestAChunkSpansUpTo32BitsOfCells(t *testing.T) {
	for dimensions, rows := range map[int]int{2: 1 << 16, 4: 256, 3: 1625} {
		var columns []*vector.Vector
		for d := range dimensions {
			columns = append(columns, ints(rows, func(i int) int64 { return int64(i * []int{1, 7, 11, 17}[d] % rows) }))
		}
		data, starts := new(Encoder).AppendCells(nil, columns, []int{rows})
		checkCells(t, seeded(1), columns, data, starts)
		columns = append(columns, ints(rows, func(i int) int64 { return int64(i % 2) }))
		if data, starts = new(Encoder).AppendCells([]byte("x"), columns, []int{rows}); starts != nil || !bytes.Equal(data, []byte("x")) {
			t.Errorf("%d dimensions of %d values and one of two were accepted", dimensions, rows)
		}
	}
}

func TestGoldenCellsStillDecode(t *testing.T) {
	// The first chunk is a bitmap, and the second has repeats.
	columns := array(6, func(cell int) int { return cell*cell%7%2 + cell/200 })
	rows := columns[0].Len()
	columns = append(columns, texts(rows, func(i int) string { return []string{"a", "b"}[i/60%2] }))
	columns[3].AppendValue(types.Value{Null: true})
	for _, v := range columns[:3] {
		v.AppendInt(0)
	}
	if _, err := os.Stat(cellsFile); *extend && err != nil {
		data, starts := new(Encoder).AppendCells(nil, columns, []int{40, rows + 1})
		must(t, os.WriteFile(cellsFile, fmt.Appendf(nil, "%s %x\n", strings.Trim(fmt.Sprint(starts), "[]"), data), 0o644))
	}
	content, err := os.ReadFile(cellsFile)
	must(t, err)
	starts, text := make([]int, 4), ""
	_, err = fmt.Sscan(string(content), &starts[0], &starts[1], &starts[2], &starts[3], &text)
	must(t, err)
	data, err := hex.DecodeString(text)
	must(t, err)
	checkCells(t, seeded(1), columns, data, starts)
}
