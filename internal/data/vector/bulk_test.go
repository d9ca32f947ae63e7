package vector_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

func TestBulkAppendsMatchAppendRow(t *testing.T) {
	const rows = 200
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 0))
		typ := fixture.Types[seed%4]
		got, want := vector.New(typ), vector.New(typ)
		for range 5 {
			sources := []*vector.Vector{fixture.Column(r, typ, rows), fixture.Column(r, typ, rows)}
			n, method := r.IntN(rows)*min(r.IntN(5), 1), r.IntN(3)
			var list []int32
			var picks []vector.Pick
			for i := range n {
				pick := []vector.Pick{{Row: int32(rows - n + i)}, {Row: r.Int32N(rows)}, {Source: r.Int32N(2), Row: r.Int32N(rows)}}[method]
				list, picks = append(list, pick.Row), append(picks, pick)
				want.AppendRow(sources[pick.Source], int(pick.Row))
			}
			switch method {
			case 0:
				got.AppendRange(sources[0], rows-n, rows)
			case 1:
				got.AppendRows(sources[0], list)
			default:
				got.AppendPicks(sources, picks)
			}
		}
		if !slices.Equal(lines(got), lines(want)) {
			t.Fatalf("seed %d: the rows of %s differ", seed, typ)
		}
	}
}

func lines(v *vector.Vector) []string {
	return fixture.Lines(&vector.Batch{Rows: v.Len(), Columns: []*vector.Vector{v}})
}
