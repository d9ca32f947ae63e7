package literal_test

import (
	"math/rand/v2"
	"testing"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// The planner relies on this, to carry an interval into a subquery.
func TestIntervalsComeBackFromTheirText(t *testing.T) {
	r, checked := rand.New(rand.NewPCG(1, 0)), 0
	part := func(bits int) int64 { return int64(r.Uint64()) >> (64 - bits + r.IntN(bits)) }
	for range 20_000 {
		want := calendar.Interval{Months: part(32), Days: part(32), Micros: part(64)}
		packed, ok := want.Pack()
		if !ok {
			continue
		}
		v := vector.New(types.Of(types.Interval))
		v.AppendInt128(packed)
		text := string(literal.Format(nil, v, 0))
		if got, err := literal.Parse(v.Type, text); err != nil || calendar.Unpack(got.Int) != want {
			t.Fatalf("%v is written %q, and read as %v: %v", want, text, calendar.Unpack(got.Int), err)
		}
		checked++
	}
	if checked < 10_000 {
		t.Errorf("only %d intervals fit", checked)
	}
}
