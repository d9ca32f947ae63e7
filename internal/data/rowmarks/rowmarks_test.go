package rowmarks

import (
	"encoding/hex"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/data/vector"
)

// randomRows returns runs of up to longest rows, with gaps of up to widest.
func randomRows(random *rand.Rand, rows, widest, longest int) (vector.Bitmap, Set) {
	want := vector.Bitmap(nil).Empty(rows)
	var b Builder
	for row := random.IntN(widest); row < rows; row += random.IntN(widest) {
		for end := min(rows, row+1+random.IntN(longest)); row < end; row++ {
			want.Set(row)
			b.Add(int64(row))
		}
	}
	return want, b.Set()
}

func TestASetHasTheRowsOfItsBitmap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 60 {
		rows := 1 + random.IntN(3*chunkRows)
		want, s := randomRows(random, rows, 2<<random.IntN(18), 1<<(3*random.IntN(6)))
		if s.Check(int64(rows)) != nil || s.Count() != int64(want.Count()) || !slices.Equal(s, FromBitmap(want)) {
			t.Fatalf("%d of %d rows became %d", want.Count(), rows, s.Count())
		}
		from := random.IntN(rows)
		length := 1 + random.IntN(rows-from)
		mask := vector.Bitmap(nil).Full(length)
		s.Clear(mask, int64(from), length)
		for i := range length {
			if mask.Has(i) == want.Has(from+i) {
				t.Fatalf("row %d is wrong", from+i)
			}
		}
		if got := s.CountWithin(int64(from), length); got != length-mask.Count() {
			t.Fatalf("%d rows are counted, and %d cleared", got, length-mask.Count())
		}
		others := s.Complement(int64(rows))
		if s.Count()+others.Count() != int64(rows) || s.Union(others, int64(rows)).Count() != int64(rows) {
			t.Fatalf("%d and %d rows are not all %d", s.Count(), others.Count(), rows)
		}
	}
}

func TestTheEncodingIsAStoredFormat(t *testing.T) {
	var b Builder
	for _, row := range []int64{3, 4, 1000, 1001, 1002, 1003, 2 * chunkRows} {
		b.Add(row)
	}
	if b.Add(3) {
		t.Error("a row was new twice")
	}
	if got := hex.EncodeToString(b.Set()); got != "07"+"06060300ffe30704"+"0000"+"010100" {
		t.Errorf("got %s", got)
	}
	if b.Set().Check(2*chunkRows) == nil {
		t.Error("a row beyond the extent was taken")
	}
}

func TestDamagedMarksStayWithinTheMask(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	const rows = chunkRows + 100
	_, whole := randomRows(random, rows, 2000, 8)
	refused := 0
	for range 2000 {
		s := slices.Clone(whole)[:1+random.IntN(len(whole))]
		s[random.IntN(len(s))] = byte(random.IntN(256))
		s.Clear(vector.Bitmap(nil).Full(rows-70), 70, rows-70)
		if s.Check(rows) != nil {
			refused++
		}
	}
	if refused < 1000 {
		t.Errorf("only %d were refused", refused)
	}
}
