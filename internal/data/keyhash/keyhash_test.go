package keyhash_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/data/keyhash"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

// Nodes of different versions merge their sketches, so these may never change.
func TestHashesAreFixed(t *testing.T) {
	batch := vector.NewBatch(fixture.Types)
	for _, v := range batch.Columns {
		v.AppendValue(fixture.Value(v.Type, 3))
		v.AppendValue(fixture.Value(v.Type, 96))
	}
	const want = "[4a43841bb0eb58e8 f0ae2b2fc1ba66c]"
	if got := fmt.Sprintf("%x", keyhash.Rows(nil, batch.Columns, 2, 0)); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestEqualKeysHashEqual(t *testing.T) {
	d := &vector.Dictionary{Values: vector.Vector{Type: text}}
	d.Values.AppendText([]byte("other"))
	d.Values.AppendText([]byte("more than a word"))
	flat, double, decimal := vector.New(text), types.Of(types.Double), types.DecimalOf(38, 0)
	flat.AppendText(d.Values.Text(1))
	var seen []uint64
	for i, forms := range [][]*vector.Vector{
		{flat, {Type: text, Dict: d, Ints: []int64{1}}},
		{
			{Type: bigint, Ints: []int64{-5}},
			{Type: types.Of(types.Integer), Ints: []int64{-5}, Nulls: []bool{false}},
			{Type: decimal, Ints: []int64{-5}, High: []int64{-1}},
		},
		{{Type: decimal, Ints: []int64{-5}, High: []int64{0}}},
		{{Type: double, Floats: []float64{0}}, {Type: double, Floats: []float64{math.Copysign(0, -1)}}},
		{{Type: double, Floats: []float64{math.NaN()}}, {Type: double, Floats: []float64{-math.NaN()}}},
		{{Type: bigint, Ints: []int64{1}, Nulls: []bool{true}}, {Type: bigint, Ints: []int64{2}, Nulls: []bool{true}}},
	} {
		for seed := range uint64(2) {
			hash := keyhash.Rows(nil, forms[:1], 1, seed)[0]
			for j := range forms {
				if got := keyhash.Rows(nil, forms[j:j+1], 1, seed)[0]; got != hash || slices.Contains(seen, got) {
					t.Errorf("form %d of key %d hashes to %x, the first to %x, and other keys to %x", j, i, got, hash, seen)
				}
			}
			seen = append(seen, hash)
		}
	}
}
