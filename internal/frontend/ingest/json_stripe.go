package ingest

import (
	"bytes"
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
	values []span // for each field that has no bounds of its own, the value as it is written
	blank  []field
	// labels starts with the one that stands before the first of a record. expected has them as the kernel takes them.
	labels   []label
	expected []kernel.Label
	byText   map[string]int
}

// label is what stands before a value: a brace or a comma, a key and a colon, with any spaces.
type label struct {
	text   []byte
	column int  // or -1 if the value is left out
	quoted bool // the column's ordinary values are strings
	next   int  // the label that followed it last time and is likely to again, or 0
}

func newJSONStripe(rows *JSONRows, data []byte) *jsonStripe {
	return &jsonStripe{
		grid: grid{width: len(rows.columns)}, rows: rows, data: data, blank: slices.Repeat([]field{{missing: true}}, len(rows.columns)),
		labels: []label{{}}, expected: []kernel.Label{{Next: -1}}, byText: map[string]int{},
	}
}

// flagsOf returns the third word of a field, as the kernels see it.
func flagsOf(f field) int32 { return boundsOf([]field{f})[2] }

var missingFlags = flagsOf(field{missing: true})

// forKernel returns l with the quote of its value. It has no text if the kernel cannot take it.
func (l *label) forKernel() kernel.Label {
	k := kernel.Label{Field: int32(l.column), Flags: flagsOf(field{quoted: l.quoted}), Next: -1}
	if length := len(l.text) + count(l.quoted); length <= len(k.Text) && l.column >= 0 {
		k.Text[length-1] = '"'
		copy(k.Text[:], l.text)
		k.Length = int32(length)
	}
	return k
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
	data, at, last := s.data[:record.end], record.start, 0
	for {
		at, last = kernel.CutMembers(boundsOf(fields), missingFlags, s.data, at, record.end, s.expected, last)
		if last != 0 && string(data[skipSpace(data, at):]) == "}" {
			return true
		}
		if next := s.labels[last].next; (next == 0 || !bytes.HasPrefix(data[at:], s.labels[next].text)) && !s.learn(last, data[at:]) {
			return false
		}
		last = s.labels[last].next
		l := &s.labels[last]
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
func (s *jsonStripe) learn(last int, text []byte) bool {
	scanner, lead := jsonScanner{data: text}, byte(',')
	if last == 0 {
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
	next := s.byText[string(text)]
	if next == 0 {
		l := label{text: text, column: s.rows.columnOf(key)}
		if l.column < 0 && !s.rows.IgnoreExtra || len(s.byText) == maxLabels {
			return false
		}
		l.quoted = l.column >= 0 && slices.Contains([]types.Kind{types.Text, types.Date, types.Timestamp}, s.rows.columns[l.column].Type.Kind)
		next = len(s.labels)
		s.labels, s.expected = append(s.labels, l), append(s.expected, l.forKernel())
		s.byText[string(text)] = next
	}
	s.labels[last].next, s.expected[last].Next = next, -1
	if s.expected[next].Length > 0 {
		s.expected[last].Next = int32(next)
	}
	return true
}

// locateValue returns the end of the value at start, without checking it. It marks f as quoted if
// that is a string without escapes, and leaves f empty unless a run may take it.
func locateValue(data []byte, start int, wantQuoted bool, f *field) (end int) {
	switch {
	case start == len(data):
		return start
	case data[start] == '"':
		end = kernel.FindEither(data, start+1, '"', '\\')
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
	end = kernel.FindEither(data, start, ',', '}')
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
	if f.end > 0 {
		value = span{int(f.start) - count(f.quoted), int(f.end) + count(f.quoted)}
	}
	m := member{kind: jsonString, quoted: s.data[value.start:value.end]}
	if f.quoted {
		m.text = m.quoted[1 : len(m.quoted)-1]
	} else if m, err = s.rows.scanner.whole(m.quoted); err != nil {
		return err
	}
	return s.rows.reader(column).append(v, m)
}
