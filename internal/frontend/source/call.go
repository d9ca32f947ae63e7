package source

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
)

// Call is a call of a table function. Its arguments are constants.
type Call struct {
	Name    string
	Args    []*expr.Expr
	Options *Options
}

// paths returns the one argument of a function that reads files.
func (c Call) paths() (patterns []string, _ error) {
	if len(c.Args) == 1 {
		patterns, _ = textsOf(c.Args[0])
	}
	if len(patterns) == 0 {
		return nil, fmt.Errorf("%s takes a path or a list of paths, and then options with names", c.Name)
	}
	return patterns, nil
}

// Options is the named arguments of a call, or the options of COPY. Each method takes one
// out, which may go by any of several names. Check then tells what was wrong or left over.
type Options struct {
	// Zone is the session's, as the type TIMESTAMPTZ has it.
	Zone string

	values map[string]*expr.Expr
	known  []string
	err    error
}

// Set adds a constant. Its name is in lower case.
func (o *Options) Set(name string, value *expr.Expr) error {
	if o.values[name] != nil {
		return fmt.Errorf("the option %s is given twice", name)
	}
	if o.values == nil {
		o.values = map[string]*expr.Expr{}
	}
	o.values[name] = value
	return nil
}

// Fail notes an error for Check, unless there is one.
func (o *Options) Fail(format string, args ...any) {
	if o.err == nil {
		o.err = fmt.Errorf(format, args...)
	}
}

// Check returns the first error, or names an option that nothing has asked for.
func (o *Options) Check(of string) error {
	switch {
	case o.err != nil || len(o.values) == 0:
		return o.err
	case len(o.known) == 0:
		return fmt.Errorf("%s takes no options", of)
	}
	left := slices.Sorted(maps.Keys(o.values))
	return fmt.Errorf("the option %s of %s is not supported; it takes %s", left[0], of, strings.Join(slices.Compact(slices.Sorted(slices.Values(o.known))), ", "))
}

// Take returns an option as it was given, or nil.
func (o *Options) Take(names ...string) (value *expr.Expr) {
	o.known = append(o.known, names[0])
	for _, name := range names {
		given := o.values[name]
		delete(o.values, name)
		switch {
		case given == nil:
		case value != nil:
			o.Fail("the option %s is given twice", names[0])
		case given.IsNull():
			o.Fail("the option %s cannot be NULL", name)
		default:
			value = given
		}
	}
	return value
}

// as returns an option after a cast, and whether it was given.
func (o *Options) as(kind types.Kind, names []string) (types.Value, bool) {
	given := o.Take(names...)
	if given == nil {
		return types.Value{}, false
	}
	value, err := castConstant(given, types.Of(kind))
	if err != nil || given.Type.IsNested() {
		o.Fail("the option %s must be of type %s", names[0], types.Of(kind))
		return types.Value{}, false
	}
	return value, true
}

func castConstant(e *expr.Expr, t types.Type) (types.Value, error) {
	e, err := expr.NewCast(expr.Cast, e, t)
	if err == nil {
		e, err = expr.Evaluate(context.Background(), e) // a cast of one value is quick
	}
	if err != nil {
		return types.Value{}, err
	}
	return *e.Value, nil
}

// Bool returns an option, and whether it was given.
func (o *Options) Bool(names ...string) (value, given bool) {
	v, given := o.as(types.Boolean, names)
	return v.Int.Lo != 0, given
}

// Int returns an option, and whether it was given.
func (o *Options) Int(names ...string) (value int64, given bool) {
	v, given := o.as(types.BigInt, names)
	return v.Int.Lo, given
}

// Text returns an option, and whether it was given.
func (o *Options) Text(names ...string) (value string, given bool) {
	v, given := o.as(types.Text, names)
	return v.Text, given
}

// Texts returns an option that is text or a list of texts, or nil.
func (o *Options) Texts(names ...string) []string {
	given := o.Take(names...)
	if given == nil {
		return nil
	}
	texts, ok := textsOf(given)
	if !ok {
		o.Fail("the option %s must be text or a list of texts", names[0])
	}
	return texts
}

func textsOf(e *expr.Expr) (texts []string, ok bool) {
	switch text := types.Of(types.Text); {
	case e.IsNull():
		return nil, false
	case e.Type == text:
		return []string{e.Value.Text}, true
	case e.Type != types.ListOf(text):
		return nil, false
	}
	list := nested.For(e.Type)
	for item := range list.Elements([]byte(e.Value.Text)) {
		if nested.IsNull(item) {
			return nil, false
		}
		texts = append(texts, string(list.Element.Bytes(item)))
	}
	return texts, true
}

// Columns returns an option such as {a: 'INTEGER', b: 'DATE'}, or nil.
func (o *Options) Columns(names ...string) (columns []types.Column) {
	given := o.Take(names...)
	if given == nil {
		return nil
	}
	if given.Type.Kind != types.Struct {
		o.Fail("the option %s must be a struct of the names of types, as in {id: 'BIGINT'}", names[0])
		return nil
	}
	fields := nested.For(given.Type)
	for i, field := range fields.Fields {
		name := fields.Field([]byte(given.Value.Text), i)
		if field.Type.Kind != types.Text || nested.IsNull(name) {
			o.Fail("in the option %s, the type of %q must be text", names[0], field.Name)
			return nil
		}
		columns = append(columns, types.Column{Name: field.Name, Type: o.Type(string(field.Bytes(name)))})
	}
	return columns
}

// Type returns the type that the text of an option names.
func (o *Options) Type(name string) types.Type {
	t, err := sql.ParseType(name)
	if err != nil {
		o.Fail("%q is not a supported type", name)
	}
	return t
}
