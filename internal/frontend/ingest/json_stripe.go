package ingest

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// maxLabels bounds what a chunk remembers of keys, which may all differ.
const maxLabels = 2 * types.MaxColumns

// jsonStripe is a faster way to do what JSONRows.Append does, for a few objects at once. It
// gives no reason for refusing any, since those are then left to JSONRows.
type jsonStripe struct {
	grid
	rows   *JSONRows
	data   []byte // valid UTF-8
	values []span // for each field, the value as it is written
	blank  []field
	labels map[string]*label
	start  label // stands before the first of a record
}

// label is what stands before a value: a brace or a comma, a key and a colon, with any spaces.
type label struct {
	text   []byte
	column int    // or -1 if the value is left out
	quoted bool   // the column's ordinary values are strings
	next   *label // that followed it last time, and is likely to again
	// Some text starts with the label if its first words, under mask, equal words. None does if
	// the label is too long for that, or its value is left out.
	words, mask [labelWords]uint64
}

const labelWords = 4

func (l *label) setWords() {
	if len(l.text) > 8*labelWords || l.column < 0 {
		l.words[0] = 1
		return
	}
	for i, c := range l.text {
		l.words[i/8] |= uint64(c) << (i % 8 * 8)
		l.mask[i/8] |= 0xff << (i % 8 * 8)
	}
}

// labelAndWord is room for the words of a label, and for the first of its value.
type labelAndWord [8*labelWords + 8]byte

func (l *label) starts(text *labelAndWord) bool {
	word := binary.LittleEndian
	return (word.Uint64(text[:])&l.mask[0]^l.words[0])|(word.Uint64(text[8:])&l.mask[1]^l.words[1])|
		(word.Uint64(text[16:])&l.mask[2]^l.words[2])|(word.Uint64(text[24:])&l.mask[3]^l.words[3]) == 0
}

func newJSONStripe(rows *JSONRows, data []byte) *jsonStripe {
	return &jsonStripe{
		grid: grid{width: len(rows.columns)}, rows: rows, data: data,
		blank: slices.Repeat([]field{{missing: true}}, len(rows.columns)), labels: map[string]*label{},
	}
}

// splitSome sets the fields to those of the first few records, and returns how many they are.
// It stops at one that is not plainly an object of the table's columns.
func (s *jsonStripe) splitSome(records []span) (n int) {
	s.fields = s.fields[:0]
	for ; n < len(records) && len(s.fields) < stripeFields; n++ {
		before := len(s.fields)
		s.fields = append(s.fields, s.blank...)
		s.values = slices.Grow(s.values[:before], s.width)[:len(s.fields)]
		if !s.split(records[n], s.fields[before:], s.values[before:]) {
			s.fields = s.fields[:before]
			break
		}
	}
	return n
}

func (s *jsonStripe) split(record span, fields []field, values []span) bool {
	data, at, l := s.data[:record.end], record.start, &s.start
	for {
		at, l = splitExpected(s.data, span{at, record.end}, l, fields, values)
		if l != &s.start && at == len(data)-1 && data[at] == '}' {
			return true
		}
		if l.next == nil || !bytes.HasPrefix(data[at:], l.next.text) {
			if l != &s.start && string(data[skipSpace(data, at):]) == "}" {
				return true
			}
			if !s.learn(l, data[at:]) {
				return false
			}
		}
		l = l.next
		start := skipSpace(data, at+len(l.text))
		if l.column < 0 {
			at = locateValue(data, start, false, new(field))
			if _, err := s.rows.scanner.whole(data[start:at]); err != nil {
				return false
			}
			continue
		}
		f := &fields[l.column]
		if !f.missing {
			return false
		}
		f.missing = false
		at = locateValue(data, start, l.quoted, f)
		values[l.column] = span{start, at}
	}
}

// splitExpected does what split does, without a call, for as long as each label is the one that is
// expected and a run may take its value. It returns where it has stopped, and after which label.
func splitExpected(data []byte, rest span, last *label, fields []field, values []span) (int, *label) {
	for l := last.next; l != nil && rest.start+len(labelAndWord{}) <= len(data); l = l.next {
		text := (*labelAndWord)(data[rest.start : rest.start+len(labelAndWord{})])
		if !l.starts(text) {
			break
		}
		start := rest.start + len(l.text)
		first, second, quotes := data[start], data[start+1], count(l.quoted)
		if l.quoted && first != '"' || !l.quoted && (!literal.IsDigit(first) || kernel.Bit(first == '0')&kernel.Bit(literal.IsDigit(second)) != 0) {
			break
		}
		stops := &valueStops[quotes]
		end, found := start+quotes, uint64(0)
		for ; found == 0 && end+8 <= len(data); end += 8 {
			found = firstOfEither(binary.LittleEndian.Uint64(data[end:end+8]), stops[0], stops[1])
		}
		end += bits.TrailingZeros64(found)/8 - 8
		f := &fields[l.column]
		if found == 0 || end >= rest.end || data[end] == '\\' || !f.missing {
			break
		}
		f.start, f.end, f.quoted, f.missing = int32(start+quotes), int32(end), l.quoted, false
		rest.start, last = end+quotes, l
		values[l.column] = span{start, rest.start}
	}
	return rest.start, last
}

// valueStops has, in each byte of a word, what may end a bare value and a string.
var valueStops = [2][2]uint64{{',' * eachByte, '}' * eachByte}, {'"' * eachByte, '\\' * eachByte}}

// learn sets the label after last to the one that text starts with, and reports whether there is one.
func (s *jsonStripe) learn(last *label, text []byte) bool {
	scanner, lead := jsonScanner{data: text}, byte(',')
	if last == &s.start {
		lead = '{'
	}
	if !scanner.skip(lead) || !scanner.skip('"') {
		return false
	}
	key, err := scanner.string()
	if err != nil || !scanner.skip(':') {
		return false
	}
	text = text[:skipSpace(text, scanner.at)]
	l := s.labels[string(text)]
	if l == nil {
		l = &label{text: text, column: s.rows.columnOf(key)}
		if l.column < 0 && !s.rows.IgnoreExtra || len(s.labels) == maxLabels {
			return false
		}
		l.quoted = l.column >= 0 && slices.Contains([]types.Kind{types.Text, types.Date, types.Timestamp}, s.rows.columns[l.column].Type.Kind)
		l.setWords()
		s.labels[string(text)] = l
	}
	last.next = l
	return true
}

// locateValue returns the end of the value at start, without checking it. It marks f as quoted if
// that is a string without escapes, and leaves f empty unless a run may take it.
func locateValue(data []byte, start int, wantQuoted bool, f *field) (end int) {
	switch {
	case start == len(data):
		return start
	case data[start] == '"':
		end = findEither(data, start+1, '"', '\\')
		if end == len(data) || data[end] != '"' {
			return min(stringEnd(data, end)+1, len(data))
		}
		f.quoted = true
		if wantQuoted {
			f.start, f.end = int32(start+1), int32(end)
		}
		return end + 1
	case data[start] == '{' || data[start] == '[':
		end, _ = valueEnd(data, start)
		return end
	}
	end = findEither(data, start, ',', '}')
	if !wantQuoted && !hasLeadingZero(data[start:end]) {
		f.start, f.end = int32(start), int32(end)
	}
	return end
}

// hasLeadingZero holds for the numbers that a run would take although JSON has none such.
func hasLeadingZero(text []byte) bool {
	if len(text) > 0 && text[0] == '-' {
		text = text[1:]
	}
	return len(text) > 1 && text[0] == '0' && literal.IsDigit(text[1])
}

// appendTo adds all of the stripe's rows to dst and returns true, or else adds none.
func (s *jsonStripe) appendTo(dst *vector.Batch) bool {
	end := dst.Rows + len(s.fields)/s.width
	for i, v := range dst.Columns {
		if s.appendColumn(v, i) != nil || s.rows.columns[i].NotNull && lacksValue(v, dst.Rows, end) {
			dropPartialRow(dst)
			return false
		}
	}
	dst.Rows = end
	return true
}

func (s *jsonStripe) appendColumn(v *vector.Vector, column int) error {
	for s.position = column; s.more(); s.position += s.width {
		if len(s.rows.converters[column].nulls) == 0 {
			s.appendRun(v, s.data)
		}
		if !s.more() {
			break
		}
		if err := s.appendValue(v, column); err != nil {
			return err
		}
	}
	return nil
}

func (s *jsonStripe) appendValue(v *vector.Vector, column int) (err error) {
	f, value := s.fields[s.position], s.values[s.position]
	if f.missing && s.rows.columns[column].Default == "" {
		v.AppendNull()
		return nil
	}
	if f.missing {
		return s.rows.defaults.Extend(v, column, v.Len()+1)
	}
	m := member{kind: jsonString, quoted: s.data[value.start:value.end]}
	if f.quoted {
		m.text = m.quoted[1 : len(m.quoted)-1]
	} else if m, err = s.rows.scanner.whole(m.quoted); err != nil {
		return err
	}
	return s.rows.reader(column).append(v, m)
}
