package nested_test

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

func randomValue(r *rand.Rand, t types.Type) types.Value {
	switch {
	case r.IntN(8) == 0:
		return types.Value{Null: true}
	case t.IsFloat():
		return types.Value{Float: r.NormFloat64()}
	case t.IsBytes():
		return types.TextValue(string([]byte{byte(r.IntN(4)), byte(r.IntN(4)), byte(r.IntN(4))}[:r.IntN(4)]))
	case r.IntN(2) == 0:
		return types.IntValue(int64(r.Uint64()) >> r.IntN(64))
	}
	return types.Value{Int: int128.Int{Hi: int64(r.Uint64()) >> r.IntN(64), Lo: int64(r.Uint64())}}
}

func TestElementsSortAsTheirValuesAndComeBack(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for _, kind := range []types.Kind{types.HugeInt, types.Double, types.Blob} {
		v := vector.New(types.Of(kind))
		var list []byte
		for row := range 5000 {
			v.AppendValue(randomValue(r, v.Type))
			list = nested.Append(list, v, row)
		}
		c, back := nested.For(types.ListOf(v.Type)), vector.New(v.Type)
		var previous []byte
		for element := range c.Elements(append(list, nested.End)) {
			row := back.Len()
			c.Element.Decode(back, element)
			if back.Value(row) != v.Value(row) {
				t.Fatalf("%v came back as %v", v.Value(row), back.Value(row))
			}
			if row > 0 && !v.IsNull(row) && !v.IsNull(row-1) && bytes.Compare(previous, element) != vector.Compare(v, row-1, v, row) {
				t.Fatalf("%v and %v sort otherwise as elements", v.Value(row-1), v.Value(row))
			}
			previous = element
		}
		if back.Len() != v.Len() {
			t.Errorf("%d of %d elements came back", back.Len(), v.Len())
		}
	}
}

func TestAFieldIsFoundBehindAList(t *testing.T) {
	text := types.Of(types.Text)
	c := nested.For(types.StructOf(types.Column{Name: "a", Type: types.ListOf(text)}, types.Named("b", types.Integer)))
	value := nested.AppendBytes([]byte{nested.Present, nested.Null}, []byte("x\x00"))
	value = nested.AppendInt(append(value, nested.End), int128.From(-300))
	if n := c.Fields[0].Len(nested.Value(c.Field(value, 0))); n != 2 {
		t.Errorf("the list has %d elements, want 2", n)
	}
	if n := nested.Int(c.Field(value, 1)); n != int128.From(-300) {
		t.Errorf("the field is %v, want -300", n)
	}
}

func FuzzMalformedValues(f *testing.F) {
	entry := types.StructOf(types.Named("a", types.Double), types.Column{Name: "b", Type: types.ListOf(types.Of(types.Text))})
	c := nested.For(types.MapOf(types.Of(types.HugeInt), entry))
	f.Add([]byte{1, 1, 0x81, 7, 1, 2, 1, 1, 'x', 0, 0, 0})
	f.Add([]byte{1, 1, 0xFF})
	f.Fuzz(func(t *testing.T, value []byte) {
		size := 0
		for element := range c.Elements(value) {
			size += len(element)
			for i, field := range c.Element.Fields {
				field.Decode(vector.New(field.Type), c.Element.Field(nested.Value(element), i))
			}
		}
		if size > len(value) {
			t.Errorf("%d bytes have elements of %d", len(value), size)
		}
	})
}
