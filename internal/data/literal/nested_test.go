package literal_test

import (
	"testing"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// FuzzNestedText checks that whatever is read is well formed, and is read back from its own text.
func FuzzNestedText(f *testing.F) {
	text, number := types.Of(types.Text), types.Of(types.Integer)
	record := types.StructOf(types.Column{Name: "a", Type: types.ListOf(number)}, types.Column{Name: "b'", Type: text})
	row := types.StructOf(types.Column{Type: text}, types.Column{Type: types.Of(types.Double)})
	all := []types.Type{types.ListOf(text), types.ListOf(types.ListOf(text)), record, types.ListOf(row), types.MapOf(text, record)}
	for _, seed := range []string{
		`[a, 'b\'c', "d,", NULL, 'null', [x, y], ]`, `[[a], [], NULL, ['[']]`, `{a: [1, NULL], 'b\'': x:y}`,
		`[(a, 1.5), (NULL, nan), ()]`, `{k={a: []}, 'l='=NULL}`, `{k=NULL, k=NULL}`, `[[[[`, `['`, `[\`,
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, input string) {
		for _, typ := range all {
			v := vector.New(typ)
			if !utf8.ValidString(input) || literal.Append(v, []byte(input)) != nil {
				continue
			}
			isUTF8 := func(_ types.Type, leaf types.Value) bool { return utf8.ValidString(leaf.Text) }
			if !nested.For(typ).IsValid(v.Text(0), isUTF8) {
				t.Fatalf("%q as %s is malformed: %q", input, typ, v.Text(0))
			}
			written := literal.Format(nil, v, 0)
			if err := literal.Append(v, written); err != nil || v.Value(1) != v.Value(0) {
				t.Fatalf("%q as %s is written %q, which is not read back: %v", input, typ, written, err)
			}
		}
	})
}
