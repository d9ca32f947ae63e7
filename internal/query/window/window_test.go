package window

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/sys/sched"
	"github.com/scand-db/scand/internal/testutil/fixture"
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
func run(t *testing.T, s Spec, inputs []types.Type, rows [][]types.Value, size int, pool int64) (out *vector.Batch, spilled int64, _ error) {
	results, err := s.resultTypes(inputs)
	if err != nil {
		return nil, 0, err
	}
	outputs := slices.Concat(inputs, results)
	out = vector.NewBatch(outputs)
	c := spill.Config{Pool: memory.NewPool(pool), Workers: sched.Serial()}
	e := newEvaluator(t.Context(), c, s, outputs, func(b *vector.Batch) error {
		out.AppendRange(b, 0, b.Rows)
		return nil
	})
	defer func() { spilled = e.close() }()
	b := vector.NewBatch(inputs)
	for chunk := range slices.Chunk(rows, size) {
		b.Reset()
		for _, row := range chunk {
			b.AppendValues(row...)
		}
		if err := e.add(b); err != nil {
			return nil, 0, err
		}
	}
	return out, 0, e.finish()
}

func sortRows(s Spec, rows [][]types.Value) (partitionKeys []fragment.SortKey) {
	for _, c := range s.Partition {
		partitionKeys = append(partitionKeys, fragment.SortKey{Column: c})
	}
	keys := slices.Concat(partitionKeys, s.Order)
	slices.SortFunc(rows, func(a, b []types.Value) int { return order(columns, keys, a, b) })
	return partitionKeys
}

func TestFunctionsAgreeWithTheirDefinitions(t *testing.T) {
	for seed := range uint64(1700) {
		r := rand.New(rand.NewPCG(seed, 1))
		s, rows := randomSpec(r), randomRows(r)
		if seed%8 != 0 {
			// One function that needs the whole partition would hold back the rows of all.
			s.Functions = s.Functions[int(seed)%len(s.Functions):][:1]
		}
		keys := sortRows(s, rows)
		out, _, err := run(t, s, columns, rows, 1+r.IntN(1<<r.IntN(6)), 1)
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
		out, _, err := run(t, s, []types.Type{c.t}, oneColumn(c.values...), 2, 1<<20)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if got := out.Columns[1].Value(out.Rows - 1); got != c.last {
			t.Errorf("%s: got %+v, want %+v", name, got, c.last)
		}
	}
}

func TestSpillingChangesNoResult(t *testing.T) {
	spills := 0
	for seed := range uint64(34) {
		r := rand.New(rand.NewPCG(seed, 3))
		s := randomSpec(r)
		s.Partition, s.Functions = s.Partition[:len(s.Partition)/2], s.Functions[int(seed)%len(s.Functions):][:1]
		var rows [][]types.Value
		for len(rows) < 9000 {
			rows = append(rows, randomRows(r)...)
		}
		sortRows(s, rows)
		want, _, err := run(t, s, columns, rows, len(rows), 1<<30)
		fixture.Must(t, err)
		got, spilled, err := run(t, s, columns, rows, 1+r.IntN(1000), 1)
		fixture.Must(t, err)
		for c, v := range got.Columns {
			for row := range rows {
				if vector.IsDistinct(v, row, want.Columns[c], row) && (v.Type != double || math.Abs(v.Floats[row]-want.Columns[c].Floats[row]) > 1e-9) {
					t.Fatalf("seed %d: %+v differs in row %d of column %d", seed, s, row, c)
				}
			}
		}
		spills += int(min(spilled, 1))
	}
	if spills < 20 {
		t.Errorf("only %d windows spilled", spills)
	}
}

func TestFramesLongerThanAStretch(t *testing.T) {
	const n, behind = 5 * stretchRows, 2*stretchRows + 7
	var values []types.Value
	for i := range int64(n) {
		values = append(values, types.IntValue(i))
	}
	sliding := Frame{Unit: Rows, Start: Bound{Kind: Preceding, Offset: types.IntValue(behind)}, End: Bound{Kind: CurrentRow}}
	shrinking := Frame{Unit: Rows, Start: Bound{Kind: CurrentRow}, End: Bound{Kind: UnboundedFollowing}}
	s := Spec{Functions: []Function{{Name: "sum", Args: []int{0}, Frame: sliding}, {Name: "sum", Args: []int{0}, Frame: shrinking}}}
	out, _, err := run(t, s, []types.Type{bigint}, oneColumn(values...), 1000, 1)
	fixture.Must(t, err)
	series := func(first, last int64) int64 { return (first + last) * (last - first + 1) / 2 }
	for i := range int64(n) {
		if out.Columns[1].Ints[i] != series(max(0, i-behind), i) || out.Columns[2].Ints[i] != series(i, n-1) {
			t.Fatalf("row %d has %d and %d", i, out.Columns[1].Ints[i], out.Columns[2].Ints[i])
		}
	}
}

// Frames of months step back at the ends of the longer ones.
func TestFramesThatStepBack(t *testing.T) {
	const hour = 3600_000_000
	timestamp := types.Of(types.Timestamp)
	var rows [][]types.Value
	for i := range int64(500) {
		rows = append(rows, []types.Value{types.IntValue(7 * hour * i), types.IntValue(i * i % 211)})
	}
	frame := Frame{Start: Bound{Kind: Preceding, Months: 1}, End: Bound{Kind: Following, Months: 1}}
	s := Spec{Order: []fragment.SortKey{{}}, Functions: []Function{
		{Name: "sum", Args: []int{1}, Frame: frame}, {Name: "count", Args: []int{1}, Distinct: true, Frame: frame},
	}}
	out, _, err := run(t, s, []types.Type{timestamp, bigint}, rows, 30, 1)
	fixture.Must(t, err)
	for i, row := range rows {
		total, seen := int64(0), map[int64]bool{}
		for _, other := range rows {
			if at := other[0].Int.Lo; calendar.AddMonths(row[0].Int.Lo, -1).Lo <= at && at <= calendar.AddMonths(row[0].Int.Lo, 1).Lo {
				total, seen[other[1].Int.Lo] = total+other[1].Int.Lo, true
			}
		}
		if out.Columns[2].Ints[i] != total || out.Columns[3].Ints[i] != int64(len(seen)) {
			t.Fatalf("row %d has %d and %d, want %d and %d", i, out.Columns[2].Ints[i], out.Columns[3].Ints[i], total, len(seen))
		}
	}
}

func TestPickedTextLeavesInSmallBatches(t *testing.T) {
	b := vector.NewBatch([]types.Type{text})
	b.AppendValues(types.TextValue(strings.Repeat("x", 300_000)))
	for range 99 {
		b.AppendValues(types.TextValue(""))
	}
	s, bytes := Spec{Functions: []Function{{Name: "first_value", Args: []int{0}, Frame: Frame{End: Bound{Kind: CurrentRow}}}}}, 0
	c := spill.Config{Pool: memory.NewPool(1), Workers: sched.Serial()}
	e := newEvaluator(t.Context(), c, s, []types.Type{text, text}, func(out *vector.Batch) error {
		bytes += len(out.Columns[1].Data)
		if out.Size() > 2*blockBytes {
			t.Errorf("a batch has %d bytes", out.Size())
		}
		return nil
	})
	defer e.close()
	fixture.Must(t, e.add(b))
	fixture.Must(t, e.finish())
	if bytes != 100*300_000 {
		t.Errorf("the results have %d bytes", bytes)
	}
}

func TestOnlyDistinctMustFitMemory(t *testing.T) {
	var rows [][]types.Value
	for i := range int64(100_000) {
		rows = append(rows, []types.Value{types.IntValue(i), types.IntValue(i % 3)})
	}
	whole := Frame{End: Bound{Kind: UnboundedFollowing}}
	rest := Frame{Unit: Rows, Start: Bound{Kind: CurrentRow}, End: whole.End}
	for _, c := range []struct {
		Function
		want int64 // 0 for a refusal
	}{
		{Function{Args: []int{0}, Frame: rest}, 100_000},
		{Function{Args: []int{1}, Frame: whole, Distinct: true}, 3},
		{Function{Args: []int{0}, Frame: whole, Distinct: true}, 0},
		{Function{Args: []int{1}, Frame: rest, Distinct: true}, 0},
	} {
		c.Name = "count"
		out, spilled, err := run(t, Spec{Functions: []Function{c.Function}}, []types.Type{bigint, bigint}, rows, 4096, 1<<20)
		refused := err != nil && strings.Contains(err.Error(), "DISTINCT in a window function needs")
		if c.want == 0 && !refused || c.want != 0 && (err != nil || spilled == 0 || out.Columns[2].Ints[0] != c.want) {
			t.Errorf("%+v gave %v, and spilled %d bytes", c.Function, err, spilled)
		}
	}
}

func TestErrors(t *testing.T) {
	whole := Frame{End: Bound{Kind: UnboundedFollowing}}
	back := func(unit Unit, n int64) Frame {
		return Frame{Unit: unit, Start: Bound{Kind: Preceding, Offset: types.IntValue(n)}, End: whole.End}
	}
	row := []types.Value{types.IntValue(0), {Int: int128.Pow10(37)}, {}}
	for want, f := range map[string]Function{
		"middle does not apply":             {Name: "middle", Args: []int{0}},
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
		_, _, err := run(t, Spec{Functions: []Function{f}}, []types.Type{bigint, wide, text}, slices.Repeat([][]types.Value{row}, 35), 8, 1<<20)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
