package decompress

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/data/vector"
)

func TestExpectedRowsAreCodedInTheirOwnEntries(t *testing.T) {
	const rows, entries, used = 9000, 1500, 300
	var b Block
	var got vector.Vector
	for _, start := range []string{"", "https://shop.example.com/catalogue/of/things/"} {
		r, codes := seeded(len(start)), make([]int, rows)
		expected := vector.Bitmap(nil).Empty(rows)
		for row := range codes {
			codes[row] = r.IntN(entries)
			if codes[row]%(entries/used) == 0 {
				expected.Set(row)
			}
		}
		v := texts(rows, func(row int) string { return fmt.Sprint(start, codes[row]*7919, "x") })
		data := extended().Append(nil, v, "dictionary")
		check := func(mask vector.Bitmap) {
			sel := mask.Next(0, rows, rows)
			must(t, b.Decode(&got, sel))
			for i, row := range mask.AppendRows(nil) {
				if !bytes.Equal(got.Text(i), v.Text(int(row))) {
					t.Fatalf("row %d is %q, want %q", row, got.Text(i), v.Text(int(row)))
				}
			}
		}
		for _, isLoaded := range []bool{false, true} {
			must(t, b.Open(data, v.Type, rows))
			if isLoaded {
				check(vector.Bitmap(nil).Full(rows))
			}
			must(t, b.Expect(expected))
			check(expected)
			if got.Dict == nil || got.Dict.Values.Len() > used {
				t.Errorf("the rows are not coded in at most %d entries", used)
			}
			check(vector.Bitmap(nil).Full(rows))
			check(expected)
		}
		for range 200 {
			damaged := slices.Clone(data)
			damaged[r.IntN(len(data))] ^= byte(1 + r.IntN(255))
			readExpected(&b, damaged, v, expected)
		}
	}
}

// readExpected must not panic, whatever the data.
func readExpected(b *Block, data []byte, like *vector.Vector, expected vector.Bitmap) {
	var got vector.Vector
	rows := like.Len()
	if b.Open(data, like.Type, rows) != nil || b.Expect(expected) != nil || b.Decode(&got, expected.Next(0, rows, rows)) != nil {
		return
	}
	for row := range got.Len() {
		got.Text(row)
	}
}
