package layout

import (
	"bytes"
	"encoding/binary"
	"reflect"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/int128"
	"github.com/scand-db/scand/internal/types"
	"github.com/scand-db/scand/internal/vector"
)

func sampleFooter(t testing.TB) []byte {
	columns := []types.Column{types.Named("n", types.BigInt), types.Named("s", types.Text), types.Named("f", types.Double)}
	batch := vector.NewBatch(types.OfColumns(columns))
	batch.AppendValues(types.IntValue(-1), types.TextValue("a"), types.Value{Float: 0.5})
	b := Builder{Columns: columns}
	b.Add((&Encoder{Columns: columns}).Encode(batch))
	var out bytes.Buffer
	if _, err := b.WriteTo(&out); err != nil {
		t.Fatal(err)
	}
	end := out.Len() - trailerSize
	return out.Bytes()[end-int(binary.LittleEndian.Uint32(out.Bytes()[end:])) : end]
}

func TestLaterVersionIsRefusedByNumber(t *testing.T) {
	_, err := parseTail(appendTrailer(sampleFooter(t), formatVersion+1), 0)
	if err == nil || !strings.Contains(err.Error(), "format version 2") {
		t.Errorf("got %v", err)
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
	f.Fuzz(func(t *testing.T, data []byte) {
		footer, err := unmarshalFooter(data)
		if err != nil {
			return
		}
		if blocks := len(footer.Columns) * len(footer.SetRows); blocks*minBlockEntry > len(data) {
			t.Fatalf("%d bytes made %d blocks", len(data), blocks)
		}
		again, err := unmarshalFooter(footer.marshal())
		if err != nil || !reflect.DeepEqual(again.marshal(), footer.marshal()) {
			t.Fatalf("the footer does not survive being written again: %v", err)
		}
	})
}
