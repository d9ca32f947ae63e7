package hll

import (
	"fmt"
	"math"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

var values = map[string]struct {
	kind types.Kind
	of   func(i int) types.Value
}{
	"integers":   {types.BigInt, func(i int) types.Value { return types.IntValue(int64(i) << 20) }},
	"doubles":    {types.Double, func(i int) types.Value { return types.Value{Float: float64(i) / 8} }},
	"short text": {types.Text, func(i int) types.Value { return types.TextValue(fmt.Sprint(i)) }},
	"long text":  {types.Text, func(i int) types.Value { return types.TextValue(fmt.Sprintf("/shop/items/%d/reviews?page=1", i)) }},
}

func TestEstimatesSurviveMergingAndEncoding(t *testing.T) {
	for name, c := range values {
		for _, count := range []int{0, 1, 10, 60, 100, 700, 5000, 100_000} {
			// The halves overlap, and only one has a NULL.
			var merged Sketch
			for half, bounds := range [][2]int{{0, count * 2 / 3}, {count / 3, count}} {
				v := vector.New(types.Of(c.kind))
				for i := bounds[0]; i < bounds[1]; i++ {
					v.AppendValue(c.of(i))
				}
				if half == 0 {
					v.AppendValue(types.Value{Null: true})
				}
				var s Sketch
				s.Add(v)
				decoded, err := Decode(s.Encode())
				if err != nil {
					t.Fatal(err)
				}
				merged.Merge(&decoded)
			}
			if got := merged.Estimate(); math.Abs(got-float64(count)) > 0.2*float64(count) {
				t.Errorf("%d %s are estimated as %.0f", count, name, got)
			}
		}
	}
}

func TestRepeatsChangeNothing(t *testing.T) {
	once, often := vector.New(types.Of(types.BigInt)), vector.New(types.Of(types.BigInt))
	for i := range int64(10_000) {
		if i < 900 {
			once.AppendValue(types.IntValue(3*i - 50))
		}
		often.AppendValue(types.IntValue(3*(i%900) - 50))
	}
	var a, b Sketch
	a.Add(once)
	b.Add(often)
	if a != b {
		t.Errorf("the estimates are %.1f and %.1f", a.Estimate(), b.Estimate())
	}
}

func TestOtherLengthsAreRefused(t *testing.T) {
	for _, length := range []int{1, MaxEncoded - 2, MaxEncoded + 1} {
		if _, err := Decode(make([]byte, length)); err == nil {
			t.Errorf("%d bytes were accepted", length)
		}
	}
}

// Stored sketches would count a value twice if a hash changed.
func TestHashesArePinned(t *testing.T) {
	var s Sketch
	for _, c := range values {
		v := vector.New(types.Of(c.kind))
		v.AppendValue(c.of(7))
		s.Add(v)
	}
	if got := fmt.Sprintf("%x", s.Encode()); got != "6d01cf01dc01f401" {
		t.Errorf("got %s", got)
	}
}
