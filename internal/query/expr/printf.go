package expr

import (
	"bytes"
	"errors"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
)

// This file reads the templates of format and printf. A field of either becomes a conversion specification.

func init() {
	addFunctions("Text", map[Op]*operator{
		"format": {typing: fillsTemplate, prepare: prepareTemplate("{}", (*template).braces),
			usage: "format(template, x, …)", doc: "The template with a value for each [field](#templates), such as `{}` or `{:>8,.2f}`"},
		"printf": {typing: fillsTemplate, prepare: prepareTemplate("%", (*template).percent),
			usage: "printf(template, x, …)", doc: "The template with a value for each [field](#templates), such as `%s` or `%8.2f`"},
	})
}

var fillsTemplate = typing{
	least: 1, most: unlimited,
	convert: func(args []*Expr) (err error) {
		if !promotes(args[0], varchar) {
			return errMismatch
		}
		for i, arg := range args {
			t := printedAs(arg.Type)
			if arg.origin == whole {
				t = huge
			}
			if i == 0 {
				t = varchar
			}
			if args[i], err = Convert(arg, t); err != nil {
				return err
			}
		}
		return nil
	},
	result: func(args []*Expr) (types.Type, bool) {
		for _, arg := range args {
			if arg.Type != printedAs(arg.Type) {
				return varchar, false
			}
		}
		return varchar, args[0].Type == varchar
	},
}

func printedAs(t types.Type) types.Type {
	switch {
	case t.IsInteger() || t == boolean:
		return t
	case t.IsNumeric():
		return double
	}
	return varchar
}

var (
	errField      = errors.New("a field of the template is not valid, or not supported")
	errFewValues  = errors.New("the template has more fields than there are values")
	errNumbering  = errors.New("either all fields of the template are numbered, or none")
	errLoneBraces = errors.New("a brace that is no part of a field is written twice")
)

// template is the rest of a template that is being read.
type template struct {
	rest     []byte
	next     int // the value for a field without a number
	numbered bool
}

// fieldReader reads what follows a special character that is not doubled. It returns the position of a value.
type fieldReader func(t *template, special byte) (int, fieldSpec, error)

func prepareTemplate(specials string, read fieldReader) func(*node) {
	return func(n *node) {
		var t template
		fill := func(dst []byte, row int) ([]byte, error) {
			t = template{rest: n.arg(0).Text(row)}
			for limit := len(dst) + types.MaxText; len(dst) <= limit; {
				at := bytes.IndexAny(t.rest, specials)
				if at < 0 {
					return append(dst, t.rest...), nil
				}
				special := t.rest[at]
				dst, t.rest = append(dst, t.rest[:at]...), t.rest[at+1:]
				if t.take(string(special)) != 0 {
					dst = append(dst, special)
					continue
				}
				value, spec, err := read(&t, special)
				if err != nil {
					return dst, err
				}
				if value+1 >= len(n.args) {
					return dst, errFewValues
				}
				if dst, err = spec.append(dst, n.arg(value+1), row); err != nil {
					return dst, err
				}
			}
			return dst, errLongText
		}
		n.run = func() { n.fillTextChecked(fill) }
	}
}

// take reads the next byte if it is one of some, and else returns 0.
func (t *template) take(some string) byte {
	if len(t.rest) == 0 || strings.IndexByte(some, t.rest[0]) < 0 {
		return 0
	}
	c := t.rest[0]
	t.rest = t.rest[1:]
	return c
}

// number returns -1 if no digit follows. A number that is too large for any use stays small enough to add to.
func (t *template) number() int {
	n := -1
	for len(t.rest) > 0 && isDigit(t.rest[0]) {
		n = min(max(n, 0)*10+int(t.rest[0]-'0'), types.MaxText+1)
		t.rest = t.rest[1:]
	}
	return n
}

// braces reads {[position][:[[fill]align][sign][#][0][width][separator][.precision][verb]]}.
func (t *template) braces(special byte) (int, fieldSpec, error) {
	s := fieldSpec{fill: ' ', precision: -1}
	if special == '}' {
		return 0, s, errLoneBraces
	}
	value := t.number()
	if value >= 0 {
		t.numbered = true
	} else {
		value = t.next
		t.next++
	}
	if t.numbered && t.next > 0 {
		return 0, s, errNumbering
	}
	if t.take(":") != 0 {
		t.readBracedSpec(&s)
	}
	if t.take("}") == 0 {
		return 0, s, errField
	}
	return value, s, nil
}

func (t *template) readBracedSpec(s *fieldSpec) {
	const alignments = "<>^="
	if len(t.rest) > 1 && strings.IndexByte(alignments, t.rest[1]) >= 0 && t.rest[0] < 0x80 && t.rest[0] != '{' && t.rest[0] != '}' {
		s.fill, t.rest = t.rest[0], t.rest[1:]
	}
	s.align = t.take(alignments)
	s.sign = t.take("+- ")
	s.separator = t.take(",_'")
	if s.separator == 0 && len(t.rest) > 1 && t.take("t") != 0 && t.rest[0] < 0x80 {
		s.separator, t.rest = t.rest[0], t.rest[1:]
	}
	s.prefixed = t.take("#") != 0
	if t.take("0") != 0 {
		s.fill, s.align = '0', '='
	}
	s.width = t.number()
	if s.separator == 0 {
		s.separator = t.take(",_")
	}
	if len(t.rest) > 1 && isDigit(t.rest[1]) && t.take(".") != 0 {
		s.precision = t.number()
	}
	s.verb = t.take("sdbBoxXeEfFgG")
}

// percent reads %[flags][width][.precision][l | ll]verb.
func (t *template) percent(byte) (int, fieldSpec, error) {
	s := fieldSpec{fill: ' ', align: '>', precision: -1, ofPrintf: true}
	for flag := t.take("-+ #0,_'"); flag != 0; flag = t.take("-+ #0,_'") {
		switch flag {
		case '-':
			s.align = '<'
		case '+', ' ':
			s.sign = max(s.sign, flag)
		case '#':
			s.prefixed = true
		case '0':
			s.fill = '0'
		default:
			s.separator = flag
		}
	}
	s.width = t.number()
	if t.take(".") != 0 {
		s.precision = t.number()
		if s.precision < 0 {
			s.separator, s.precision = '.', 0
		}
	}
	t.take("l")
	t.take("l")
	s.verb = t.take("sdiucboxXeEfFgG")
	if s.verb == 0 {
		return 0, s, errField
	}
	t.next++
	return t.next - 1, s, nil
}
