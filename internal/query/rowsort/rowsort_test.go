package rowsort

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

// similarTexts are prefixes of one another, or differ late, also by the least and the greatest byte.
func similarTexts(r *rand.Rand, rows int) *vector.Vector {
	v, pieces := vector.New(types.Of(types.Text)), []string{"", "\x00", "\xff", "a", "sixsix", "seven77", strings.Repeat("long", 9)}
	prefix, nulls := pieces[r.IntN(len(pieces))], r.IntN(2)
	for range rows {
		text := prefix
		for range r.IntN(5) {
			text += pieces[r.IntN(len(pieces))]
		}
		v.AppendValue(types.Value{Text: text, Null: r.IntN(5) < nulls})
	}
	return v
}

func TestAllAgreeWithCompare(t *testing.T) {
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 0))
		b := fixture.Batch(r, []types.Type{fixture.Types[r.IntN(len(fixture.Types))]}, 1+r.IntN(1<<r.IntN(12)))
		b.Columns = append(b.Columns, similarTexts(r, b.Rows), similarTexts(r, b.Rows))
		var keys []fragment.SortKey
		for range r.IntN(4) {
			keys = append(keys, fragment.SortKey{Column: r.IntN(3), Descending: r.IntN(2) == 0, NullsFirst: r.IntN(2) == 0})
		}
		want := vector.Sequence(nil, 0, b.Rows)
		slices.SortStableFunc(want, func(i, j int32) int { return Compare(keys, b, int(i), b, int(j)) })
		if !slices.Equal(Sort(b, keys), want) {
			t.Fatalf("seed %d: the order by %+v differs", seed, keys)
		}

		cutoff := r.IntN(b.Rows)
		before := slices.DeleteFunc(vector.Sequence(nil, 0, b.Rows), func(row int32) bool { return Compare(keys, b, int(row), b, cutoff) >= 0 })
		if !slices.Equal(new(Filter).Before(keys, b, b, cutoff), before) {
			t.Fatalf("seed %d: the rows before row %d by %+v differ", seed, cutoff, keys)
		}

		// With every row in the sample, the splitters are known, and the first row of each range is one.
		var sample []vector.Pick
		for row := range int32(b.Rows) {
			sample = append(sample, vector.Pick{Row: row})
		}
		n, found := 1+r.IntN(min(b.Rows, 100)), make([]uint16, b.Rows)
		NewRanges(keys, []*vector.Batch{b}, sample, n).FindAll(found, 0)
		for rank, row := range want {
			if i := int(found[row]); rank < i*b.Rows/n || rank >= (i+1)*b.Rows/n {
				t.Fatalf("seed %d: row %d of %d by %+v is in range %d of %d", seed, rank, b.Rows, keys, i, n)
			}
		}
	}
}
