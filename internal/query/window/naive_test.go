package window

import (
	"math/big"
	"slices"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
)

// naive computes a function straight from its definition, over one partition.
type naive struct {
	Function
	spec   Spec
	inputs []types.Type
	rows   [][]types.Value
	groups []int64 // for each row, how many groups of peers come before its own
}

var null = types.Value{Null: true}

func (n *naive) numberGroups() {
	n.groups = make([]int64, len(n.rows))
	for i := 1; i < len(n.rows); i++ {
		if n.groups[i] = n.groups[i-1]; order(n.inputs, n.spec.Order, n.rows[i-1], n.rows[i]) != 0 {
			n.groups[i]++
		}
	}
}

// beyond is negative, zero or positive as row j lies before, on or after a bound of row i.
func (n *naive) beyond(b Bound, i, j int) int64 {
	sign := int64(b.Kind - CurrentRow)
	switch {
	case b.Kind == UnboundedPreceding || b.Kind == UnboundedFollowing:
		return -sign
	case n.Frame.Unit == Rows:
		return int64(j-i) - sign*b.Offset.Int.Lo
	case n.Frame.Unit == Groups || b.Kind == CurrentRow:
		return n.groups[j] - n.groups[i] - sign*b.Offset.Int.Lo
	}
	key := n.spec.Order[0]
	limit := slices.Clone(n.rows[i])
	if key.Descending {
		sign = -sign
	}
	step, _ := b.Offset.Int.Mul(int128.From(sign))
	limit[key.Column].Int, _ = limit[key.Column].Int.Add(step)
	limit[key.Column].Float += float64(sign) * b.Offset.Float
	return int64(order(n.inputs, n.spec.Order, n.rows[j], limit))
}

// values lists the first argument, or for count(*) a zero, in the rows that pass.
func (n *naive) values(skipNulls bool, pass func(j int) bool) (list []types.Value) {
	for j, row := range n.rows {
		var x types.Value
		if len(n.Args) != 0 {
			x = row[n.Args[0]]
		}
		equal := func(y types.Value) bool { return n.inputs[n.Args[0]].Compare(x, y) == 0 }
		if pass(j) && (!skipNulls || !x.Null) && (!n.Distinct || !slices.ContainsFunc(list, equal)) {
			list = append(list, x)
		}
	}
	return list
}

func nthOr(list []types.Value, nth int64, otherwise types.Value) types.Value {
	if nth < 1 || nth > int64(len(list)) {
		return otherwise
	}
	return list[nth-1]
}

func (n *naive) argOr(i, position int, otherwise types.Value) types.Value {
	if position >= len(n.Args) {
		return otherwise
	}
	return n.rows[i][n.Args[position]]
}

func (n *naive) at(i int) types.Value {
	before := len(n.values(false, func(j int) bool { return n.groups[j] < n.groups[i] }))
	through := len(n.values(false, func(j int) bool { return n.groups[j] <= n.groups[i] }))
	inFrame := func(j int) bool { return n.beyond(n.Frame.Start, i, j) >= 0 && n.beyond(n.Frame.End, i, j) <= 0 }
	switch n.Name {
	case "row_number":
		return types.IntValue(int64(i + 1))
	case "rank":
		return types.IntValue(int64(before + 1))
	case "dense_rank":
		return types.IntValue(n.groups[i] + 1)
	case "percent_rank":
		return types.Value{Float: float64(before) / float64(max(1, len(n.rows)-1))}
	case "cume_dist":
		return types.Value{Float: float64(through) / float64(len(n.rows))}
	case "ntile":
		return n.tile(i)
	case "lag", "lead":
		return n.shifted(i)
	case "first_value", "nth_value":
		return nthOr(n.values(n.IgnoreNulls, inFrame), n.argOr(i, 1, types.IntValue(1)).Int.Lo, null)
	case "last_value":
		list := n.values(n.IgnoreNulls, inFrame)
		return nthOr(list, int64(len(list)), null)
	}
	return n.aggregate(n.values(true, inFrame))
}

// tile deals the rows out like cards, and then puts the tiles in order.
func (n *naive) tile(i int) types.Value {
	tiles := n.rows[i][n.Args[0]]
	if tiles.Null {
		return null
	}
	dealt := make([]int64, len(n.rows))
	for j := range dealt {
		dealt[j] = int64(j)%tiles.Int.Lo + 1
	}
	slices.Sort(dealt)
	return types.IntValue(dealt[i])
}

func (n *naive) shifted(i int) types.Value {
	offset := n.argOr(i, 1, types.IntValue(1))
	steps := offset.Int.Lo
	if offset.Null {
		return null
	}
	if steps == 0 {
		return n.rows[i][n.Args[0]]
	}
	if (steps > 0) == (n.Name == "lead") {
		return nthOr(n.values(n.IgnoreNulls, func(j int) bool { return j > i }), max(steps, -steps), n.argOr(i, 2, null))
	}
	earlier := n.values(n.IgnoreNulls, func(j int) bool { return j < i })
	slices.Reverse(earlier)
	return nthOr(earlier, max(steps, -steps), n.argOr(i, 2, null))
}

func (n *naive) aggregate(list []types.Value) types.Value {
	var total types.Value
	for _, x := range list {
		total.Int, _ = total.Int.Add(x.Int)
		total.Float += x.Float
	}
	switch {
	case n.Name == "count":
		return types.IntValue(int64(len(list)))
	case len(list) == 0, len(list) == 1 && n.Name == "var_samp":
		return null
	case n.Name == "sum":
		return total
	case n.Name == "min":
		return slices.MinFunc(list, n.inputs[n.Args[0]].Compare)
	case n.Name == "max":
		return slices.MaxFunc(list, n.inputs[n.Args[0]].Compare)
	}
	count, squares := int64(len(list)), new(big.Rat)
	mean := new(big.Rat).Quo(new(big.Rat).SetFloat64(total.Float), big.NewRat(count, 1))
	for _, x := range list {
		distance := new(big.Rat).Sub(new(big.Rat).SetFloat64(x.Float), mean)
		squares.Add(squares, distance.Mul(distance, distance))
	}
	if n.Name == "var_samp" {
		count--
	}
	f, _ := squares.Quo(squares, big.NewRat(count, 1)).Float64()
	return types.Value{Float: f}
}
