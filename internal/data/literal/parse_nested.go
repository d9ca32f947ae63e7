package literal

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// This file reads the text of nested values. Each level splits its text at the commas that
// lie outside quotes and brackets, and hands the items to the level below.

var errUnclosed = errors.New("a quote or a bracket is not closed")

func appendNested(v *vector.Vector, text []byte, exact bool) error {
	return parseNested(v, text, exact, false)
}

// AppendLenient is Append for a nested type, in which an element that is no value of its type becomes NULL.
func AppendLenient(v *vector.Vector, text []byte) error { return parseNested(v, text, false, true) }

func parseNested(v *vector.Vector, text []byte, exact, lenient bool) error {
	s := nestedTexts.Get().(*nestedText)
	defer s.release()
	s.exact, s.lenient = exact, lenient
	value, err := s.parse(s.buffer[:0], s.codec(v.Type), text)
	if err == nil && len(value) > types.MaxText {
		err = nested.ErrTooLarge
	}
	if err != nil {
		return fmt.Errorf("%w: %w", mismatch(text, v.Type, ""), err)
	}
	s.buffer = value
	v.AppendText(value)
	return nil
}

func trimSpace(text []byte) []byte { return bytes.Trim(text, " \t\n\v\f\r") }

// inside returns what lies between a pair of brackets that enclose text.
func inside(text []byte, brackets string) (_ []byte, ok bool) {
	text = trimSpace(text)
	if len(text) < 2 || text[0] != brackets[0] || text[len(text)-1] != brackets[1] {
		return nil, false
	}
	return trimSpace(text[1 : len(text)-1]), true
}

func (s *nestedText) parse(dst []byte, c *nested.Codec, text []byte) ([]byte, error) {
	if items, ok := inside(text, "()"); ok && c.Type.Kind == types.Struct {
		return s.parseTuple(dst, c, items)
	}
	brackets := bracketsOf(c)
	items, ok := inside(text, brackets)
	switch {
	case !ok:
		return nil, fmt.Errorf("expected %c…%c", brackets[0], brackets[1])
	case c.Type.Kind == types.Struct:
		return s.parseStruct(dst, c, items)
	}
	start := len(dst)
	err := eachItem(items, brackets[1], func(item []byte) (err error) {
		if c.Type.Kind == types.Map {
			dst, err = s.parseEntry(dst, c.Element, item)
		} else {
			dst, err = s.parseItem(dst, c.Element, item, c.Element.Type.Kind != types.JSON) // a list shows JSON without quotes
		}
		return err
	})
	if err == nil && c.Type.Kind == types.Map {
		err = c.CheckKeys(dst[start:])
	}
	return append(dst, nested.End), err
}

func (s *nestedText) parseEntry(dst []byte, entry *nested.Codec, item []byte) ([]byte, error) {
	key, value, err := cutPair(item, '=')
	if err != nil {
		return nil, err
	}
	if dst, err = s.parseElement(append(dst, nested.Present), entry.Fields[0], key); err != nil {
		return nil, err
	}
	return s.parseElement(dst, entry.Fields[1], value)
}

func (s *nestedText) parseTuple(dst []byte, c *nested.Codec, items []byte) ([]byte, error) {
	fields := c.Fields
	err := eachItem(bytes.TrimSuffix(items, []byte(",")), ')', func(item []byte) (err error) {
		if len(fields) == 0 {
			return errors.New("it has too many fields")
		}
		dst, err = s.parseElement(dst, fields[0], item)
		fields = fields[1:]
		return err
	})
	for range fields {
		dst = append(dst, nested.Null)
	}
	return dst, err
}

func (s *nestedText) parseStruct(dst []byte, c *nested.Codec, items []byte) ([]byte, error) {
	values := make([][]byte, len(c.Fields))
	err := eachItem(items, '}', func(item []byte) error {
		key, value, err := cutPair(item, ':')
		if err != nil {
			return err
		}
		name := unquoted(key)
		i := slices.IndexFunc(c.Fields, func(field *nested.Codec) bool { return field.Name == string(name) })
		if i < 0 {
			return fmt.Errorf("there is no field %s", Quote(name))
		}
		values[i] = value
		return nil
	})
	for i := 0; i < len(values) && err == nil; i++ {
		if values[i] == nil {
			dst = append(dst, nested.Null)
		} else {
			dst, err = s.parseElement(dst, c.Fields[i], values[i])
		}
	}
	return dst, err
}

func (s *nestedText) parseElement(dst []byte, c *nested.Codec, item []byte) ([]byte, error) {
	return s.parseItem(dst, c, item, true)
}

func (s *nestedText) parseItem(dst []byte, c *nested.Codec, item []byte, mayBeQuoted bool) ([]byte, error) {
	if len(dst) > types.MaxText {
		return nil, nested.ErrTooLarge
	}
	item = trimSpace(item)
	if IsWord(item, "null") {
		return append(dst, nested.Null), nil
	}
	if mayBeQuoted && (c.Type.Kind != types.JSON || bytes.IndexAny(item, `'"`) == 0) {
		item = unquoted(item)
	}
	longer, err := s.parsePresent(dst, c, item)
	if err != nil && s.lenient && !errors.Is(err, nested.ErrTooLarge) {
		return append(dst, nested.Null), nil
	}
	return longer, err
}

func (s *nestedText) parsePresent(dst []byte, c *nested.Codec, item []byte) ([]byte, error) {
	if c.Type.IsNested() {
		return s.parse(append(dst, nested.Present), c, item)
	}
	s.leaf.Reset(c.Type)
	if err := appendParsed(&s.leaf, item, s.exact); err != nil {
		return nil, err
	}
	return nested.Append(dst, &s.leaf, 0), nil
}

// eachItem visits what commas separate. The bracket that ends the items may not stand among them.
func eachItem(items []byte, closer byte, visit func(item []byte) error) error {
	for more := len(items) != 0; more; {
		n := indexOutside(items, ',', closer)
		if n < 0 || n < len(items) && items[n] == closer {
			return errUnclosed
		}
		if err := visit(items[:n]); err != nil {
			return err
		}
		more, items = n < len(items), items[min(n+1, len(items)):]
	}
	return nil
}

func cutPair(item []byte, separator byte) (key, value []byte, err error) {
	n := indexOutside(item, separator, separator)
	if n < 0 || n == len(item) {
		return nil, nil, fmt.Errorf("%s has no %q", Quote(item), separator)
	}
	return trimSpace(item[:n]), item[n+1:], nil
}

// indexOutside returns where a or b first stands outside quotes and brackets, or else len(text).
// It returns -1 if it meets a quote or a bracket that is not closed.
func indexOutside(text []byte, a, b byte) int {
	for i := 0; i < len(text); {
		if text[i] == a || text[i] == b {
			return i
		}
		n := groupLength(text[i:])
		if n < 0 {
			return -1
		}
		i += n
	}
	return len(text)
}

func isQuote(c byte) bool { return c == '\'' || c == '"' }

var closers = [256]byte{'[': ']', '{': '}', '(': ')'}

// groupLength measures what starts text: all up to the closing quote or bracket, a quote
// after a backslash, or one byte. It returns -1 if nothing closes it.
func groupLength(text []byte) int {
	open := make([]byte, 0, 16)
	var quote byte
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\' && i+1 < len(text) && (quote != 0 || isQuote(text[i+1])):
			i++
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case isQuote(c):
			quote = c
		case closers[c] != 0:
			open = append(open, closers[c])
		case len(open) != 0 && c == open[len(open)-1]:
			open = open[:len(open)-1]
		}
		if quote == 0 && len(open) == 0 {
			return i + 1
		}
	}
	return -1
}

// unquoted removes quotes and escapes from an item, but for those in brackets.
func unquoted(item []byte) []byte {
	if !bytes.ContainsAny(item, `'"`) || closers[item[0]] != 0 && groupLength(item) == len(item) {
		return item
	}
	text := make([]byte, 0, len(item))
	for len(item) != 0 {
		group := item[:max(1, groupLength(item))]
		item = item[len(group):]
		switch {
		case len(group) > 1 && isQuote(group[0]):
			text = appendUnescaped(text, group[1:len(group)-1])
		case len(group) > 1 && group[0] == '\\':
			text = append(text, group[1])
		default:
			text = append(text, group...)
		}
	}
	return text
}

func appendUnescaped(dst, text []byte) []byte {
	for i := 0; i < len(text); i++ {
		if text[i] == '\\' && i+1 < len(text) {
			i++
		}
		dst = append(dst, text[i])
	}
	return dst
}
