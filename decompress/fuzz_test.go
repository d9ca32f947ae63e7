package decompress

import (
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// readAnything calls every method on bytes that may be corrupt. Errors are welcome,
// but whatever comes out must be safe to use.
func readAnything(t *testing.T, b *Block, data, reference []byte, typ types.Type, rows int) {
	CodecOf(data)
	if b.OpenAgainst(data, reference, typ, rows) != nil {
		return
	}
	r := seeded(len(data))
	mask := randomMask(r, rows)
	for sel := mask.Next(0, rows, vector.Size); sel.Count > 0; sel = mask.Next(sel.To, rows, vector.Size) {
		readSelection(t, b, sel)
	}
	readSelection(t, b, vector.All(rows))
	narrows := func(keep func(vector.Bitmap) error) {
		kept := slices.Clone(mask)
		must(t, keep(kept))
		for w := range kept {
			if kept[w]&^mask[w] != 0 {
				t.Fatal("a filter added rows")
			}
		}
	}
	narrows(func(m vector.Bitmap) error { return b.KeepNulls(m, true) })
	if typ.IsIntegral() {
		narrows(func(m vector.Bitmap) error { return b.KeepRange(m, r.Int64N(200)-200, r.Int64N(1000)) })
	}
	narrows(func(m vector.Bitmap) error { return b.KeepCandidates(m, "label 1") })
	if entries, _ := b.Entries(); entries != nil {
		checkSafe(t, entries, entries.Len())
		narrows(func(m vector.Bitmap) error { return b.KeepEntries(m, randomMask(r, entries.Len())) })
	}
	ends, err := b.Runs([]int32{1})
	must(t, err)
	if len(ends) > 1 && (!slices.IsSorted(ends) || int(ends[len(ends)-1]) != rows) {
		t.Fatalf("the runs of %d rows end at %v", rows, ends[1:])
	}
}

func readSelection(t *testing.T, b *Block, sel vector.Selection) {
	var v vector.Vector
	if b.Decode(&v, sel) == nil {
		checkSafe(t, &v, sel.Count)
	}
	if codes := make([]int64, sel.Count); b.Codes(codes, sel) == nil {
		if slices.Min(codes) < 0 || slices.Max(codes) >= int64(b.EntryCount()) {
			t.Fatalf("a code is not among %d entries", b.EntryCount())
		}
	}
}

func FuzzBlock(f *testing.F) {
	for _, g := range readGolden(f) {
		kind := slices.IndexFunc(allTypes, func(t types.Type) bool { return t.Kind == g.input.Type.Kind })
		f.Add(g.data, uint8(kind), uint16(goldenRows-1))
	}
	cube := array(4, func(cell int) int { return cell%3%2 + cell/60 })
	data, starts := new(Encoder).AppendCells(nil, cube, []int{8, cube[0].Len()})
	f.Add(data[starts[1]:], uint8(slices.Index(allTypes, cube[1].Type)), uint16(cube[1].Len()-1))
	var b Block
	f.Fuzz(func(t *testing.T, data []byte, kind uint8, lastRow uint16) {
		readAnything(t, &b, data, nil, allTypes[int(kind)%len(allTypes)], int(lastRow)+1)
	})
}

func TestDamagedBlocksAreSafe(t *testing.T) {
	e := Encoder{Extended: true}
	var b Block
	for seed := range 90 {
		r, typ := seeded(seed), allTypes[seed%len(allTypes)]
		v := randomVector(r, typ, randomRows(r))
		for _, codec := range namesFor(typ) {
			data := e.Append(nil, v, codec)
			if cut := r.IntN(len(data)); b.Open(data[:cut], typ, v.Len()) == nil {
				t.Errorf("seed %d: %s opens with %d of its %d bytes", seed, codec, cut, len(data))
			}
			for range 20 {
				damaged := slices.Clone(data)
				// Headers, where damage matters most, are mostly near the start.
				damaged[r.IntN(min(len(data), 4<<r.IntN(12)))] ^= byte(1 + r.IntN(1<<r.IntN(8)))
				readAnything(t, &b, damaged, nil, typ, v.Len())
			}
		}
	}
}
