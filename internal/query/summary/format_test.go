package summary_test

import (
	"encoding/hex"
	"fmt"
	"hash/crc32"
	"strings"
	"testing"

	"github.com/cockroachdb/datadriven"

	"github.com/scand-db/scand/internal/cluster/msgpack"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/summary"
	"github.com/scand-db/scand/preagg"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// aggregate returns the result of a over some values.
func aggregate(t *testing.T, a fragment.Aggregate, values *vector.Vector) *vector.Vector {
	table := must(preagg.NewTable(&fragment.Grouping{Aggregates: []fragment.Aggregate{a}}, []types.Type{values.Type}, nil))
	result := vector.New(a.ResultType(values.Type))
	err := table.Add(&vector.Batch{Rows: values.Len(), Columns: []*vector.Vector{values}}, nil)
	if err == nil {
		err = table.Finish(func(b *vector.Batch) error {
			result.AppendValue(b.Columns[0].Value(0))
			return nil
		})
	}
	if err != nil {
		t.Fatal(err)
	}
	return result
}

var inputTypes = map[string]types.Type{
	"bigint": types.Of(types.BigInt), "double": types.Of(types.Double), "text": types.Of(types.Text), "point": fragment.Point,
}

// TestStoredStates pins format 1. A case has values, and then the bytes of their state. Those bytes, merged
// twice, must give what the values would twice over. If a case fails, add a format: do not rewrite the file.
func TestStoredStates(t *testing.T) {
	datadriven.RunTest(t, "testdata/format1", func(t *testing.T, d *datadriven.TestData) string {
		if d.Cmd == "definition" {
			return definitionBytes(t, d.Expected)
		}
		a, name := fragment.Aggregate{Function: fragment.Function(d.Cmd), Fraction: 0.5}, ""
		d.ScanArgs(t, "of", &name)
		d.MaybeScanArgs(t, "size", &a.Size)
		values := vector.New(inputTypes[name])
		for text := range strings.SplitSeq(d.Input, "; ") {
			values.AppendValue(must(literal.Parse(values.Type, text)))
		}
		call := summary.Call{Aggregate: a, Of: expr.NewColumn(0, values.Type)}
		state := aggregate(t, call.Partial().Aggregate, values)
		states := vector.New(state.Type)
		for range 2 {
			states.AppendText(must(hex.DecodeString(strings.TrimSpace(d.Expected))))
		}
		for i := range values.Len() {
			values.AppendValue(values.Value(i))
		}
		got, want := aggregate(t, call.Merging(nil).Aggregate, states), aggregate(t, a, values)
		if got, want := spell(got), spell(want); got != want {
			t.Errorf("%s of the stored states is %s, want %s", a.Function, got, want)
		}
		return hex.EncodeToString(state.Text(0))
	})
}

func spell(v *vector.Vector) string {
	if v.Type.IsFloat() && !v.IsNull(0) {
		return fmt.Sprintf("%.9g", v.Floats[0])
	}
	return string(literal.Format(nil, v, 0))
}

// definitionBytes encodes a definition, and checks that the stored one still answers its own grouping.
func definitionBytes(t *testing.T, stored string) string {
	table := []types.Column{types.Named("note", types.Text), types.Named("ts", types.Timestamp), types.Named("n", types.BigInt)}
	ts, n := expr.NewColumn(1, table[1].Type), expr.NewColumn(2, table[2].Type)
	g := summary.Grouping{
		Conjuncts: []*expr.Expr{must(expr.Call(expr.Gt, n, expr.BigInt(0)))},
		Keys:      []*expr.Expr{must(expr.Call("date_trunc", expr.String("hour"), ts))},
		Calls: []summary.Call{
			{Aggregate: fragment.Aggregate{Function: fragment.Sum}, Of: n},
			{Aggregate: fragment.Aggregate{Function: fragment.ApproxCountDistinct}, Of: n},
		},
	}
	d, inputs := summary.NewBuilder(g).Finish(table)
	old := summary.Stored{Definition: &summary.Definition{}, Inputs: inputs}
	if err := msgpack.Unmarshal(must(hex.DecodeString(strings.TrimSpace(stored))), old.Definition); err != nil || old.Answer(g) == nil {
		t.Errorf("the stored definition does not answer its grouping: %v", err)
	}
	old.Format++
	if old.CheckFormat() == nil || old.Answer(g) != nil {
		t.Error("a later format is used")
	}
	return hex.EncodeToString(must(msgpack.Marshal(d)))
}

// The sketch of many distinct values is a byte for each register, too long for the file.
func TestStoredRegisters(t *testing.T) {
	values := vector.New(types.Of(types.BigInt))
	for i := range 2000 {
		values.AppendValue(types.IntValue(int64(i)))
	}
	state := aggregate(t, fragment.Aggregate{Function: fragment.ApproxCountDistinct, Stores: true}, values).Text(0)
	if got, want := fmt.Sprintf("%d bytes, CRC %08x", len(state), crc32.ChecksumIEEE(state)), "16384 bytes, CRC 11e4dafc"; got != want {
		t.Errorf("the registers are %s, and those of format 1 %s", got, want)
	}
}
