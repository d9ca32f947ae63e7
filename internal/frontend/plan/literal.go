package plan

import (
	"math"
	"strconv"
	"strings"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
)

func bindLiteral(l *sql.Literal) (*expr.Expr, error) {
	switch l.Kind {
	case sql.Null:
		return expr.Null(), nil
	case sql.Boolean:
		return expr.Bool(l.Text == "true"), nil
	case sql.String:
		return expr.String(l.Text), nil
	}
	text := strings.ReplaceAll(l.Text, "_", "")
	if !strings.ContainsAny(text, ".eE") {
		return bindInteger(l.Pos(), text)
	}
	before, after, _ := strings.Cut(strings.TrimPrefix(text, "-"), ".")
	if digits := len(before) + len(after); digits <= types.MaxPrecision && !strings.ContainsAny(text, "eE") {
		t := types.DecimalOf(digits, len(after))
		v, err := literal.Parse(t, text)
		return expr.NewConst(t, v), withPos(l.Pos(), err)
	}
	// The only error is that of range, which comes with the infinity that DuckDB gives.
	f, _ := strconv.ParseFloat(text, 64)
	return expr.NewConst(types.Of(types.Double), types.Value{Float: f}), nil
}

func bindInteger(at sql.Pos, text string) (*expr.Expr, error) {
	if n, err := strconv.ParseInt(text, 10, 64); err == nil {
		if n < math.MinInt32 || n > math.MaxInt32 {
			return expr.Numeral(expr.BigInt(n)), nil
		}
		return expr.Numeral(expr.NewConst(types.Of(types.Integer), types.IntValue(n))), nil
	}
	t := types.DecimalOf(types.MaxPrecision, 0)
	if v, err := literal.Parse(t, text); err == nil {
		return expr.Whole(expr.NewConst(t, v)), nil
	}
	t = types.Of(types.HugeInt)
	v, err := literal.Parse(t, text)
	if err != nil {
		return nil, errorAt(at, "the integer is too large for a HUGEINT; with an exponent, as in 1e40, it is a DOUBLE")
	}
	return expr.NewConst(t, v), nil
}
