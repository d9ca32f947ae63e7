package ingest

import (
	"fmt"

	"github.com/scand-db/scand/internal/data/jsontext"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// valueReader reads JSON values as values of one type. It is for one goroutine.
type valueReader struct {
	codec       *nested.Codec
	converter   *converter // for strings; nil reads them as a cast does
	sql         *sqlRules  // those of the converter
	ignoreExtra bool       // keys that name no field are dropped

	members   []*valueReader // the fields, the element, or the key and the value
	positions map[string]int // of the fields, by types.FoldName
	scanner   jsonScanner
	element   vector.Vector // the last one, if this is a member
	value     []byte
}

// AppendJSON appends a JSON value to v, as JSONRows does to a column.
func AppendJSON(v *vector.Vector, text []byte) error {
	m, err := new(jsonScanner).whole(text)
	if err != nil {
		return err
	}
	return newValueReader(nested.For(v.Type), nil, false).append(v, m)
}

func newValueReader(c *nested.Codec, strings *converter, ignoreExtra bool) *valueReader {
	r := &valueReader{codec: c, converter: strings, ignoreExtra: ignoreExtra, scanner: jsonScanner{checked: true}}
	if strings != nil {
		r.sql = strings.sql
	}
	members := c.Members()
	if c.Type.Kind == types.Struct {
		r.positions = make(map[string]int, len(members))
		for i, field := range members {
			r.positions[types.FoldName(field.Name)] = i
		}
	}
	if strings != nil && len(members) > 0 {
		strings = strings.forMembers()
	}
	for _, m := range members {
		r.members = append(r.members, newValueReader(m, strings, ignoreExtra))
	}
	return r
}

func (r *valueReader) append(v *vector.Vector, m member) error {
	err := r.convert(v, m)
	if err != nil && r.sql != nil && r.sql.ignoreErrors {
		v.AppendNull()
		return nil
	}
	return err
}

func (r *valueReader) convert(v *vector.Vector, m member) error {
	switch {
	case m.kind == jsonNull:
		v.AppendNull()
		return nil
	case m.kind == jsonString && v.Type.Kind == types.JSON:
		return r.appendJSON(v, m.quoted)
	case m.kind != jsonString && (v.Type.Kind == types.JSON || v.Type.Kind == types.Text):
		return r.appendJSON(v, m.text)
	case m.kind == jsonString && r.converter != nil:
		return r.converter.appendString(v, m.text)
	case m.kind == jsonNested && v.Type.IsNested():
		return r.appendNested(v, m.text)
	}
	return literal.AppendExact(v, m.text)
}

// appendJSON appends the text of a value: as it is written, or in SQL as DuckDB spells it.
func (r *valueReader) appendJSON(v *vector.Vector, text []byte) error {
	if r.sql == nil {
		return literal.AppendExact(v, text)
	}
	if f, ok := jsontext.Real(text); ok && v.Type.Kind == types.Text {
		r.value = literal.Format(r.value[:0], &vector.Vector{Type: types.Of(types.Double), Floats: []float64{f}}, 0)
	} else {
		r.value = jsontext.AppendCompact(r.value[:0], text)
	}
	return literal.AppendExact(v, r.value)
}

func (r *valueReader) appendNested(v *vector.Vector, text []byte) error {
	var members []member
	var err error
	kind, keyed := v.Type.Kind, text[0] == '{'
	if keyed || kind == types.Struct && jsontext.Len(text) == len(r.members) {
		if members, _, err = r.scanner.scan(text); err != nil {
			return err
		}
	}
	r.value = r.value[:0]
	switch {
	case kind == types.List && !keyed:
		err = r.readList(text)
	case kind == types.Map && keyed:
		err = r.readMap(members)
	case kind == types.Struct && (keyed || len(members) == len(r.members)):
		err = r.readStruct(members, keyed)
	default:
		err = fmt.Errorf("%s is not %s", literal.Quote(text), v.Type)
	}
	if err != nil {
		return err
	}
	if len(r.value) > types.MaxText {
		return fmt.Errorf("%s takes more than %d bytes", literal.Quote(text), types.MaxText)
	}
	v.AppendText(r.value)
	return nil
}

// read makes m the one row of r.element.
func (r *valueReader) read(m member) error {
	r.element.Reset(r.codec.Type)
	return r.append(&r.element, m)
}

// readList takes one element at a time, since an array may have millions.
func (r *valueReader) readList(text []byte) error {
	elements, position := r.members[0], 0
	for c := jsontext.Enter(text); len(r.value) <= types.MaxText && c.Next(); {
		position++
		m, err := r.scanner.whole(c.Value)
		if err == nil {
			err = elements.read(m)
		}
		if err != nil {
			return fmt.Errorf("element %d: %w", position, err)
		}
		r.value = nested.Append(r.value, &elements.element, 0)
	}
	r.value = append(r.value, nested.End)
	return nil
}

func (r *valueReader) readMap(members []member) error {
	keys, values := r.members[0], r.members[1]
	seen := make(map[string]bool, len(members))
	for _, m := range members {
		keys.element.Reset(keys.codec.Type)
		if err := literal.AppendExact(&keys.element, m.key); err != nil {
			return fmt.Errorf("a key: %w", err)
		}
		start := len(r.value)
		r.value = nested.Append(append(r.value, nested.Present), &keys.element, 0)
		if seen[string(r.value[start:])] {
			return inKey(m.key, errTwoValues)
		}
		seen[string(r.value[start:])] = true
		if err := values.read(m); err != nil {
			return inKey(m.key, err)
		}
		r.value = nested.Append(r.value, &values.element, 0)
		if len(r.value) > types.MaxText {
			break
		}
	}
	r.value = append(r.value, nested.End)
	return nil
}

func (r *valueReader) readStruct(members []member, keyed bool) error {
	for _, field := range r.members {
		field.element.Reset(field.codec.Type)
	}
	for i, m := range members {
		field := r.members[min(i, len(r.members)-1)]
		if keyed && field.codec.Name != string(m.key) {
			position, known := r.positions[types.FoldName(string(m.key))]
			known = known && (r.sql == nil || r.members[position].codec.Name == string(m.key))
			if !known && r.ignoreExtra {
				continue
			}
			if !known {
				return unknownField(m.key)
			}
			field = r.members[position]
		}
		if field.element.Len() > 0 {
			return inKey(m.key, errTwoValues)
		}
		if err := field.append(&field.element, m); err != nil {
			return inKey([]byte(field.codec.Name), err)
		}
	}
	for _, field := range r.members {
		if field.element.Len() == 0 {
			field.element.AppendNull()
		}
		r.value = nested.Append(r.value, &field.element, 0)
	}
	return nil
}

func inKey(key []byte, err error) error { return fmt.Errorf("key %s: %w", literal.Quote(key), err) }

// unknownField is a key that a STRUCT lacks.
type unknownField string

func (e unknownField) Error() string {
	return "the STRUCT has no field named " + literal.Quote([]byte(e))
}
