package window

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
)

var (
	wide = types.DecimalOf(38, 2)
	text = types.Of(types.Text)
	// Column i+4 has the type of column i. The last one is positive.
	columns = []types.Type{bigint, double, wide, text, bigint, double, wide, text, bigint}
)

func valueOf(t types.Type, n int64) types.Value {
	switch t {
	case double:
		return types.Value{Float: float64(n) / 2}
	case wide:
		return types.Value{Int: int128.Int{Hi: n / 3, Lo: n % 3}}
	case text:
		return types.TextValue(strings.Repeat("x", int(max(n, -n))))
	}
	return types.IntValue(n)
}

func order(inputs []types.Type, keys []fragment.SortKey, a, b []types.Value) int {
	for _, key := range keys {
		x, y := a[key.Column], b[key.Column]
		switch c := inputs[key.Column].Compare(x, y); {
		case x.Null != y.Null && x.Null == key.NullsFirst:
			return -1
		case x.Null != y.Null:
			return 1
		case x.Null || c == 0:
		case key.Descending:
			return -c
		default:
			return c
		}
	}
	return 0
}

func randomRows(r *rand.Rand) [][]types.Value {
	rows, reach, nulls := make([][]types.Value, r.IntN(60)), 1+r.Int64N(6), r.IntN(4)
	for i := range rows {
		for c, t := range columns {
			x := valueOf(t, r.Int64N(2*reach)-reach)
			if c == len(columns)-1 {
				x = types.IntValue(1 + r.Int64N(9))
			}
			if r.IntN(8) < nulls {
				x = null
			}
			rows[i] = append(rows[i], x)
		}
	}
	return rows
}

func randomFrame(r *rand.Rand, keys []fragment.SortKey) Frame {
	f, unit := Frame{Unit: Unit(r.IntN(3))}, bigint
	f.Start.Kind, f.End.Kind = BoundKind(r.IntN(4)), BoundKind(1+r.IntN(4))
	measurable := len(keys) == 1 && columns[keys[0].Column] != text
	if f.Unit == Range && measurable {
		unit = columns[keys[0].Column]
	}
	for _, b := range []*Bound{&f.Start, &f.End} {
		switch {
		case b.Kind != Preceding && b.Kind != Following:
		case f.Unit == Range && !measurable:
			b.Kind = CurrentRow
		default:
			b.Offset = valueOf(unit, r.Int64N(6))
		}
	}
	return f
}

func randomSpec(r *rand.Rand) (s Spec) {
	for range r.IntN(3) {
		s.Partition = append(s.Partition, r.IntN(8))
	}
	for range []int{0, 1, 1, 1, 2}[r.IntN(5)] {
		s.Order = append(s.Order, fragment.SortKey{Column: r.IntN(8), Descending: r.IntN(2) == 0, NullsFirst: r.IntN(2) == 0})
	}
	for _, name := range slices.Sorted(maps.Keys(definitions)) {
		d, first := definitions[name], r.IntN(4)
		f := Function{Name: name, Frame: randomFrame(r, s.Order), IgnoreNulls: d.picks && r.IntN(2) == 0}
		f.Args = []int{first, 4, first + 4}[:len(d.params)-r.IntN(d.optional+1)]
		switch name {
		case "ntile":
			f.Args[0] = len(columns) - 1
		case "sum":
			f.Args[0] %= 3
		case "var_samp", "var_pop":
			f.Args[0] = 1
		}
		f.Distinct = d.aggregate && len(f.Args) != 0 && r.IntN(3) == 0
		s.Functions = append(s.Functions, f)
	}
	return s
}

// run feeds rows in batches of a size, through one buffer.
func run(s Spec, inputs []types.Type, rows [][]types.Value, size int, memory int64) (*vector.Batch, error) {
	var out *vector.Batch
	o, err := New(s, inputs, memory, func(b *vector.Batch) error {
		out.AppendRange(b, 0, b.Rows)
		return nil
	})
	if err != nil {
		return nil, err
	}
	out = vector.NewBatch(o.OutputTypes())
	b := vector.NewBatch(inputs)
	for chunk := range slices.Chunk(rows, size) {
		b.Reset()
		for _, row := range chunk {
			b.AppendValues(row...)
		}
		if err := o.Add(b); err != nil {
			return nil, err
		}
	}
	return out, o.Finish()
}

func TestFunctionsAgreeWithTheirDefinitions(t *testing.T) {
	for seed := range uint64(600) {
		r := rand.New(rand.NewPCG(seed, 1))
		s, rows := randomSpec(r), randomRows(r)
		var keys []fragment.SortKey
		for _, c := range s.Partition {
			keys = append(keys, fragment.SortKey{Column: c})
		}
		slices.SortFunc(rows, func(a, b []types.Value) int { return order(columns, slices.Concat(keys, s.Order), a, b) })
		out, err := run(s, columns, rows, 1+r.IntN(40), 1<<20)
		if err != nil || out.Rows != len(rows) {
			t.Fatalf("seed %d: %d rows gave %+v, %v", seed, len(rows), out, err)
		}
		for from, to := 0, 0; from < len(rows); from = to {
			for to < len(rows) && order(columns, keys, rows[from], rows[to]) == 0 {
				to++
			}
			checkPartition(t, seed, s, rows[from:to], out.Slice(from, to))
		}
	}
}

func checkPartition(t *testing.T, seed uint64, s Spec, rows [][]types.Value, out *vector.Batch) {
	for c, v := range out.Columns {
		want := func(i int) types.Value { return rows[i][c] }
		n := naive{spec: s, inputs: columns, rows: rows}
		if c >= len(rows[0]) {
			n.Function, want = s.Functions[c-len(rows[0])], n.at
			n.numberGroups()
		}
		for i := range rows {
			got, want := v.Value(i), want(i)
			if math.Abs(got.Float-want.Float) < 1e-12 {
				got.Float = want.Float
			}
			if got != want {
				t.Fatalf("seed %d: %+v by %+v is %+v in row %d, want %+v", seed, n.Function, s.Order, got, i, want)
			}
		}
	}
}

func oneColumn(values ...types.Value) [][]types.Value { return slices.Collect(slices.Chunk(values, 1)) }

func TestExtremeValues(t *testing.T) {
	most, _ := int128.Pow10(38).Sub(int128.From(1))
	top, bottom, one := types.Value{Int: most}, types.Value{Int: most.Neg()}, types.IntValue(1)
	whole := Frame{End: Bound{Kind: UnboundedFollowing}}
	lastTwo := Frame{Unit: Rows, Start: Bound{Kind: Preceding, Offset: one}, End: Bound{Kind: CurrentRow}}
	reach := func(offset types.Value) Frame {
		return Frame{Start: Bound{Kind: Preceding, Offset: offset}, End: Bound{Kind: Following, Offset: offset}}
	}
	farRows := reach(types.IntValue(math.MaxInt64))
	farRows.Unit = Rows
	float := func(f float64) types.Value { return types.Value{Float: f} }
	for name, c := range map[string]struct {
		function string
		frame    Frame
		t        types.Type
		values   []types.Value
		last     types.Value
	}{
		"a sum beyond 128 bits on its way": {"sum", whole, wide, []types.Value{bottom, bottom, bottom, one, top, top, top}, one},
		"a large double leaves the frame":  {"sum", lastTwo, double, []types.Value{float(-1e300), float(1), float(2)}, float(3)},
		"variance about a large mean":      {"var_samp", whole, double, []types.Value{float(1e12), float(1e12 + 1), float(1e12 + 2)}, float(1)},
		"a range beyond 128 bits":          {"count", reach(top), wide, []types.Value{bottom, one, top}, types.IntValue(2)},
		"rows beyond 64 bits":              {"count", farRows, bigint, []types.Value{one, one}, types.IntValue(2)},
		"NaN is near only itself":          {"count", reach(float(1)), double, []types.Value{float(math.Inf(1)), float(math.NaN()), float(math.NaN())}, types.IntValue(2)},
	} {
		s := Spec{Order: []fragment.SortKey{{}}, Functions: []Function{{Name: c.function, Args: []int{0}, Frame: c.frame}}}
		out, err := run(s, []types.Type{c.t}, oneColumn(c.values...), 2, 1<<20)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if got := out.Columns[1].Value(out.Rows - 1); got != c.last {
			t.Errorf("%s: got %+v, want %+v", name, got, c.last)
		}
	}
}

func TestOnlyOnePartitionMustFitMemory(t *testing.T) {
	var values []types.Value
	for i := range int64(50_000) {
		values = append(values, types.IntValue(i/10))
	}
	s := Spec{Partition: []int{0}, Functions: []Function{{Name: "row_number"}}}
	out, err := run(s, []types.Type{bigint}, oneColumn(values...), 4096, 4096)
	if err != nil || out.Rows != len(values) || out.Columns[1].Ints[len(values)-1] != 10 {
		t.Fatalf("small partitions were not numbered: %v", err)
	}
	s.Partition = nil
	if _, err := run(s, []types.Type{bigint}, oneColumn(values...), 4096, 1<<20); err == nil || !strings.Contains(err.Error(), "--memory") {
		t.Errorf("a large partition gave %v", err)
	}
}

func TestErrors(t *testing.T) {
	whole := Frame{End: Bound{Kind: UnboundedFollowing}}
	back := func(unit Unit, n int64) Frame {
		return Frame{Unit: unit, Start: Bound{Kind: Preceding, Offset: types.IntValue(n)}, End: whole.End}
	}
	row := []types.Value{types.IntValue(0), {Int: int128.Pow10(37)}, {}}
	for want, f := range map[string]Function{
		"median is not supported":           {Name: "median"},
		"rank takes 0 arguments, not 1":     {Name: "rank", Args: []int{0}},
		"lag takes from 1 to 3 arguments":   {Name: "lag"},
		"lag does not take VARCHAR":         {Name: "lag", Args: []int{0, 2}},
		"lag needs arguments of the types":  {Name: "lag", Args: []int{0, 0, 2}},
		"sum does not apply to (VARCHAR)":   {Name: "sum", Args: []int{2}},
		"reads column 3":                    {Name: "min", Args: []int{3}},
		"DISTINCT applies":                  {Name: "lag", Args: []int{0}, Distinct: true},
		"IGNORE NULLS applies":              {Name: "min", Args: []int{0}, IgnoreNulls: true},
		"cannot end at UNBOUNDED PRECEDING": {Name: "count"},
		"must be zero or more":              {Name: "count", Frame: back(Rows, -1)},
		"needs one ORDER BY key":            {Name: "count", Frame: back(Range, 1)},
		"must be greater than zero":         {Name: "ntile", Args: []int{0}},
		"out of range for DECIMAL(38,2)":    {Name: "sum", Args: []int{1}, Frame: whole},
	} {
		_, err := run(Spec{Functions: []Function{f}}, []types.Type{bigint, wide, text}, slices.Repeat([][]types.Value{row}, 35), 8, 1<<20)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
