package expr

import (
	"errors"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
)

const (
	structPack  Op = "struct"       // of a NULL of its type, and then its fields
	structField Op = "struct_field" // of a struct and a position
)

func init() {
	addOperators(map[Op]*operator{
		structPack:  {typing: typing{least: 2, most: unlimited, result: packedType}, mode: nullAware, prepare: preparePack},
		structField: {typing: typing{least: 2, most: 2, result: fieldType}, prepare: prepareField},
	})
	addFunctions("Structs", map[Op]*operator{
		"row":               {typing: arity(1, unlimited), rewrite: rewriteRow, usage: "row(x, …)", doc: "A struct whose fields have no names, as `(x, …)` is"},
		"struct_pack":       {typing: arity(1, 1), rewrite: rewriteStructConcat, usage: "struct_pack(name := x, …)", doc: "A struct, as `{'name': x, …}` is"},
		"struct_insert":     {typing: arity(2, 2), rewrite: rewriteStructConcat, usage: "struct_insert(s, name := x, …)", doc: "The struct with more fields"},
		"struct_update":     {typing: arity(2, 2), rewrite: rewriteStructConcat, usage: "struct_update(s, name := x, …)", doc: "The struct with some fields replaced or added"},
		"struct_concat":     {typing: arity(1, unlimited), rewrite: rewriteStructConcat, usage: "struct_concat(s, …)", doc: "A struct with the fields of all"},
		"struct_extract":    {typing: arity(2, 2), rewrite: rewriteStructExtract, usage: "struct_extract(s, name)", doc: "A field, as `s.name` is. A row takes a position"},
		"struct_extract_at": {typing: arity(2, 2), rewrite: rewriteStructExtract, usage: "struct_extract_at(s, n)", doc: "The nth field"},
		"struct_keys":       {typing: arity(1, 1), rewrite: rewriteStructKeys, usage: "struct_keys(s)", doc: "A list of the names of the fields"},
		"struct_values":     {typing: arity(1, 1), rewrite: rewriteStructValues, usage: "struct_values(s)", doc: "A row of the fields"},
	})
}

// FirstField returns the position from which the arguments of a function are named fields,
// which the caller replaces by one Struct. It is -1 for other functions.
func (op Op) FirstField() int {
	switch op {
	case "struct_pack":
		return 0
	case "struct_insert", "struct_update":
		return 1
	}
	return -1
}

// Struct returns the struct of some values. The names of a row's are empty.
func Struct(names []string, values []*Expr) (*Expr, error) {
	fields := make([]types.Column, len(values))
	for i, value := range values {
		fields[i] = types.Column{Name: names[i], Type: openType(value)}
	}
	open := types.StructOf(fields...)
	t := closed(open)
	if err := t.Validate(); err != nil {
		return nil, err
	}
	if bytes, ok := encodeConstants(values); ok {
		return leaveOpen(open, given(NewConst(t, types.TextValue(string(bytes)))))
	}
	return leaveOpen(open, applied(structPack, append([]*Expr{nullOf(t)}, values...)...))
}

func packedType(args []*Expr) (types.Type, bool) {
	fits := func(field types.Column, value *Expr) bool { return field.Type == value.Type }
	return args[0].Type, isStruct(args[0]) && slices.EqualFunc(args[0].Type.Members(), args[1:], fits)
}

func preparePack(n *node) {
	n.run = func() {
		n.fillText(func(dst []byte, row int) []byte { return n.appendValues(dst, n.args[1:], row) })
	}
}

// appendValues appends a row of some arguments, as elements.
func (n *node) appendValues(dst []byte, args []*node, row int) []byte {
	for _, arg := range args {
		if n.isOverfull(dst) {
			break
		}
		dst = nested.Append(dst, arg.value, row)
	}
	return dst
}

func fieldType(args []*Expr) (types.Type, bool) {
	fields := args[0].Type.Members()
	if at, ok := positionIn(args[1], len(fields)); ok {
		return fields[at].Type, isStruct(args[0])
	}
	return hole, false
}

func prepareField(n *node) {
	c, at := n.codec(0), int(n.Args[1].Value.Int.Lo)
	n.run = func() {
		n.fillElements(c.Fields[at], func(row int) []byte { return c.Field(n.arg(0).Text(row), at) })
	}
}

func fieldAt(s *Expr, at int) (*Expr, error) {
	if s.Op == structPack {
		return asValue(s.Args[1+at]), nil
	}
	return leaveOpen(openType(s).Members()[at].Type, applied(structField, s, BigInt(int64(at))))
}

// asValue makes a literal that has been put in a struct a value of its type.
func asValue(e *Expr) *Expr {
	if e.origin == partial || isUntypedNull(e) {
		return e
	}
	return e.from(declared)
}

// Fields returns the names and the values of a struct's fields.
func Fields(s *Expr) (names []string, values []*Expr, err error) {
	if !isStruct(s) {
		return nil, nil, fmt.Errorf("only a STRUCT has fields, and this is %s", s.Type)
	}
	for i, field := range s.Type.Members() {
		value, err := fieldAt(s, i)
		if err != nil {
			return nil, nil, err
		}
		names, values = append(names, field.Name), append(values, value)
	}
	return names, values, nil
}

// HasFields reports whether x is a struct, a map or a JSON document.
func HasFields(x *Expr) bool { return isStruct(x) || isMap(x) || x.Type.Kind == types.JSON }

// Field returns x.name.
func Field(x *Expr, name string) (*Expr, error) {
	if !HasFields(x) {
		return nil, fmt.Errorf("%s has no field %q: it is not a STRUCT, a MAP or JSON", x.Type, name)
	}
	return Call(listExtract, x, String(name))
}

func rewriteRow(_ Op, args []*Expr) (*Expr, error) { return Struct(make([]string, len(args)), args) }

func rewriteStructExtract(op Op, args []*Expr) (*Expr, error) {
	s, key := args[0], args[1]
	fields := s.Type.Members()
	switch {
	case isUntypedNull(s):
		return s, nil
	case !isStruct(s):
		return nil, errMismatch
	case key.Op != Const || key.IsNull():
		return nil, errors.New("a field of a STRUCT must be named by a constant")
	case op == "struct_extract_at" || s.Type.IsTuple():
		at := key.Value.Int
		if !key.Type.IsInteger() || !at.IsInt64() || at.Lo < 1 || at.Lo > int64(len(fields)) {
			return nil, fmt.Errorf("the fields of %s are numbered from 1 to %d", s.Type, len(fields))
		}
		return fieldAt(s, int(at.Lo-1))
	case key.Type != varchar:
		return nil, fmt.Errorf("the fields of %s are taken by name", s.Type)
	}
	at := types.FindColumn(fields, key.Value.Text)
	if at < 0 {
		return nil, fmt.Errorf("%s has no field %q", s.Type, key.Value.Text)
	}
	return fieldAt(s, at)
}

func rewriteStructConcat(op Op, args []*Expr) (*Expr, error) {
	if len(args) == 1 && isStruct(args[0]) {
		return args[0], nil
	}
	var names []string
	var values []*Expr
	var replaceable []types.Column
	if op == "struct_update" {
		replaceable = args[0].Type.Members()
	}
	for _, s := range args {
		moreNames, more, err := Fields(s)
		if err != nil {
			return nil, err
		}
		for i, name := range moreNames {
			if at := types.FindColumn(replaceable, name); at >= 0 && at < len(names) {
				names[at], values[at] = name, more[i]
			} else {
				names, values = append(names, name), append(values, more[i])
			}
		}
	}
	return Struct(names, values)
}

func rewriteStructKeys(_ Op, args []*Expr) (*Expr, error) {
	if !isStruct(args[0]) || args[0].Type.IsTuple() {
		return nil, errMismatch
	}
	var names []term
	for _, field := range args[0].Type.Members() {
		names = append(names, given(String(field.Name)))
	}
	return unlessNull(args[0], call(listValue, names...))()
}

func rewriteStructValues(_ Op, args []*Expr) (*Expr, error) {
	if !isStruct(args[0]) {
		return nil, errMismatch
	}
	fields := args[0].Type.Members()
	for i := range fields {
		fields[i].Name = ""
	}
	return Convert(args[0], types.StructOf(fields...))
}

// unlessNull is result, or NULL where x is.
func unlessNull(x *Expr, result term) term {
	return call(Case, call(IsNotNull, given(x)), result, given(Null()))
}
