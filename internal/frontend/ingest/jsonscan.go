package ingest

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/literal"
)

var errCutShort = errors.New("the JSON is cut short")

// jsonKind says what sort of value a member has.
type jsonKind uint8

const (
	jsonNull   jsonKind = iota
	jsonBare            // a number, true or false
	jsonString          // without its quotes and escapes
	jsonNested          // an object or an array, without spaces
)

// member is one value of a record. The values of an array have no key.
type member struct {
	key, text []byte
	quoted    []byte // a string as it is written
	kind      jsonKind
}

func (m member) asJSON() []byte {
	if m.kind == jsonString {
		return m.quoted
	}
	return m.text
}

// jsonScanner takes a record apart, and leaves numbers as text so that none is rounded.
type jsonScanner struct {
	data    []byte
	at      int
	members []member
	texts   []byte // those that differ from their spelling in data
	checked bool   // the records are known to be JSON, so nested values are taken as they are
}

// scan returns the members of record, which are valid until the next call, and
// whether they have keys.
func (s *jsonScanner) scan(record []byte) (members []member, keyed bool, err error) {
	s.data, s.at, s.members, s.texts = record, 0, s.members[:0], s.texts[:0]
	closing := byte(']')
	keyed = s.skip('{')
	if keyed {
		closing = '}'
	} else if !s.skip('[') {
		return nil, false, s.expected("a JSON object or array")
	}
	for !s.skip(closing) {
		if len(s.members) > 0 && !s.skip(',') {
			return nil, keyed, s.expected(fmt.Sprintf("a comma or %q", closing))
		}
		if s.checked && s.skip(closing) { // after a trailing comma
			break
		}
		if err := s.member(keyed); err != nil {
			return nil, keyed, err
		}
	}
	s.at = skipSpace(s.data, s.at)
	if s.at < len(s.data) {
		return nil, keyed, s.expected("the end of the record")
	}
	return s.members, keyed, nil
}

func (s *jsonScanner) member(keyed bool) (err error) {
	var m member
	if keyed {
		if !s.skip('"') {
			return s.expected("a key in double quotes")
		}
		if m.key, err = s.string(); err != nil {
			return err
		}
		if !s.skip(':') {
			return s.expected("a colon")
		}
	}
	if err = s.value(&m); err != nil && keyed {
		return &columnError{string(m.key), err}
	}
	s.members = append(s.members, m)
	return err
}

// whole is scan for a text that is any one value.
func (s *jsonScanner) whole(text []byte) (m member, err error) {
	s.data, s.at, s.texts = text, 0, s.texts[:0]
	if err := s.value(&m); err != nil {
		return m, err
	}
	s.at = skipSpace(s.data, s.at)
	if s.at < len(s.data) {
		return m, s.expected("the end of the value")
	}
	return m, nil
}

func (s *jsonScanner) value(m *member) (err error) {
	if s.skip('"') {
		start := s.at - 1
		m.text, err = s.string()
		m.kind, m.quoted = jsonString, s.data[start:s.at]
		return err
	}
	if s.at < len(s.data) && (s.data[s.at] == '{' || s.data[s.at] == '[') {
		m.kind = jsonNested
		m.text, err = s.nested()
		return err
	}
	m.text = s.data[s.at:bareEnd(s.data, s.at)]
	switch string(m.text) {
	case "null":
	case "true", "false", "NaN", "Infinity", "-Infinity": // Python writes the last three
		m.kind = jsonBare
	default:
		if x, ok := parseNumeral(m.text); !ok || x.sign == '+' {
			return s.expected("a JSON value")
		}
		m.kind = jsonBare
	}
	s.at += len(m.text)
	return nil
}

func (s *jsonScanner) nested() ([]byte, error) {
	end, whole := valueEnd(s.data, s.at)
	if !whole {
		return nil, errCutShort
	}
	if s.checked {
		text := s.data[s.at:end]
		s.at = end
		return text, nil
	}
	start, compact := len(s.texts), bytes.NewBuffer(s.texts)
	if err := json.Compact(compact, s.data[s.at:end]); err != nil {
		return nil, fmt.Errorf("the JSON is malformed: %w", err)
	}
	s.texts, s.at = compact.Bytes(), end
	return s.texts[start:], checkUTF8(s.texts[start:])
}

// string reads the rest of a string whose opening quote has been read.
func (s *jsonScanner) string() ([]byte, error) {
	end := stringEnd(s.data, s.at)
	if end == len(s.data) {
		return nil, errCutShort
	}
	text := s.data[s.at:end]
	s.at = end + 1
	if err := checkUTF8(text); err != nil || bytes.IndexByte(text, '\\') < 0 {
		return text, err
	}
	start := len(s.texts)
	for {
		plain, rest, found := bytes.Cut(text, []byte{'\\'})
		s.texts = append(s.texts, plain...)
		if !found {
			return s.texts[start:], nil
		}
		r, size := unescape(rest)
		if size == 0 {
			return nil, fmt.Errorf(`the escape at %s is not a character`, literal.Quote(text[len(plain):]))
		}
		s.texts, text = utf8.AppendRune(s.texts, r), rest[size:]
	}
}

// unescape reads what follows a backslash. The size is 0 if that is no character.
func unescape(text []byte) (r rune, size int) {
	if i := bytes.IndexByte([]byte(`"\/bfnrt`), text[0]); i >= 0 {
		return rune("\"\\/\b\f\n\r\t"[i]), 1
	}
	r, ok := codeUnit(text, "u")
	if !ok {
		return 0, 0
	}
	if !utf16.IsSurrogate(r) {
		return r, len("u0000")
	}
	low, _ := codeUnit(text[len("u0000"):], `\u`)
	r = utf16.DecodeRune(r, low)
	if r == utf8.RuneError {
		return 0, 0
	}
	return r, len(`u0000\u0000`)
}

func codeUnit(text []byte, prefix string) (rune, bool) {
	digits, ok := bytes.CutPrefix(text, []byte(prefix))
	if !ok || len(digits) < 4 {
		return 0, false
	}
	n, err := strconv.ParseUint(string(digits[:4]), 16, 16)
	return rune(n), err == nil
}

// skip passes any spaces, and then c if it is next.
func (s *jsonScanner) skip(c byte) bool {
	s.at = skipSpace(s.data, s.at)
	if s.at == len(s.data) || s.data[s.at] != c {
		return false
	}
	s.at++
	return true
}

func (s *jsonScanner) expected(what string) error {
	if s.at == len(s.data) {
		return errCutShort
	}
	return fmt.Errorf("expected %s, found %s", what, literal.Quote(s.data[s.at:]))
}

func isJSONSpace(c byte) bool { return c <= ' ' && (c == ' ' || c == '\t' || isBreak(c)) }

func skipSpace(data []byte, at int) int {
	for at < len(data) && isJSONSpace(data[at]) {
		at++
	}
	return at
}

func bareEnd(data []byte, at int) int {
	for at < len(data) && data[at] != ',' && data[at] != '}' && data[at] != ']' && !isJSONSpace(data[at]) {
		at++
	}
	return at
}

// stringEnd returns the offset of the quote that ends a string, or len(data).
func stringEnd(data []byte, at int) int {
	for ; at < len(data); at += len(`\"`) {
		at = kernel.FindEither(data, at, '"', '\\')
		if at == len(data) || data[at] == '"' {
			return at
		}
	}
	return len(data)
}

// valueEnd returns the offset after the value at start, by its brackets and quotes
// alone, and whether data holds its end.
func valueEnd(data []byte, start int) (end int, whole bool) {
	if c := data[start]; c != '{' && c != '[' && c != '"' {
		end = bareEnd(data, start+1)
		return end, end < len(data)
	}
	for at, depth := start, 0; at < len(data); at++ {
		switch data[at] {
		case '"':
			at = stringEnd(data, at+1)
		case '{', '[':
			depth++
		case '}', ']':
			depth--
		}
		if depth == 0 && at < len(data) {
			return at + 1, true
		}
	}
	return len(data), false
}

func checkUTF8(text []byte) error {
	if utf8.Valid(text) {
		return nil
	}
	return fmt.Errorf("%s is %w", literal.Quote(text), errNotUTF8)
}
