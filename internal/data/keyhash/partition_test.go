package keyhash_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/keyhash"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

var bigint, text = types.Of(types.BigInt), types.Of(types.Text)

// Nodes of different versions may share an exchange.
func TestPartitionHashesAreFixed(t *testing.T) {
	batch := vector.NewBatch(fixture.Types)
	for _, v := range batch.Columns {
		v.AppendValue(fixture.Value(v.Type, 3))
		v.AppendValue(fixture.Value(v.Type, 96))
		v.AppendNull()
	}
	const want = "[98a398fed863f3d 2ca21048a164e027 4215665354df8e1a]"
	if got := fmt.Sprintf("%x", new(keyhash.Partitioner).Rows(batch.Columns, 3, 0)); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestEqualKeysShareAPartition(t *testing.T) {
	coded := func(entries int) *vector.Vector {
		d := &vector.Dictionary{Values: vector.Vector{Type: text}}
		for i := range entries {
			d.Values.AppendText([]byte(strings.Repeat("more than a word", entries-i)))
		}
		d.Renew()
		return &vector.Vector{Type: text, Dict: d, Ints: []int64{int64(entries - 1)}}
	}
	flat, double, decimal := vector.New(text), types.Of(types.Double), types.DecimalOf(38, 0)
	flat.AppendText([]byte("more than a word"))
	var p keyhash.Partitioner
	var seen []uint64
	for i, forms := range [][]*vector.Vector{
		{coded(2), flat, coded(100), coded(3), coded(2)},
		{{Type: bigint, Ints: []int64{-5}}, {Type: bigint, Ints: []int64{-5}, Nulls: []bool{false}}, {Type: decimal, Ints: []int64{-5}, High: []int64{-1}}},
		{{Type: decimal, Ints: []int64{-5}, High: []int64{0}}},
		{{Type: double, Floats: []float64{0}}, {Type: double, Floats: []float64{math.Copysign(0, -1)}}},
		{{Type: double, Floats: []float64{math.NaN()}}, {Type: double, Floats: []float64{-math.NaN()}}},
		{{Type: bigint, Ints: []int64{1}, Nulls: []bool{true}}, {Type: bigint, Ints: []int64{2}, Nulls: []bool{true}}},
	} {
		for seed := range uint64(2) {
			hash := p.Rows(forms[:1], 1, seed)[0]
			for j := range forms {
				if got := p.Rows(forms[j:j+1], 1, seed)[0]; got != hash || slices.Contains(seen, got) {
					t.Errorf("form %d of key %d hashes to %x, the first to %x, and other keys to %x", j, i, got, hash, seen)
				}
			}
			seen = append(seen, hash)
		}
	}
}

func TestEveryByteOfTextCounts(t *testing.T) {
	v := vector.New(text)
	for n := range 70 {
		for at := range n + 1 {
			v.AppendText(append(make([]byte, at), slices.Repeat([]byte{1}, n-at)...))
		}
	}
	hashes := new(keyhash.Partitioner).Rows([]*vector.Vector{v}, v.Len(), 0)
	slices.Sort(hashes)
	if distinct := len(slices.Compact(hashes)); distinct != v.Len() {
		t.Errorf("%d texts have %d hashes", v.Len(), distinct)
	}
}
