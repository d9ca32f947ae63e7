package operator

import (
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
)

var textAndList = []types.Type{types.Of(types.Text), types.ListOf(types.Of(types.BigInt))}

func TestUnnestBoundsItsBatches(t *testing.T) {
	const length = 3*vector.Size + 1
	var list []byte
	for i := range int64(length) {
		list = nested.AppendInt(list, int128.From(i+1))
	}
	for _, kept := range []string{"", strings.Repeat("x", unnestBytes/10)} {
		var rows int64
		add, err := Unnest(&fragment.Unnest{Kept: []int{0}, Lists: []int{1}}, textAndList, func(b *vector.Batch) error {
			if b.Rows > vector.Size || (b.Rows-1)*len(kept) > unnestBytes {
				t.Errorf("a batch has %d rows of %d bytes", b.Rows, len(kept))
			}
			for row := range b.Rows {
				rows++
				if element, position := b.Columns[1].Ints[row], b.Columns[2].Ints[row]; element != rows || position != rows {
					t.Fatalf("row %d has the element %d at position %d", rows, element, position)
				}
			}
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
		batch := vector.NewBatch(textAndList)
		batch.AppendValues(types.TextValue(kept), types.TextValue(string(append(list, nested.End))))
		if err := add(batch); err != nil || rows != length {
			t.Errorf("got %d rows of %d, and the error %v", rows, length, err)
		}
	}
}

func TestUnnestRefusesColumnsThatDoNotFit(t *testing.T) {
	for _, spec := range []fragment.Unnest{{Lists: []int{0}}, {Lists: []int{2}}, {Kept: []int{-1}, Lists: []int{1}}, {Lists: []int{1, 1, 1}}} {
		if _, err := Unnest(&spec, textAndList, nil); err == nil {
			t.Errorf("%+v was accepted", spec)
		}
	}
}
