package expr

import (
	"math/big"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

func randomExactType(r *rand.Rand) types.Type {
	if r.IntN(3) == 0 {
		return []types.Type{integer, bigint}[r.IntN(2)]
	}
	precision := 1 + r.IntN(types.MaxPrecision)
	return types.DecimalOf(precision, r.IntN(min(precision, 12)+1))
}

// randomExact gives numbers of every length, and now and then an end of the type.
func randomExact(r *rand.Rand, t types.Type, length int) int128.Int {
	_, x := int128.Int{Hi: int64(r.Uint64()), Lo: int64(r.Uint64())}.QuoRem(int128.Pow10(length))
	switch limits := rangeOf(t); {
	case limits.has(x) && (length < digits(t) || r.IntN(4) != 0):
		return x
	case x.Hi < 0:
		return limits.lo
	default:
		return limits.hi
	}
}

func ratOf(x int128.Int, t types.Type) *big.Rat {
	return new(big.Rat).SetFrac(x.Big(), int128.Pow10(t.Scale).Big())
}

// eachOperandPair gives two operands of random exact types, of which one may be a
// constant, and rows for them.
func eachOperandPair(check func(a, b *Expr, batch *vector.Batch)) {
	r := rand.New(rand.NewPCG(5, 6))
	for range 3000 {
		batch := vector.NewBatch([]types.Type{randomExactType(r), randomExactType(r)})
		batch.Rows = 1 + r.IntN(8)
		constant := r.IntN(4)
		var operands [2]*Expr
		for i, v := range batch.Columns {
			length := r.IntN(digits(v.Type) + 1)
			v.AppendInt128(randomExact(r, v.Type, length))
			for range batch.Rows - 1 {
				if i == constant {
					v.AppendRow(v, 0)
				} else {
					v.AppendInt128(randomExact(r, v.Type, length))
				}
			}
			if operands[i] = NewColumn(i, v.Type); i == constant {
				operands[i] = NewConst(v.Type, v.Value(0))
			}
		}
		check(operands[0], operands[1], batch)
	}
}

// checkExact holds e to want, which gives nil where there must be an error. If the
// result fits its type, an error is allowed only where an operand does not fit common.
func checkExact(t *testing.T, e *Expr, batch *vector.Batch, common types.Type, want func(x, y *big.Rat) *big.Rat) {
	t.Helper()
	a, b := batch.Columns[0], batch.Columns[1]
	p, err := Compile(t.Context(), []*Expr{e}, []types.Type{a.Type, b.Type})
	if err != nil {
		t.Fatal(err)
	}
	fits := func(x *big.Rat, t types.Type) bool {
		return x != nil && x.Cmp(ratOf(rangeOf(t).lo, t)) >= 0 && x.Cmp(ratOf(rangeOf(t).hi, t)) <= 0
	}
	_, _ = p.Eval(batch) // the root has the error of each row
	root := p.roots[0]
	v := root.eval()
	for row := range batch.Rows {
		x, y := ratOf(a.Int128(row), a.Type), ratOf(b.Int128(row), b.Type)
		switch w := want(x, y); {
		case root.failed(row) && (!fits(w, e.Type) || !fits(x, common) || !fits(y, common)):
		case root.failed(row), !fits(w, e.Type), ratOf(v.Int128(row), e.Type).Cmp(w) != 0:
			t.Fatalf("%s of %v as %s and %v as %s: got %v, want %v", e.Format(nil), x, a.Type, y, b.Type, v.Value(row), w)
		}
	}
}

func truncatedQuotient(x, y *big.Rat) *big.Rat {
	if y.Sign() == 0 {
		return nil
	}
	q := new(big.Rat).Quo(x, y)
	return q.SetInt(new(big.Int).Quo(q.Num(), q.Denom()))
}

func exactRemainder(x, y *big.Rat) *big.Rat {
	q := truncatedQuotient(x, y)
	if q == nil {
		return nil
	}
	return q.Sub(x, q.Mul(q, y))
}

func TestArithmeticIsExact(t *testing.T) {
	operations := map[Op]func(x, y *big.Rat) *big.Rat{
		Add:       func(x, y *big.Rat) *big.Rat { return new(big.Rat).Add(x, y) },
		Subtract:  func(x, y *big.Rat) *big.Rat { return new(big.Rat).Sub(x, y) },
		Multiply:  func(x, y *big.Rat) *big.Rat { return new(big.Rat).Mul(x, y) },
		Quotient:  truncatedQuotient,
		Remainder: exactRemainder,
	}
	eachOperandPair(func(a, b *Expr, batch *vector.Batch) {
		for op, want := range operations {
			e, err := Call(op, a, b)
			if err != nil {
				t.Fatal(err)
			}
			if e.Type != double {
				checkExact(t, e, batch, e.Type, want)
			}
		}
	})
}

func TestComparisonsAreExact(t *testing.T) {
	eachOperandPair(func(a, b *Expr, batch *vector.Batch) {
		common, _ := comparisonType([]*Expr{a, b}, true)
		for op, relation := range relations {
			e, err := Call(op, a, b)
			if err != nil {
				t.Fatal(err)
			}
			checkExact(t, e, batch, common, func(x, y *big.Rat) *big.Rat {
				return big.NewRat(bit(relation&(kernel.Less<<(x.Cmp(y)+1)) != 0), 1)
			})
		}
	})
}

func TestCastsRoundHalfAwayFromZero(t *testing.T) {
	eachOperandPair(func(a, b *Expr, batch *vector.Batch) {
		e, err := NewCast(Cast, a, b.Type)
		if err != nil {
			t.Fatal(err)
		}
		common, _ := wider(a, b)
		checkExact(t, e, batch, common, func(x, _ *big.Rat) *big.Rat {
			rounded, _ := new(big.Rat).SetString(x.FloatString(b.Type.Scale))
			return rounded
		})
	})
}

func TestAverageRoundsTo64BitsFirst(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 8))
	extended := func() *big.Float { return new(big.Float).SetPrec(64) }
	for range 20_000 {
		sumType := types.DecimalOf(types.MaxPrecision, r.IntN(30))
		sum, count := randomExact(r, sumType, 1+r.IntN(38)), 1+r.Int64N(1<<r.IntN(40))
		e, err := Call(Average, NewConst(sumType, types.Value{Int: sum}), BigInt(count))
		if err != nil {
			t.Fatal(err)
		}
		divisor := extended().Mul(extended().SetInt64(count), big.NewFloat(pow10(sumType.Scale)))
		if want, _ := extended().Quo(extended().SetInt(sum.Big()), divisor).Float64(); e.Value.Float != want {
			t.Fatalf("%v as %s over %d: got %v, want %v", sum.Big(), sumType, count, e.Value.Float, want)
		}
	}
}

func TestSearchesThatPauseAgreeWithRegexp(t *testing.T) {
	r, b := rand.New(rand.NewPCG(11, 12)), newBudget(t.Context(), pieceText)
	some := func(pieces ...string) (s string) {
		for range r.IntN(7) {
			s += pieces[r.IntN(len(pieces))]
		}
		return s
	}
	for range 3000 {
		m := newMatcher(regexpReplace, some("a", "é", "b*", "(a|é)", "(b)?", `\b`, "^", "$", "(?m:^)", ".*?", "|", " "), "g")
		if m.err != nil {
			t.Fatal(m.err)
		}
		text := []byte(some("a", "a", "b", "é", " ", "\n"))
		want := m.whole.FindAllSubmatchIndex(text, -1)
		for _, m.size = range []int{1, unpausedSteps / 5, unpausedRescans + 1} {
			got := slices.Collect(m.toReplace(b, text))
			if !slices.EqualFunc(got, want, slices.Equal) || m.matches(b, text) != (want != nil) {
				t.Fatalf("%q in %q, at size %d: got %v, want %v", m.pattern, text, m.size, got, want)
			}
		}
	}
}

func TestLikeAgreesWithRegexp(t *testing.T) {
	r := rand.New(rand.NewPCG(9, 10))
	text := func(alphabet string) string {
		letters, s := []rune(alphabet), ""
		for range r.IntN(8) {
			s += string(letters[r.IntN(len(letters))])
		}
		return s
	}
	batch := vector.NewBatch([]types.Type{varchar})
	for batch.Rows = 0; batch.Rows < 200; batch.Rows++ {
		batch.Columns[0].AppendText([]byte(text("aabé語")))
	}
	for range 2000 {
		like := text("aabé語_%%%")
		want := regexp.MustCompile("^" + strings.NewReplacer("%", ".*", "_", ".").Replace(like) + "$")
		p := assemble([]*Expr{tree(Like, boolean, NewColumn(0, varchar), String(like))}, newBudget(t.Context(), pieceText))
		out, err := p.Eval(batch)
		if err != nil {
			t.Fatal(err)
		}
		for row, got := range out.Columns[0].Ints {
			if s := batch.Columns[0].Text(row); got != bit(want.Match(s)) {
				t.Fatalf("%q LIKE %q is %d", s, like, got)
			}
		}
	}
}
