package expr

import (
	"bytes"
	"errors"

	"github.com/scand-db/scand/internal/data/jsontext"
	"github.com/scand-db/scand/internal/data/tojson"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// This file has the functions that make JSON of other values, and those of whole documents.

func init() {
	anyArguments := func(least, most int) typing {
		return typing{least: least, most: most, result: func([]*Expr) (types.Type, bool) { return document, true }}
	}
	addFunctions("JSON", map[Op]*operator{
		"to_json": {typing: anyArguments(1, 1), prepare: prepareToJSON, usage: "to_json(x)", doc: "Any value as JSON; text becomes a string"},
		"json_array": {
			typing: anyArguments(0, unlimited), mode: nullAware, prepare: prepareJSONContainer("[]"),
			usage: "json_array(x, …)", doc: "An array of the values",
		},
		"json_object": {
			typing: typing{most: unlimited, result: objectType}, mode: nullAware, prepare: prepareJSONContainer("{}"),
			usage: "json_object(key, x, …)", doc: "An object of keys, which are text, and their values",
		},
		"json_merge_patch": {
			typing: typing{least: 2, most: unlimited}, rewrite: rewriteMergePatch,
			usage: "json_merge_patch(json, patch, …)", doc: "The document with each patch applied, as RFC 7396 defines",
		},
		"json_contains": {
			typing: takes(boolean, document, document), prepare: prepareJSONContains,
			usage: "json_contains(json, part)", doc: "Whether some value in the document has all that the part has",
		},
		"json_pretty": {
			typing: takes(varchar, document), prepare: prepareJSONPretty,
			usage: "json_pretty(json)", doc: "The document on several lines, indented",
		},
		"json_structure": {
			typing: takes(document, document), prepare: prepareJSONStructure,
			usage: "json_structure(json)", doc: "The document with the names of types in place of its values",
		},
	})
	addOperators(map[Op]*operator{mergePatch: {typing: takes(document, document, document), mode: nullAware, prepare: prepareMergePatch}})
	addSynonyms(map[string]Op{"json_quote": "to_json", "row_to_json": "to_json", "array_to_json": "to_json"})
}

// mergePatch applies one patch.
const mergePatch Op = "json_patched"

// compactStyle also respells the JSON that is inside a value.
var compactStyle = tojson.Style{
	String: jsontext.AppendQuoted,
	Value: func(dst []byte, v *vector.Vector, row int) []byte {
		if v.Type == document {
			return jsontext.AppendCompact(dst, v.Text(row))
		}
		return tojson.AppendValue(dst, v, row)
	},
}

var errDeepJSON = errors.New("the result is nested too deeply for JSON")

// fillJSON is fillText for a function that may put documents inside others.
func (n *node) fillJSON(f func(dst []byte, row int) []byte) {
	n.fillText(func(dst []byte, row int) []byte {
		text := f(dst, row)
		if made := text[len(dst):]; len(made) > 2*jsontext.MaxDepth && len(made) <= types.MaxText && !jsontext.Valid(made) {
			n.fail(row, errDeepJSON)
		}
		return text
	})
}

func writesJSON(n *node) func(*vector.Vector) {
	e := tojson.NewEncoder(n.args[0].Type, compactStyle)
	return func(v *vector.Vector) { n.fillJSON(func(dst []byte, row int) []byte { return e.Append(dst, v, row) }) }
}

func prepareToJSON(n *node) {
	write := writesJSON(n)
	n.run = func() { write(n.arg(0)) }
}

func objectType(args []*Expr) (types.Type, bool) {
	for i := 0; i < len(args); i += 2 {
		if args[i].Type != varchar {
			return document, false
		}
	}
	return document, len(args)%2 == 0
}

var errNullKey = errors.New("a key of a JSON object cannot be NULL")

func prepareJSONContainer(brackets string) func(*node) {
	return func(n *node) {
		var encoders []*tojson.Encoder
		for _, arg := range n.args {
			encoders = append(encoders, tojson.NewEncoder(arg.Type, compactStyle))
		}
		n.run = func() {
			n.fillJSON(func(dst []byte, row int) []byte {
				limit := len(dst) + types.MaxText
				dst = append(dst, brackets[0])
				for i := 0; i < len(encoders) && len(dst) <= limit; i++ {
					separator := byte(',')
					if brackets[0] == '{' && i%2 == 0 {
						separator = ':'
					}
					if separator == ':' && n.arg(i).IsNull(row) {
						n.fail(row, errNullKey)
					}
					dst = append(encoders[i].Append(dst, n.arg(i), row), separator)
				}
				return closeJSON(dst, brackets[1])
			})
		}
	}
}

// closeJSON puts a bracket in place of the comma after the last item.
func closeJSON(dst []byte, bracket byte) []byte {
	return append(bytes.TrimSuffix(dst, []byte{','}), bracket)
}

func rewriteMergePatch(_ Op, args []*Expr) (*Expr, error) {
	merged := given(args[0])
	for _, patch := range args[1:] {
		merged = call(mergePatch, merged, given(patch))
	}
	return merged()
}

func prepareMergePatch(n *node) {
	n.run = func() {
		n.fillText(func(dst []byte, row int) []byte {
			if n.arg(1).IsNull(row) {
				n.out.SetNull(row)
				return dst
			}
			var target []byte
			if !n.arg(0).IsNull(row) {
				target = jsontext.Trim(n.arg(0).Text(row))
			}
			patch := jsontext.Trim(n.arg(1).Text(row))
			if jsontext.KindOf(target) != jsontext.Object {
				return jsontext.AppendCompact(dst, patch) // DuckDB keeps its nulls here, but not further in
			}
			return jsontext.AppendPatched(dst, target, patch, len(dst)+types.MaxText, n.program.budget.spend)
		})
	}
}

func prepareJSONContains(n *node) {
	n.run = func() {
		for row := range n.out.Ints {
			whole, part := jsontext.Trim(n.arg(0).Text(row)), jsontext.Trim(n.arg(1).Text(row))
			n.out.Ints[row] = bit(!n.out.IsNull(row) && jsontext.Contains(whole, part, n.program.budget.spend))
		}
	}
}

func prepareJSONPretty(n *node) {
	var compact []byte
	n.run = func() {
		n.fillText(func(dst []byte, row int) []byte {
			compact = jsontext.AppendCompact(compact[:0], n.arg(0).Text(row))
			return jsontext.AppendIndented(dst, compact, len(dst)+types.MaxText)
		})
	}
}

func prepareJSONStructure(n *node) {
	n.run = func() {
		n.fillText(func(dst []byte, row int) []byte {
			dst, err := jsontext.AppendStructure(dst, jsontext.Trim(n.arg(0).Text(row)), n.program.budget.spend)
			if err != nil {
				n.fail(row, err)
			}
			return dst
		})
	}
}
