package grouptable

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

// keyDraw is how the keys of some batches are drawn.
type keyDraw struct {
	least, step, span int64
	rises             bool
	nulls, wides      bool
	drawn             int64
}

func (d *keyDraw) batch(r *rand.Rand, columns []types.Type) *vector.Batch {
	b := vector.NewBatch(columns)
	for range r.IntN(1500) {
		n := r.Int64N(d.span)
		if d.rises {
			d.drawn += r.Int64N(3)
			n = d.drawn
		}
		values := []types.Value{types.IntValue(d.least + n*d.step), {Text: fmt.Sprint(n % 97)}, types.IntValue(n % 3)}
		if d.wides && r.IntN(9) == 0 {
			values[2].Int = int128.Int{Hi: 1, Lo: n % 3}
		}
		if d.nulls && r.IntN(9) == 0 {
			values[r.IntN(len(values))] = types.Value{Null: true}
		}
		b.AppendValues(values[:len(columns)]...)
	}
	return b
}

func (t *tuples) form() string {
	switch {
	case !t.unordered:
		return "in order"
	case len(t.slots.entries) > 0:
		return "hashed"
	case t.isSet:
		return "bits"
	}
	return "direct"
}

// The sought keys have NULLs, upper halves and values on both sides that the index may never have seen.
func TestAFinderFindsWhatWasAssigned(t *testing.T) {
	forms := map[string]bool{}
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 0))
		columns := []types.Type{types.Of(types.BigInt), types.Of(types.Text), types.DecimalOf(38, 0)}[:r.IntN(4)]
		x := []func([]types.Type) *Index{New, NewSet}[seed%2](columns)
		least, step := []int64{-3, 1000, math.MinInt64 + 20}[r.IntN(3)], []int64{1, 1 << 30}[r.IntN(2)]
		stored := keyDraw{least: least, step: step, span: 1 + r.Int64N(3000), rises: r.IntN(3) == 0, nulls: r.IntN(3) == 0, wides: r.IntN(4) == 0}
		groups := map[string]int64{}
		for range r.IntN(4) {
			b := stored.batch(r, columns)
			lines := fixture.Lines(b)
			for row, id := range x.Assign(b.Columns, b.Rows) {
				groups[lines[row]] = id
			}
		}
		forms[x.tuples.form()] = true
		f, before := x.Finder(), x.Len()
		for range 4 {
			sought := keyDraw{least: least - 20*r.Int64N(2), step: step, span: 2 * stored.span, rises: r.IntN(2) == 0, nulls: r.IntN(2) == 0, wides: r.IntN(2) == 0}
			b := sought.batch(r, columns)
			lines := fixture.Lines(b)
			for row, id := range f.Find(b.Columns, b.Rows) {
				want, ok := groups[lines[row]]
				if ok != (id != Absent) || ok && !x.tuples.isSet && id != want {
					t.Fatalf("seed %d, %s: %s is found in %d; assigned: %v, %d", seed, x.tuples.form(), lines[row], id, ok, want)
				}
			}
		}
		if x.Len() != before {
			t.Fatalf("seed %d: the finder has added groups", seed)
		}
	}
	if len(forms) != 4 {
		t.Errorf("the indexes were only %v", forms)
	}
}
