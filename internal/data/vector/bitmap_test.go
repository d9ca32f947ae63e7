package vector

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestBitmapMatchesAListOfRows(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		n := 1 + r.IntN(5000)
		b := Bitmap(nil).Full(n)
		want := b.AppendRows(nil)
		if len(want) != n {
			t.Fatalf("a full bitmap of %d has %d rows", n, len(want))
		}
		for range r.IntN(12) {
			from := r.IntN(n)
			to := from + 1 + r.IntN(n-from)>>r.IntN(8)
			inside := slices.DeleteFunc(slices.Clone(want), func(row int32) bool { return int(row) < from || int(row) >= to })
			if first, count := b.Within(from, to); count != len(inside) || count > 0 && first != int(inside[0]) {
				t.Fatalf("from %d to %d: %d rows from %d, want %v", from, to, count, first, inside)
			}
			b.ClearRange(from, to)
			want = slices.DeleteFunc(want, func(row int32) bool { return int(row) >= from && int(row) < to })
		}
		if got := selected(t, b, n); !slices.Equal(got, want) || b.Count() != len(want) {
			t.Fatalf("%d rows selected and %d counted, want %d", len(got), b.Count(), len(want))
		}
	}
}

func selected(t *testing.T, b Bitmap, n int) (rows []int32) {
	for s := b.Next(0, n, 100); s.Count > 0; s = b.Next(s.To, n, 100) {
		before := len(rows)
		for row := s.From; row < s.To; row++ {
			if s.Mask == nil || s.Mask.Has(row-s.From) {
				rows = append(rows, int32(row))
			}
		}
		if len(rows)-before != s.Count || s.Count > 100 {
			t.Fatalf("%+v has %d rows", s, len(rows)-before)
		}
	}
	return rows
}

func TestFlaggedRowsAreCleared(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for n := range 200 {
		flags, got, want := make([]bool, n), Bitmap{}.Full(n), Bitmap{}.Full(n)
		for row := range flags {
			if flags[row] = r.IntN(4) <= n%4; flags[row] {
				want.Clear(row)
			}
		}
		if got.ClearFlagged(flags); !slices.Equal(got, want) {
			t.Fatalf("%v leave %x", flags, got)
		}
	}
}
