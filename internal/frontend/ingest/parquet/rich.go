package parquet

import (
	"errors"
	"fmt"
	"time"

	"github.com/parquet-go/parquet-go/format"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// A column has two types. Its basic one is what load gives it by default: a wider number in
// place of a narrow one, and text in place of whatever else the first release lacked.
// Its rich one is the closest that there is.

// richOf returns the rich meaning of a leaf, given its basic one.
func richOf(e *format.SchemaElement, basic logical, binaryAsText bool) logical {
	physical, rich := e.Type.V, basic
	integral := physical == format.Int32 || physical == format.Int64
	switch a := annotationOf(e).(type) {
	case *format.NullType:
		rich.sql = types.Of(types.Integer)
	case *format.JsonType:
		if basic.isString {
			return as(types.JSON, appendString)
		}
	case *format.UUIDType:
		if physical == format.FixedLenByteArray && !basic.binary {
			return as(types.UUID, func(dst *vector.Vector, p *physicalValues, i int) error {
				dst.AppendInt128(literal.UUIDValue([16]byte(p.bytes(i))))
				return nil
			})
		}
	case *format.TimeType:
		if integral {
			return clockTime(nanosIn(a.Unit))
		}
	case *format.TimestampType:
		if integral && a.IsAdjustedToUTC {
			rich.sql = types.Of(types.TimestampTZ)
		}
	case *format.IntType:
		if kind := integerKinds[*a]; integral && kind != 0 && (physical == format.Int64) == (a.BitWidth == 64) {
			return integer(kind, a.IsSigned)
		}
	}
	switch {
	case basic.sql.Kind == types.Double && physical != format.Double:
		rich.sql = types.Of(types.Real)
	case basic.binary && binaryAsText:
		return logical{sql: types.Of(types.Text), convert: appendString, isString: true}
	case basic.binary:
		return as(types.Blob, appendBlob)
	}
	return rich
}

var integerKinds = map[format.IntType]types.Kind{
	{BitWidth: 8, IsSigned: true}: types.TinyInt, {BitWidth: 16, IsSigned: true}: types.SmallInt,
	{BitWidth: 8}: types.UTinyInt, {BitWidth: 16}: types.USmallInt, {BitWidth: 32}: types.UInteger, {BitWidth: 64}: types.UBigInt,
}

func integer(kind types.Kind, signed bool) logical {
	lo, hi := types.Of(kind).Range()
	return as(kind, func(dst *vector.Vector, p *physicalValues, i int) error {
		n := p.ints[i]
		if kind == types.UBigInt {
			dst.AppendInt128(int128.Int{Lo: n})
			return nil
		}
		if !signed {
			n = int64(uint32(n))
		}
		if n < lo.Lo || n > hi.Lo {
			return fmt.Errorf("%d is beyond the range of %s", n, dst.Type)
		}
		dst.AppendInt(n)
		return nil
	})
}

var errNotTime = errors.New("it is not a time of day")

// clockTime is for a count of units since midnight, each of so many nanoseconds.
func clockTime(unit int64) logical {
	if unit == 1 {
		return logical{sql: types.Of(types.Time), instant: func(p *physicalValues, i int) (int64, int64) { return splitNanos(p.ints[i]) }}
	}
	return as(types.Time, func(dst *vector.Vector, p *physicalValues, i int) error {
		if n := p.ints[i]; n < 0 || n > int64(24*time.Hour)/unit {
			return errNotTime
		}
		dst.AppendInt(p.ints[i] * unit / 1e3)
		return nil
	})
}

// checkInstant refuses the microseconds of an instant that are beyond their type.
func checkInstant(t types.Type, micros int64) error {
	if t.Kind == types.Time && (micros < 0 || micros > calendar.MicrosPerDay) {
		return errNotTime
	}
	return nil
}

func appendBlob(dst *vector.Vector, p *physicalValues, i int) error {
	if len(p.bytes(i)) > types.MaxText {
		return fmt.Errorf("it is longer than %d bytes", types.MaxText)
	}
	dst.AppendText(p.bytes(i))
	return nil
}

// fieldType returns the rich type of n with its repeats, or false if it is beyond the limits of types.
func (n *node) fieldType() (types.Type, bool) {
	t, ok := n.valueType()
	if n.repetition == format.Repeated {
		return listOf(t, ok)
	}
	return t, ok
}

func listOf(element types.Type, ok bool) (types.Type, bool) {
	if !ok {
		return element, false
	}
	return valid(types.ListOf(element))
}

func valid(t types.Type) (types.Type, bool) { return t, t.Validate() == nil }

// valueType is fieldType for one value of n. It gives a map its codec.
func (n *node) valueType() (types.Type, bool) {
	fields := n.children
	switch {
	case n.children == nil:
		return n.logical.sql, true
	case n.isMap:
		fields = n.children[0].children
	case n.isList && wrapsElement(n):
		return listOf(n.children[0].children[0].fieldType())
	case n.isList:
		return n.children[0].fieldType()
	}
	var members []types.Column
	for _, child := range fields {
		t, ok := child.fieldType()
		if !ok || types.ValidateName(child.name) != nil || len(fields) > types.MaxFields {
			return t, false
		}
		members = append(members, types.Column{Name: child.name, Type: t})
	}
	if !n.isMap {
		return valid(types.StructOf(distinctlyNamed(members)...))
	}
	t, ok := valid(types.MapOf(members[0].Type, members[1].Type))
	if ok {
		n.codec = nested.For(t)
	}
	return t, ok
}

// distinctlyNamed numbers the columns whose names differ only in case from an earlier one's.
func distinctlyNamed(columns []types.Column) []types.Column {
	uses := map[string]int{}
	for i, c := range columns {
		own := types.FoldName(c.Name)
		for uses[types.FoldName(columns[i].Name)] > 0 {
			columns[i].Name = fmt.Sprintf("%s_%d", c.Name, uses[own])
			uses[own]++
		}
		uses[types.FoldName(columns[i].Name)]++
	}
	return columns
}

// packRow is appendRow for a LIST, a STRUCT or a MAP.
func (a *assembler) packRow(dst *vector.Vector) error {
	a.text = a.text[:0]
	switch err := a.packField(a.root); {
	case err != nil:
		return err
	case nested.IsNull(a.text):
		dst.AppendNull()
	case len(a.text) > types.MaxText:
		return nested.ErrTooLarge
	default:
		dst.AppendText(nested.Value(a.text))
	}
	return nil
}

func (a *assembler) packField(n *node) error {
	if n.repetition == format.Repeated {
		return a.packList(n, a.packValue)
	}
	if absent, err := a.absent(n); absent || err != nil {
		a.text = append(a.text, nested.Null)
		return err
	}
	return a.packValue(n)
}

func (a *assembler) packList(n *node, each func(*node) error) error {
	a.text = append(a.text, nested.Present)
	err := a.eachRepeat(n, "", each)
	a.text = append(a.text, nested.End)
	return err
}

// packValue appends a value of n that is known to be there.
func (a *assembler) packValue(n *node) error {
	switch start := len(a.text); {
	case len(a.text) > types.MaxText:
		return nested.ErrTooLarge
	case n.children == nil:
		values, row, err := a.firstLeaf(n).next()
		if err == nil {
			a.text = nested.Append(a.text, values, row)
		}
		return err
	case n.isMap:
		if err := a.packList(n.children[0], a.packStruct); err != nil {
			return err
		}
		return n.codec.CheckKeys(nested.Value(a.text[start:]))
	case n.isList && wrapsElement(n):
		return a.packList(n.children[0], func(wrapper *node) error { return a.packField(wrapper.children[0]) })
	case n.isList:
		return a.packField(n.children[0])
	}
	return a.packStruct(n)
}

func (a *assembler) packStruct(n *node) error {
	a.text = append(a.text, nested.Present)
	for _, child := range n.children {
		if err := a.packField(child); err != nil {
			return err
		}
	}
	return nil
}
