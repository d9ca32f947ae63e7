package expr

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// spreadValue gives one of some hundred values, which lie as far apart as spread says.
func spreadValue(r *rand.Rand, t types.Type, spread int64) types.Value {
	n := r.Int64N(100) - 50
	switch {
	case t == varchar:
		return types.TextValue(strconv.FormatInt(n, 10))
	case t == double && n > 47:
		return types.Value{Float: []float64{math.NaN(), math.Inf(-1)}[n-48]}
	case t == double:
		return types.Value{Float: float64(n*spread) / 4}
	case t == decimal38:
		x, _ := int128.From(n * spread).Mul(int128.From(spread))
		return types.Value{Int: x}
	}
	return types.IntValue(n * spread)
}

func naiveLookup(x types.Value, keys, values *vector.Vector, roundDown bool) types.Value {
	best := -1
	for i := 0; i < keys.Len() && !x.Null; i++ {
		order := keys.Type.Compare(keys.Value(i), x)
		if (order == 0 || roundDown && order < 0) && (best < 0 || keys.Type.Compare(keys.Value(i), keys.Value(best)) > 0) {
			best = i
		}
	}
	if best < 0 {
		return types.Value{Null: true}
	}
	return values.Value(best)
}

func TestLookupAgreesWithASearchOfEveryKey(t *testing.T) {
	r, kinds := rand.New(rand.NewPCG(7, 8)), []types.Type{bigint, decimal38, double, varchar}
	for round := range 1000 {
		keys, values := vector.New(kinds[r.IntN(4)]), vector.New(kinds[r.IntN(4)])
		spread, roundDown := []int64{1, 3, 1 << 20, 1 << 57}[r.IntN(4)], r.IntN(2) == 0
		x, seen := vector.New(keys.Type), map[string]bool{}
		for range r.IntN(40) {
			key, value := spreadValue(r, keys.Type, spread), spreadValue(r, values.Type, spread)
			if name := formatConstant(keys.Type, key); !seen[name] {
				seen[name], value.Null = true, r.IntN(9) == 0
				keys.AppendValue(key)
				values.AppendValue(value)
			}
		}
		for range 100 {
			value := spreadValue(r, keys.Type, spread)
			value.Null = r.IntN(9) == 0
			x.AppendValue(value)
		}
		e, err := Lookup(NewColumn(0, x.Type), keys, values, roundDown)
		if err != nil {
			t.Fatal(err)
		}
		out := evalOver(t, e, x)
		for row := range x.Len() {
			got, want := formatConstant(e.Type, out.Value(row)), formatConstant(e.Type, naiveLookup(x.Value(row), keys, values, roundDown))
			if got != want {
				t.Fatalf("round %d: %s of %+v is %s, want %s", round, e.Format(nil), x.Value(row), got, want)
			}
		}
	}
}

func evalOver(t *testing.T, e *Expr, v *vector.Vector) *vector.Vector {
	t.Helper()
	p, err := Compile(t.Context(), []*Expr{e}, []types.Type{v.Type})
	if err != nil {
		t.Fatal(err)
	}
	out, err := p.Eval(&vector.Batch{Rows: v.Len(), Columns: []*vector.Vector{v}})
	if err != nil {
		t.Fatal(err)
	}
	return out.Columns[0]
}

func TestLookupOfManyKeysInAnotherUnit(t *testing.T) {
	keys, values := vector.New(integer), vector.New(varchar)
	for i := range int64(100_000) {
		keys.AppendInt(99_999 - i)
		values.AppendText([]byte{"ba"[i%2]})
	}
	x := &vector.Vector{Type: types.DecimalOf(9, 2), Ints: []int64{-1, 99, 100, 999_999_999}}
	e, err := Lookup(NewColumn(0, x.Type), keys, values, true)
	if err != nil {
		t.Fatal(err)
	}
	if got := e.Format([]string{"price"}); got != "lookup_round_down(price, 100000 keys)" {
		t.Errorf("it is shown as %s", got)
	}
	out := evalOver(t, e, x)
	if out.Dict == nil || out.Dict.Values.Len() != 2 {
		t.Error("the result is not coded in its two values")
	}
	for row, want := range []string{"NULL", "'a'", "'b'", "'b'"} {
		if got := formatConstant(varchar, out.Value(row)); got != want {
			t.Errorf("row %d is %s, want %s", row, got, want)
		}
	}
	e.Args[1], e.Args[3] = e.Args[3], e.Args[1]
	if Validate([]*Expr{e}, []types.Type{x.Type}) == nil {
		t.Error("keys out of order were accepted")
	}
}

func TestLookupRefusesKeysThatDoNotFit(t *testing.T) {
	keys := &vector.Vector{Type: bigint, Ints: []int64{1 << 60, 1<<60 + 1}}
	for x, want := range map[types.Type]string{
		date:   "DATE cannot be compared with keys of type BIGINT; a CAST may help",
		double: "two keys are both 1.152921504606847e+18 when they are compared as DOUBLE",
	} {
		if _, err := Lookup(NewColumn(0, x), keys, keys, false); err == nil || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
