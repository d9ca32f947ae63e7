package grouptable

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// The dictionaries are used densely and sparsely, and outgrow the cached slots.
func TestTextKeepsItsGroupAcrossDictionaries(t *testing.T) {
	r, text := rand.New(rand.NewPCG(1, 1)), types.Of(types.Text)
	x, want := New([]types.Type{text}), map[string]int64{}
	var v vector.Vector
	for range 40 {
		d := &vector.Dictionary{Values: vector.Vector{Type: text}}
		for range 1 + r.IntN(4000) {
			d.Values.AppendText(fmt.Appendf(nil, "%.0d", r.IntN(60_000)))
		}
		d.Renew()
		for range 1 + r.IntN(8) {
			v.ResizeCoded(d, vector.Size)
			for row := range v.Ints {
				v.Ints[row] = r.Int64N(int64(d.Values.Len()))
			}
			for row, id := range x.Assign([]*vector.Vector{&v}, vector.Size) {
				key := string(v.Text(row))
				if _, seen := want[key]; !seen {
					want[key] = int64(len(want))
				}
				if id != want[key] {
					t.Fatalf("%q is in group %d, not %d", key, id, want[key])
				}
			}
		}
	}
	if x.Len() != len(want) || 2*x.Len() <= cachedSlots {
		t.Errorf("there are %d groups for %d texts", x.Len(), len(want))
	}
}
