package client

import (
	"database/sql/driver"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"time"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// nestedValueOf converts a LIST to []any, and a STRUCT or a MAP to map[string]any. A STRUCT
// without names is like a LIST.
func nestedValueOf(c *nested.Codec, value []byte) any {
	list, object := []any{}, map[string]any{}
	switch c.Type.Kind {
	case types.List:
		for element := range c.Elements(value) {
			list = append(list, elementOf(c.Element, element))
		}
		return list
	case types.Map:
		for entry := range c.Elements(value) {
			key := vector.New(c.Element.Fields[0].Type)
			c.Element.Fields[0].Decode(key, c.Element.Field(nested.Value(entry), 0))
			object[string(literal.Format(nil, key, 0))] = elementOf(c.Element.Fields[1], c.Element.Field(nested.Value(entry), 1))
		}
		return object
	}
	for _, field := range c.Fields {
		var element []byte
		element, value = field.Cut(value)
		list = append(list, elementOf(field, element))
		object[field.Name] = list[len(list)-1]
	}
	if c.Fields[0].Name == "" {
		return list
	}
	return object
}

func elementOf(c *nested.Codec, element []byte) any {
	v := vector.New(c.Type)
	c.Decode(v, element)
	return valueOf(c, v, 0)
}

// isCollection reports whether a caller's value is a slice or a map that stands for nothing else.
func isCollection(value any) bool {
	switch value.(type) {
	case nil, driver.Valuer:
		return false
	}
	t := reflect.TypeOf(value)
	return t.Kind() == reflect.Map || t.Kind() == reflect.Slice && t.Elem().Kind() != reflect.Uint8
}

// appendCollection appends a slice or a map to a vector of c's type.
func appendCollection(c *nested.Codec, v *vector.Vector, x reflect.Value) (err error) {
	var value []byte
	switch kind, isMap := c.Type.Kind, x.Kind() == reflect.Map; {
	case x.IsNil():
		v.AppendNull()
		return nil
	case kind == types.JSON:
		if value, err = json.Marshal(x.Interface()); err != nil {
			return err
		}
		return literal.AppendExact(v, value)
	case kind == types.List && !isMap:
		value, err = encodeList(c, x)
	case kind == types.Map && isMap:
		value, err = encodeMap(c, x)
	case kind == types.Struct && isMap && x.Type().Key().Kind() == reflect.String:
		value, err = encodeStruct(c, x)
	default:
		return fmt.Errorf("a %s is not %s", x.Type(), c.Type)
	}
	if err == nil && len(value) > types.MaxText {
		err = fmt.Errorf("the value takes more than %d bytes", types.MaxText)
	}
	if err == nil {
		v.AppendText(value)
	}
	return err
}

func appendElement(dst []byte, c *nested.Codec, value any) ([]byte, error) {
	v := vector.New(c.Type)
	if err := appendValue(c, v, value); err != nil {
		return nil, err
	}
	return nested.Append(dst, v, 0), nil
}

func encodeList(c *nested.Codec, x reflect.Value) (value []byte, err error) {
	for i := range x.Len() {
		if value, err = appendElement(value, c.Element, x.Index(i).Interface()); err != nil {
			return nil, fmt.Errorf("element %d: %w", i+1, err)
		}
	}
	return append(value, nested.End), nil
}

// encodeMap sorts the entries by key, so that equal maps give equal values.
func encodeMap(c *nested.Codec, x reflect.Value) ([]byte, error) {
	entries := map[string][]byte{}
	for k, v := range x.Seq2() {
		key, err := appendElement(nil, c.Element.Fields[0], k.Interface())
		switch {
		case err != nil:
		case nested.IsNull(key) || entries[string(key)] != nil:
			err = errors.New("a key of a MAP cannot be NULL, or the same as another")
		default:
			entries[string(key)], err = appendElement(nil, c.Element.Fields[1], v.Interface())
		}
		if err != nil {
			return nil, fmt.Errorf("key %.60q: %w", fmt.Sprint(k), err)
		}
	}
	var value []byte
	for _, key := range slices.Sorted(maps.Keys(entries)) {
		value = append(append(append(value, nested.Present), key...), entries[key]...)
	}
	return append(value, nested.End), nil
}

func encodeStruct(c *nested.Codec, x reflect.Value) (value []byte, err error) {
	given := make([]any, len(c.Fields))
	seen := make([]bool, len(c.Fields))
	for k, v := range x.Seq2() {
		i := slices.IndexFunc(c.Fields, func(f *nested.Codec) bool { return types.FoldName(f.Name) == types.FoldName(k.String()) })
		if i < 0 || seen[i] {
			return nil, fmt.Errorf("the key %.60q names no field of the STRUCT, or the same as another key", k.String())
		}
		given[i], seen[i] = v.Interface(), true
	}
	for i, field := range c.Fields {
		if value, err = appendElement(value, field, given[i]); err != nil {
			return nil, fmt.Errorf("field %q: %w", field.Name, err)
		}
	}
	return value, nil
}

// listParameter makes a LIST of a slice, with the type that its Go type stands for.
func listParameter(value any) (sql.Parameter, error) {
	t, ok := typeFor(reflect.TypeOf(value), 0)
	if !ok {
		return sql.Parameter{}, fmt.Errorf("a %T has no SQL type; pass its text, and cast that", value)
	}
	v := vector.New(t)
	if err := appendValue(nested.For(t), v, value); err != nil || v.IsNull(0) {
		return sql.Parameter{Kind: sql.Null, Type: t}, err
	}
	return sql.Parameter{Kind: sql.String, Text: string(literal.Format(nil, v, 0)), Type: t}, nil
}

func typeFor(t reflect.Type, depth int) (_ types.Type, ok bool) {
	switch zero := reflect.Zero(t); {
	case depth >= types.MaxNesting:
		return types.Type{}, false
	case t == reflect.TypeFor[time.Time]():
		return types.Of(types.TimestampTZ), true
	case t == reflect.TypeFor[time.Duration]():
		return types.Of(types.Interval), true
	case t == reflect.TypeFor[[]byte]():
		return types.Of(types.Blob), true
	case t.Kind() == reflect.Pointer:
		return typeFor(t.Elem(), depth+1)
	case t.Kind() == reflect.Slice:
		element, ok := typeFor(t.Elem(), depth+1)
		return types.ListOf(element), ok
	case t.Kind() == reflect.Bool:
		return types.Of(types.Boolean), true
	case t.Kind() == reflect.String:
		return types.Of(types.Text), true
	case zero.CanInt():
		return types.Of(types.BigInt), true
	case zero.CanUint():
		return types.Of(types.UBigInt), true
	default:
		return types.Of(types.Double), zero.CanFloat()
	}
}

func codecsOf(columns []types.Column) (codecs []*nested.Codec) {
	for _, c := range columns {
		codecs = append(codecs, nested.For(c.Type))
	}
	return codecs
}
