package layout

import (
	"bytes"
	"encoding/binary"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// sampleFooter is of the first version, or with an order of the second.
func sampleFooter(t testing.TB, order ...types.SortKey) []byte {
	b := sampleExtent(order)
	b.OmitSummaries = true
	return footerOf(t, b)
}

func sampleExtent(order []types.SortKey) *Builder {
	columns := []types.Column{types.Named("n", types.BigInt), types.Named("s", types.Text), types.Named("f", types.Double)}
	batch := vector.NewBatch(types.OfColumns(columns))
	batch.AppendValues(types.IntValue(-1), types.TextValue("a"), types.Value{Float: 0.5})
	b := Builder{Columns: columns, Order: order}
	b.Add((&Encoder{Columns: columns}).Encode(batch))
	return &b
}

// cellsFooter is of two block sets, of which only the second shares its cells.
func cellsFooter(t testing.TB) []byte {
	columns := []types.Column{types.Named("x", types.BigInt), types.Named("n", types.BigInt), types.Named("y", types.BigInt)}
	b, e := Builder{Columns: columns, OmitSummaries: true}, Encoder{Columns: columns}
	for _, cells := range []int64{2, 2500} {
		batch := vector.NewBatch(types.OfColumns(columns))
		for cell := range cells {
			if hashInt(int128.From(cell))%2 == 0 || cell == 0 {
				batch.AppendValues(types.IntValue(cell%50*(cell%50)), types.IntValue(cell), types.IntValue(cell/50))
			}
		}
		b.Add(e.EncodeCells(batch, []int{2, 0}, []int{batch.Rows}))
	}
	return footerOf(t, &b)
}

func partsFooter(t testing.TB) []byte {
	columns := []types.Column{types.Named("j", types.JSON)}
	b, batch := Builder{Columns: columns}, vector.NewBatch(types.OfColumns(columns))
	batch.AppendValues(types.TextValue(`{"a":{"b":1},"t":"2026-01-02T03:04:05Z"}`))
	batch.AppendValues(types.TextValue(`{"a":{"b":null},"t":"2026-01-02T03:04:06Z","c":2}`))
	for range 2 {
		b.Add((&Encoder{Columns: columns}).Encode(batch))
	}
	return footerOf(t, &b)
}

func TestTheBlocksOfAPathLieSideBySide(t *testing.T) {
	f, err := unmarshalFooter(partsFooter(t), thirdVersion)
	if err != nil {
		t.Fatal(err)
	}
	f.place()
	first, second := f.Blocks[0][0].Parts.Paths[0], f.Blocks[0][1].Parts.Paths[0]
	if !reflect.DeepEqual(second.Path, []string{"a", "b"}) || !second.HasNull || second.Range.Offset != first.Range.Offset+first.Range.Length {
		t.Errorf("%+v is followed by %+v", first, second)
	}
}

func footerOf(t testing.TB, b *Builder) []byte {
	var out bytes.Buffer
	if _, err := b.WriteTo(&out); err != nil {
		t.Fatal(err)
	}
	end := out.Len() - trailerSize
	return out.Bytes()[end-int(binary.LittleEndian.Uint32(out.Bytes()[end:])) : end]
}

func TestLaterVersionIsRefusedByNumber(t *testing.T) {
	_, err := parseTail(appendTrailer(sampleFooter(t), LatestVersion+1), 0)
	if err == nil || !strings.Contains(err.Error(), "format version 5") {
		t.Errorf("got %v", err)
	}
}

func TestAnOrderNeedsTheSecondVersion(t *testing.T) {
	order := []types.SortKey{{Column: 2, Descending: true}, {Column: 0, NullsFirst: true}}
	if f, err := unmarshalFooter(sampleFooter(t), firstVersion); err != nil || f.Version() != 1 {
		t.Errorf("without an order: %v", err)
	}
	if f, err := unmarshalFooter(sampleFooter(t, order...), secondVersion); err != nil || f.Version() != 2 || !reflect.DeepEqual(f.Order, order) {
		t.Errorf("with an order: %+v, %v", f, err)
	}
	if _, err := unmarshalFooter(sampleFooter(t, types.SortKey{Column: 3}), secondVersion); err == nil {
		t.Error("an order by a column that the extent lacks was accepted")
	}
}

func TestSummariesNeedTheThirdVersion(t *testing.T) {
	b := sampleExtent(nil)
	more := vector.NewBatch(types.OfColumns(b.Columns))
	more.AppendValues(types.IntValue(-1), types.TextValue("other"), types.Value{Null: true})
	b.Add((&Encoder{Columns: b.Columns}).Encode(more))
	f, err := unmarshalFooter(footerOf(t, b), thirdVersion)
	if err != nil || f.Version() != 3 {
		t.Fatal(err)
	}
	for i, want := range []struct{ distinct, textBytes int64 }{{1, 0}, {2, 6}, {1, 0}} {
		if s := f.Summaries[i]; int64(s.Distinct.Estimate()) != want.distinct || s.TextBytes != want.textBytes {
			t.Errorf("column %d has %.1f distinct values and %d bytes of text", i, s.Distinct.Estimate(), s.TextBytes)
		}
	}
}

// referringFooter gives each column's block a reference, as the footer stores it.
func referringFooter(t testing.TB, references ...int) []byte {
	b := sampleExtent(nil)
	for i, reference := range references {
		b.sets[0].blocks[i].reference = reference
	}
	return footerOf(t, b)
}

func TestReferencesNeedTheFourthVersion(t *testing.T) {
	f, err := unmarshalFooter(referringFooter(t, 0, 0, 1), fourthVersion)
	if err != nil || f.Version() != 4 || len(f.Summaries) != 3 || f.Blocks[2][0].Reference != &f.Blocks[0][0] {
		t.Fatalf("got %+v, %v", f, err)
	}
	for name, references := range map[string][]int{"itself": {1}, "a missing column": {4}, "a chain": {2, 3}} {
		if _, err := unmarshalFooter(referringFooter(t, references...), fourthVersion); err == nil {
			t.Errorf("a reference to %s was accepted", name)
		}
	}
}

func TestSharedCellsLieInTheFirstDimension(t *testing.T) {
	data := cellsFooter(t)
	f, err := unmarshalFooter(data, secondVersion)
	if err != nil || !bytes.HasSuffix(data, []byte{0, 2, 2, 0, 0, 1}) {
		t.Fatalf("the footer ends in %v: %v", data[len(data)-6:], err)
	}
	end, outer, inner := f.place(), f.Blocks[2][1].Range, f.Blocks[0][1].Range
	if outer.Offset+outer.Length != end || inner.Offset+inner.Length != end || inner.Offset <= outer.Offset {
		t.Errorf("the blocks lie at %v and %v, and all end at %d", outer, inner, end)
	}
	for name, cells := range map[string][]byte{
		"one dimension": {1, 2}, "a dimension twice": {2, 2, 2, 0, 1}, "a missing column": {2, 2, 3, 0, 1},
		"a block within a shorter one": {2, 0, 2, 0, 1}, "too few flags": {2, 2, 0, 0},
	} {
		if _, err := unmarshalFooter(slices.Concat(data[:len(data)-5], cells), secondVersion); err == nil {
			t.Errorf("%s was accepted", name)
		}
	}
}

// Stored filters would lose values if a hash changed.
func TestHashesArePinned(t *testing.T) {
	got := [4]uint64{hashInt(int128.From(-7)), hashFloat(0.5), hashText([]byte("more than eight")), bitOf(1, 3)}
	if want := [4]uint64{0xdb9c3218f1acf6f3, 0x2e387c19890e9a18, 0x9792223d699f14c6, 0x14}; got != want {
		t.Errorf("got %#v", got)
	}
}

func FuzzFooter(f *testing.F) {
	f.Add(sampleFooter(f))
	f.Add(cellsFooter(f))
	f.Add(referringFooter(f, 0, 0, 1))
	f.Add(partsFooter(f))
	f.Add(footerOf(f, sampleExtent(nil)))
	f.Add(sampleFooter(f, types.SortKey{Column: 2, Descending: true}))
	f.Fuzz(func(t *testing.T, data []byte) {
		footer, err := unmarshalFooter(data, firstVersion)
		for version := uint32(secondVersion); err != nil && version <= LatestVersion; version++ {
			footer, err = unmarshalFooter(data, version)
		}
		if err != nil {
			return
		}
		if blocks := len(footer.Columns) * len(footer.SetRows); blocks*minBlockEntry > len(data) {
			t.Fatalf("%d bytes made %d blocks", len(data), blocks)
		}
		again, err := unmarshalFooter(footer.marshal(), uint32(footer.Version()))
		if err != nil || !reflect.DeepEqual(again.marshal(), footer.marshal()) {
			t.Fatalf("the footer does not survive being written again: %v", err)
		}
	})
}

func TestAFooterFindsItsColumnsByID(t *testing.T) {
	b := sampleExtent(nil)
	b.Columns, b.OmitSummaries = slices.Clone(b.Columns), true
	last := len(b.Columns) - 1
	b.Columns[last].ID = last + 200
	f, err := unmarshalFooter(footerOf(t, b), thirdVersion)
	if err != nil {
		t.Fatal(err)
	}
	for id, want := range map[int]int{0: 0, last: -1, last + 199: -1, last + 200: last, last + 201: -1} {
		if got := f.Find(id); got != want {
			t.Errorf("ID %d is at %d, not at %d", id, got, want)
		}
	}
}
