package expr

import (
	"errors"
	"slices"

	"github.com/scand-db/scand/internal/data/jsontext"
	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// This file has the JSON type, and the functions that follow a path into a document.

// The operators that a scan can answer from the stored columns of a document's paths.
const (
	JSONExtract Op = "json_extract"
	JSONText    Op = "json_extract_string"
)

var document = types.Of(types.JSON)

func init() {
	checks[types.JSON] = func(_ types.Type, value string) bool { return jsontext.Valid([]byte(value)) }
	commonRules = append(commonRules, func(a, b types.Type) (types.Type, bool) { return document, a == document && b == varchar })
	overloads = append(overloads, subscriptsJSON)
	addFunctions("JSON", map[Op]*operator{
		JSONExtract: atPath(document, 2, putCompact, "json_extract(json, path)", "The value at a path, as JSON; also written json -> path"),
		JSONText:    atPath(varchar, 2, putUnquoted, "json_extract_string(json, path)", "The value at a path, as text; also written json ->> path"),

		"json_value":        atPath(varchar, 2, putScalar, "json_value(json, path)", "The JSON text of the scalar at a path, or NULL"),
		"json_exists":       atPath(boolean, 2, putExists, "json_exists(json, path)", "Whether there is a value at a path"),
		"json_type":         atPath(varchar, 1, putTypeName, "json_type(json[, path])", "The name of the value's type, such as OBJECT or VARCHAR"),
		"json_keys":         atPath(types.ListOf(varchar), 1, putKeys, "json_keys(json[, path])", "The keys of an object"),
		"json_array_length": atPath(types.Of(types.UBigInt), 1, putLength, "json_array_length(json[, path])", "The length of an array, or 0 for another value"),
		"json": {
			typing: takes(document, document), usage: "json(text)", doc: "The document without space between its parts",
			rewrite: func(_ Op, args []*Expr) (*Expr, error) { return Call(JSONExtract, args[0], String("$")) },
		},
		"json_valid": {typing: takes(boolean, varchar), prepare: prepareJSONValid, usage: "json_valid(text)", doc: "Whether the text is JSON"},
	})
	addOperators(map[Op]*operator{"->": spellingOf(JSONExtract), "->>": spellingOf(JSONText)})
	addSynonyms(map[string]Op{"json_extract_path": JSONExtract, "json_extract_path_text": JSONText})
}

// subscriptsJSON gives j.a and j['a'] the meaning of j -> 'a'.
func subscriptsJSON(op Op, args []*Expr) rewriter {
	if op != listExtract && op != "struct_extract" || args[0].Type != document {
		return nil
	}
	return func(_ Op, args []*Expr) (*Expr, error) { return Call(JSONExtract, args...) }
}

func spellingOf(op Op) *operator {
	return &operator{typing: typing{least: 2, most: 2}, rewrite: func(_ Op, args []*Expr) (*Expr, error) { return Call(op, args...) }}
}

func prepareJSONValid(n *node) {
	n.run = func() {
		for row := range n.out.Ints {
			n.out.Ints[row] = bit(jsontext.Valid(n.arg(0).Text(row)))
		}
	}
}

// atPath defines a function of the value at a path. For a wildcard or a list of paths, it gives a list.
func atPath(t types.Type, least int, put putter, usage, doc string) *operator {
	result := func(args []*Expr) (types.Type, bool) {
		if len(args) != 2 || args[0].Type != document {
			return t, false
		}
		paths, many, err := constantPaths(args[1])
		if many {
			return types.ListOf(t), err == nil
		}
		return t, err == nil && (len(paths) == 1 || args[1].Type == varchar)
	}
	return &operator{
		typing: typing{least: least, most: 2, result: result}, rewrite: rewriteAtPath, usage: usage, doc: doc,
		prepare: func(n *node) { prepareAtPath(n, t, put) },
	}
}

var errWildcard = errors.New("only a single constant JSON path can have wildcards")

// constantPaths returns the paths in a constant, and whether they give a list.
func constantPaths(e *Expr) (paths []jsontext.Path, many bool, _ error) {
	switch {
	case e.Op != Const:
		return nil, false, nil
	case e.Type == varchar:
		path, err := jsontext.ParsePath(e.Value.Text)
		return []jsontext.Path{path}, path.HasWildcard(), err
	case e.Type != types.ListOf(varchar):
		return nil, false, errMismatch
	}
	list := nested.For(e.Type)
	for element := range list.Elements([]byte(e.Value.Text)) {
		if nested.IsNull(element) {
			return nil, true, errors.New("a list of JSON paths cannot have a NULL")
		}
		path, err := singlePath(list.Element.Bytes(element))
		if err != nil {
			return nil, true, err
		}
		paths = append(paths, path)
	}
	return paths, true, nil
}

func singlePath(text []byte) (jsontext.Path, error) {
	path, err := jsontext.ParsePath(string(text))
	if path.HasWildcard() {
		return nil, errWildcard
	}
	return path, err
}

// JSONSource returns the column and the path of a JSONExtract or a JSONText, or of a chain
// of them, if the path is a constant that leads to one value.
func (e *Expr) JSONSource() (column int, path jsontext.Path, ok bool) {
	path, ok = e.jsonPath()
	switch {
	case !ok:
		return 0, nil, false
	case e.Args[0].Op == Column:
		return e.Args[0].Column, path, true
	}
	column, before, ok := e.Args[0].JSONSource()
	return column, slices.Concat(before, path), ok && len(before)+len(path) <= jsontext.MaxPathSteps
}

func (e *Expr) jsonPath() (jsontext.Path, bool) {
	if e.Op != JSONExtract && e.Op != JSONText {
		return nil, false
	}
	return onePath(e.Args[1])
}

func onePath(e *Expr) (jsontext.Path, bool) {
	paths, many, err := constantPaths(e)
	if err != nil || many || len(paths) != 1 || e.IsNull() {
		return nil, false
	}
	return paths[0], true
}

// rewriteAtPath spells a constant path in one way, and joins it to that of an extraction below.
func rewriteAtPath(op Op, args []*Expr) (_ *Expr, err error) {
	doc, path := args[0], String("$")
	if len(args) == 2 {
		path = args[1]
	}
	if !promotes(doc, document) {
		return nil, errMismatch
	}
	if doc, err = Convert(doc, document); err != nil {
		return nil, err
	}
	switch {
	case path.IsNull():
		path = nullOf(varchar)
	case path.Type.IsInteger():
		path, err = callOn(Join, call(Join, given(String("$[")), given(path)), given(String("]")))
	default:
		_, _, err = constantPaths(path)
	}
	if err != nil {
		return nil, err
	}
	steps, ok := onePath(path)
	switch {
	case !ok:
		return apply(op, doc, path)
	case op == JSONExtract || op == JSONText:
		return extractAt(op, doc, path, steps)
	case len(steps) == 0 || op == "json_type":
		return apply(op, doc, path) // respelling turns the BIGINT -0 into a UBIGINT
	}
	// The other functions go through an extraction, which a scan answers from few columns.
	value, err := extractAt(JSONExtract, doc, path, steps)
	switch {
	case err != nil:
		return nil, err
	case op == "json_exists" && doc.Op == Column:
		return callOn(Case, call(IsNull, given(doc)), given(nullOf(boolean)), call(IsNotNull, given(value)))
	case op == "json_exists":
		return apply(op, doc, path)
	}
	return apply(op, value, String("$"))
}

func extractAt(op Op, doc, path *Expr, steps jsontext.Path) (*Expr, error) {
	if before, ok := doc.jsonPath(); ok && doc.Op == JSONExtract {
		if text, ok := slices.Concat(before, steps).Spell(); ok {
			return apply(op, doc.Args[0], String(text))
		}
	}
	if text, ok := steps.Spell(); ok {
		path = String(text)
	}
	return apply(op, doc, path)
}

func prepareAtPath(n *node, t types.Type, put putter) {
	paths, many, _ := constantPaths(n.args[1].Expr)
	out := &jsonResult{Vector: vector.Vector{Type: t}}
	if many {
		n.run = func() { n.listAtPaths(paths, out, put) }
		return
	}
	n.run = func() {
		n.fillFrom(out, func(row int) (err error) {
			var path jsontext.Path
			if paths != nil {
				path = paths[0]
			} else if path, err = singlePath(n.arg(1).Text(row)); err != nil {
				return err
			}
			return put(out, path.Find(n.arg(0).Text(row)))
		})
	}
}

func (n *node) listAtPaths(paths []jsontext.Path, out *jsonResult, put putter) {
	n.fillText(func(dst []byte, row int) []byte {
		doc, limit := jsontext.Trim(n.arg(0).Text(row)), len(dst)+types.MaxText
		add := func(value []byte) {
			n.program.budget.spend(len(value))
			if len(dst) > limit {
				return
			}
			out.Reset(out.Type)
			if err := put(out, value); err != nil {
				n.fail(row, err)
				return
			}
			dst = nested.Append(dst, &out.Vector, 0)
		}
		for _, path := range paths {
			n.program.budget.spend(len(doc))
			if path.HasWildcard() {
				path.Visit(doc, add)
			} else {
				add(path.Find(doc))
			}
		}
		return append(dst, nested.End)
	})
}

// jsonResult holds one value that is made of JSON.
type jsonResult struct {
	vector.Vector
	scratch []byte
}

// putText takes text that was appended to an empty scratch.
func (r *jsonResult) putText(text []byte) error {
	r.scratch = text[:0]
	if len(text) > types.MaxText {
		return errLongText
	}
	r.AppendText(text)
	return nil
}

func (r *jsonResult) putNull() error {
	r.AppendNull()
	return nil
}

// fillFrom has f put each row that is not NULL in one.
func (n *node) fillFrom(one *jsonResult, f func(row int) error) {
	clear(n.out.Ints)
	clear(n.out.Spans)
	for row := range n.rows() {
		if n.out.IsNull(row) {
			continue
		}
		one.Reset(n.Type)
		switch err := f(row); {
		case err != nil:
			n.fail(row, err)
		case one.IsNull(0):
			n.out.SetNull(row)
		case n.Type.IsBytes():
			n.setText(row, append(n.out.Data, one.Text(0)...))
		case n.Type.IsFloat():
			n.out.Floats[row] = one.Floats[0]
		default:
			n.out.SetInt128(row, one.Int128(0))
		}
	}
}

// putter puts what a function makes of the value at a path, which may be missing.
type putter func(r *jsonResult, value []byte) error

func putCompact(r *jsonResult, value []byte) error {
	if len(value) == 0 {
		return r.putNull()
	}
	return r.putText(jsontext.AppendCompact(r.scratch, value))
}

func putUnquoted(r *jsonResult, value []byte) error {
	if jsontext.KindOf(value) <= jsontext.Null {
		return r.putNull()
	}
	return r.putText(jsontext.AppendText(r.scratch, value))
}

func putScalar(r *jsonResult, value []byte) error {
	if kind := jsontext.KindOf(value); kind == jsontext.Null || kind >= jsontext.Array {
		return r.putNull()
	}
	return putCompact(r, value)
}

func putExists(r *jsonResult, value []byte) error {
	r.AppendInt(bit(len(value) > 0))
	return nil
}

func putTypeName(r *jsonResult, value []byte) error {
	if len(value) == 0 {
		return r.putNull()
	}
	return r.putText(append(r.scratch, jsontext.TypeName(value)...))
}

func putKeys(r *jsonResult, value []byte) error {
	if len(value) == 0 {
		return r.putNull()
	}
	list := r.scratch
	var key []byte
	for c := jsontext.Enter(value); c.Next() && c.Key != nil; {
		key = jsontext.AppendUnquoted(key[:0], c.Key)
		list = nested.AppendBytes(list, key)
	}
	return r.putText(append(list, nested.End))
}

func putLength(r *jsonResult, value []byte) error {
	switch jsontext.KindOf(value) {
	case jsontext.Missing:
		r.AppendNull()
	case jsontext.Array:
		r.AppendInt(int64(jsontext.Len(value)))
	default:
		r.AppendInt(0)
	}
	return nil
}
