package ingest

import (
	"bytes"
	"slices"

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
		l.quoted = l.column >= 0 && slices.Contains([]types.Kind{types.Text, types.Date}, s.rows.columns[l.column].Type.Kind)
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
