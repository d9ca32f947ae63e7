package expr

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/jsontext"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/warning"
)

// This file turns JSON into values of other types.

func init() {
	castRules = append(castRules, func(from, to types.Type) conversion {
		switch {
		case from == varchar || to == varchar:
			return nil
		case from == document:
			return readsJSON
		case to == document:
			return writesJSON
		}
		return nil
	})
	addFunctions("JSON", map[Op]*operator{
		"json_transform": {
			typing: typing{least: 2, most: 2, result: transformedType}, rewrite: rewriteTransform,
			prepare: func(n *node) {
				read := readsJSON(n)
				n.run = func() { read(n.arg(0)) }
			},
			usage: "json_transform(json, structure)", doc: `A value of the type that a structure such as '{"a":["INTEGER"]}' describes, with NULL for what does not fit`,
		},
	})
	addSynonyms(map[string]Op{"from_json": "json_transform"})
}

func readsJSON(n *node) func(*vector.Vector) {
	r := newJSONReader(nested.For(n.Type), &jsonReading{strict: n.Op == Cast, warnings: warning.Of(n.program.budget.ctx), budget: n.program.budget})
	return func(v *vector.Vector) {
		n.fillFrom(&r.jsonResult, func(row int) error { return r.read(jsontext.Trim(v.Text(row))) })
	}
}

// jsonReading is what the readers of a type and of its members share.
type jsonReading struct {
	strict   bool // what does not fit is an error, and not NULL
	budget   *budget
	warnings *warning.List
	warned   bool
}

// jsonReader makes values of one type.
type jsonReader struct {
	jsonResult
	*jsonReading
	name    string        // if it is a field
	members []*jsonReader // the fields, the element, or the key and the value
}

func newJSONReader(c *nested.Codec, shared *jsonReading) *jsonReader {
	r := &jsonReader{jsonReading: shared, name: c.Name}
	r.Type = c.Type
	for _, m := range c.Members() {
		r.members = append(r.members, newJSONReader(m, shared))
	}
	return r
}

var errJSONMapKey = errors.New("a key does not fit the type of the map")

// read makes a value the reader's only row.
func (r *jsonReader) read(value []byte) (err error) {
	r.Reset(r.Type)
	r.budget.spend(len(value) + 1)
	switch kind := jsontext.KindOf(value); {
	case kind <= jsontext.Null:
		return r.putNull()
	case r.Type == document:
		return putCompact(&r.jsonResult, value)
	case r.Type == varchar:
		return putUnquoted(&r.jsonResult, value)
	case r.Type.Kind == types.Struct && (kind == jsontext.Object || !r.strict):
		return r.readStruct(value)
	case r.Type.Kind == types.List && kind == jsontext.Array:
		return r.readList(value)
	case r.Type.Kind == types.Map && kind == jsontext.Object:
		err = r.readMap(value)
	case kind < jsontext.Array && !r.Type.IsNested():
		err = r.readScalar(value)
	default:
		err = r.mismatch(value)
	}
	if err != nil && !r.strict && !errors.Is(err, errJSONMapKey) && !errors.Is(err, errLongText) {
		return r.putNull()
	}
	return err
}

func (r *jsonReader) mismatch(value []byte) error {
	return fmt.Errorf("the JSON %s is not %s", literal.Quote(value), r.Type)
}

// appendElement reads a value, and appends it to a nested one.
func (r *jsonReader) appendElement(dst, value []byte) ([]byte, error) {
	if len(dst) > types.MaxText {
		return nil, errLongText
	}
	if err := r.read(value); err != nil {
		return nil, err
	}
	return nested.Append(dst, &r.Vector, 0), nil
}

func (r *jsonReader) readList(array []byte) (err error) {
	list := r.scratch
	for c := jsontext.Enter(array); c.Next(); {
		if list, err = r.members[0].appendElement(list, c.Value); err != nil {
			return err
		}
	}
	return r.putText(append(list, nested.End))
}

func (r *jsonReader) readStruct(object []byte) (err error) {
	if r.strict && jsontext.Len(object) > len(r.members) {
		return fmt.Errorf("%w: it has more keys", r.mismatch(object))
	}
	fields := r.scratch
	for _, field := range r.members {
		r.budget.spend(len(object))
		value := jsontext.Step{Key: field.name}.Find(object)
		if len(value) == 0 && r.strict {
			return fmt.Errorf("%w: it lacks the key %q", r.mismatch(object), field.name)
		}
		if fields, err = field.appendElement(fields, value); err != nil {
			return err
		}
	}
	return r.putText(fields)
}

func (r *jsonReader) readMap(object []byte) (err error) {
	entries, seen := r.scratch, map[string]bool{}
	for c := jsontext.Enter(object); c.Next(); {
		start := len(entries) + 1
		if entries, err = r.members[0].appendElement(append(entries, nested.Present), c.Key); err != nil {
			return err
		}
		switch key := entries[start:]; {
		case nested.IsNull(key):
			return errJSONMapKey
		case seen[string(key)]:
			return fmt.Errorf("%w: it repeats a key", r.mismatch(object))
		default:
			seen[string(key)] = true
		}
		if entries, err = r.members[1].appendElement(entries, c.Value); err != nil {
			return err
		}
	}
	return r.putText(append(entries, nested.End))
}

func (r *jsonReader) readScalar(value []byte) error {
	t, kind := r.Type, jsontext.KindOf(value)
	f, isReal := jsontext.Real(value)
	switch {
	case kind == jsontext.String:
		return r.readString(value)
	case !t.IsNumeric() && t != boolean:
		return r.mismatch(value)
	case kind == jsontext.Boolean:
		return literal.Append(&r.Vector, strconv.AppendInt(r.scratch, bit(value[0] == 't'), 10))
	case t == boolean:
		number, err := strconv.ParseFloat(string(value), 64)
		if err != nil || !bytes.ContainsAny(value, ".eE") && !fitsWord(value) {
			return r.mismatch(value)
		}
		r.AppendInt(bit(number != 0))
		return nil
	case !isReal || t.IsFloat():
		return literal.Append(&r.Vector, jsontext.AppendCompact(r.scratch, value))
	case t.IsInteger():
		f = math.RoundToEven(f)
	default:
		f = math.Round(f * pow10(t.Scale))
	}
	n, ok := int128.FromFloat(f)
	if !ok || !rangeOf(t).has(n) {
		return r.mismatch(value)
	}
	r.AppendInt128(n)
	return nil
}

func (r *jsonReader) readString(quoted []byte) error {
	text := jsontext.AppendUnquoted(r.scratch, quoted)
	r.scratch = text[:0]
	if !isSpelledStrictly(bytes.TrimSpace(text), r.Type) {
		return r.mismatch(quoted)
	}
	if err := literal.Append(&r.Vector, text); err != nil {
		return err
	}
	r.warned = r.warned || WarnOfOffset(r.warnings, text, r.Type)
	return nil
}

// isSpelledStrictly rules out what DuckDB takes as a number or a BOOLEAN in text, but not in a JSON string.
func isSpelledStrictly(text []byte, t types.Type) bool {
	switch {
	case t == boolean:
		return !literal.IsWord(text, "0", "1", "y", "n")
	case !t.IsInteger() && !t.IsFloat() || len(text) == 0:
		return true
	case t.IsInteger() && bytes.ContainsAny(text, ".eE_"):
		return false
	}
	return text[0] != '+' && (len(text) == 1 || text[0] != '0' || !isDigit(text[1]))
}

// fitsWord reports whether an integer fits 64 bits, with a sign or without.
func fitsWord(integer []byte) bool {
	_, signedErr := strconv.ParseInt(string(integer), 10, 64)
	_, unsignedErr := strconv.ParseUint(string(integer), 10, 64)
	return signedErr == nil || unsignedErr == nil
}

func rewriteTransform(op Op, args []*Expr) (_ *Expr, err error) {
	if !promotes(args[0], document) || !promotes(args[1], varchar) {
		return nil, errMismatch
	}
	if args[0], err = Convert(args[0], document); err != nil {
		return nil, err
	}
	if _, err := structureOf(args[1]); err != nil {
		return nil, err
	}
	return apply(op, args...)
}

func transformedType(args []*Expr) (types.Type, bool) {
	t, err := structureOf(args[1])
	return t, err == nil && args[0].Type == document
}

func structureOf(e *Expr) (types.Type, error) {
	if e.Op != Const || !jsontext.Valid([]byte(e.Value.Text)) || len(e.Value.Text) > types.MaxParam {
		return types.Type{}, fmt.Errorf("the structure of json_transform must be constant JSON of at most %d bytes", types.MaxParam)
	}
	t, err := structureType(jsontext.Trim([]byte(e.Value.Text)))
	if err != nil {
		return t, err
	}
	return t, t.Validate()
}

func structureType(value []byte) (types.Type, error) {
	var members []types.Column
	for c := jsontext.Enter(value); c.Next(); {
		t, err := structureType(c.Value)
		if err != nil {
			return t, err
		}
		members = append(members, types.Column{Name: string(jsontext.AppendUnquoted(nil, c.Key)), Type: t})
	}
	switch kind := jsontext.KindOf(value); {
	case kind == jsontext.String:
		return scalarNamed(strings.ToUpper(string(jsontext.AppendUnquoted(nil, value))))
	case kind == jsontext.Array && len(members) == 1:
		return types.ListOf(members[0].Type), nil
	case kind == jsontext.Object && len(members) > 0 && !slices.ContainsFunc(members, func(c types.Column) bool { return c.Name == "" }):
		return types.StructOf(members...), nil
	}
	return types.Type{}, fmt.Errorf("the structure %s is not a type's name, an array of one structure or an object of some", literal.Quote(value))
}

// otherTypeNames has the commoner of the names that Type.String does not give.
var otherTypeNames = map[string]types.Type{
	"INT": integer, "TEXT": varchar, "STRING": varchar, "BOOL": boolean, "REAL": single, "DATETIME": timestamp,
	"TIMESTAMPTZ": types.Of(types.TimestampTZ), "DECIMAL": types.DecimalOf(18, 3), "NULL": integer,
}

func scalarNamed(name string) (types.Type, error) {
	if t, ok := otherTypeNames[name]; ok {
		return t, nil
	}
	for k := types.Boolean; k <= types.JSON; k++ {
		if types.Of(k).String() == name {
			return types.Of(k), nil
		}
	}
	var precision, scale int
	_, err := fmt.Sscanf(name, "DECIMAL(%d,%d)", &precision, &scale)
	if err != nil || strings.IndexByte(name, ')') != len(name)-1 {
		return types.Type{}, fmt.Errorf("the type name %.40q is not supported in a structure", name)
	}
	return types.DecimalOf(precision, scale), nil
}
