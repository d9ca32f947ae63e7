package ingest

import (
	"encoding/json"
	"math"
	"slices"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/ingest/locale"
)

// stripeFields is how many fields are split before any is parsed: few enough that
// they and their text stay in the first-level cache.
const stripeFields = 1024

// stripe walks down one column of a few records. Parsing by column keeps branches
// predictable, and writes to one vector at a time.
type stripe struct {
	splitter
	spans       []vector.Span // scratch
	fields      []field       // record after record
	width       int           // fields in a record
	position    int           // of the next value in fields
	nulls       []string
	emptyIsNull bool // even in quotes
	ignoreExtra bool
	sql         *sqlRules
	readers     map[int]*valueReader // by field
}

func (s *stripe) more() bool { return s.position < len(s.fields) }

// next returns a value, which is valid until the next call.
func (s *stripe) next() (text []byte, null bool) {
	f := &s.fields[s.position]
	s.position += s.width
	if s.sql != nil {
		text = s.text(f)
		null = isAmong(text, s.nulls) || len(text) == 0 && (len(s.nulls) == 0 || f.missing)
		return text, null && (!f.quoted || s.sql.quotedNulls)
	}
	if f.quoted {
		return s.text(f), s.emptyIsNull && f.start == f.end
	}
	text = s.data[f.start:f.end]
	return text, len(text) == 0 || len(s.nulls) > 0 && isAmong(text, s.nulls)
}

// fitted takes s.fields and one more record. As DuckDB does, it drops an empty field too
// many, and may add those that the record lacks.
func (s *stripe) fitted(fields []field) []field {
	want, last := len(s.fields)+s.width, fields[len(fields)-1]
	if len(fields) == want+1 && last.start == last.end && !last.quoted {
		return fields[:want]
	}
	for s.sql.padRows && len(fields) < want {
		fields = append(fields, field{start: last.end, end: last.end, missing: true})
	}
	return fields
}

func isAmong(text []byte, words []string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return string(text) == word })
}

// offset returns where the last value starts.
func (s *stripe) offset() int { return int(s.fields[s.position-s.width].start) }

// appendTo parses the rest of a stripe into v. Runs of values in their ordinary
// spelling take a loop of their own type; the value that ends a run takes the long way.
func (s *stripe) appendTo(v *vector.Vector, r *converter) error {
	for {
		if len(s.nulls) == 0 && r.mark != locale.Comma && (s.sql == nil || s.sql.dateFormat == nil || v.Type.Kind != types.Date) {
			s.appendRun(v)
		}
		if !s.more() {
			return nil
		}
		var err error
		switch text, null := s.next(); {
		case null:
			v.AppendNull()
		case v.Type.IsNested() && isJSONContainer(text):
			err = s.appendJSON(v, r, text)
		default:
			err = r.append(v, text)
		}
		if err != nil {
			return err
		}
	}
}

func isJSONContainer(text []byte) bool {
	return len(text) > 0 && (text[0] == '[' || text[0] == '{') && json.Valid(text)
}

// appendJSON reads a nested value that is written as JSON, whose escapes a cast would misread.
func (s *stripe) appendJSON(v *vector.Vector, r *converter, text []byte) error {
	column := s.position % s.width
	if s.readers[column] == nil {
		s.readers[column] = newValueReader(nested.For(v.Type), r, s.ignoreExtra)
	}
	return s.readers[column].appendNested(v, text)
}

func (s *stripe) appendRun(v *vector.Vector) {
	switch t := v.Type; {
	case t.IsInteger():
		lo, hi := t.Range()
		if t.IsWide() {
			lo, hi = int128.From(0), int128.From(math.MaxInt64)
		}
		s.appendNumbers(v, 0, lo.Lo, hi.Lo)
	case t.Kind == types.Decimal:
		limit := int128.Pow10(min(t.Precision, types.NarrowDigits)).Lo - 1
		s.appendNumbers(v, t.Scale, -limit, limit)
	case t.Kind == types.Date:
		s.appendDates(v)
	case t.Kind == types.Text:
		s.appendTexts(v)
	}
}

// appendNumbers takes numbers that have just scale decimals and lie from lo to hi.
func (s *stripe) appendNumbers(v *vector.Vector, scale int, lo, hi int64) {
	i, ints := s.position, v.Ints
	for ; i < len(s.fields); i += s.width {
		f := &s.fields[i]
		n, ok := literal.ParseWord(s.data[f.start:], int(f.end-f.start), scale)
		if !ok {
			var decimals int
			n, decimals, ok = literal.ParseShort(s.data[f.start:f.end])
			ok = ok && decimals == scale
		}
		if !ok || n < lo || n > hi {
			break
		}
		ints = append(ints, n)
	}
	s.position = i
	extend(v, ints)
}

func (s *stripe) appendDates(v *vector.Vector) {
	i, ints := s.position, v.Ints
	for ; i < len(s.fields); i += s.width {
		f := &s.fields[i]
		days, ok := literal.ParseISODate(s.data[f.start:f.end])
		if !ok {
			break
		}
		ints = append(ints, days)
	}
	s.position = i
	extend(v, ints)
}

// extend gives v, which has no bounds, the values that were appended to its Ints.
func extend(v *vector.Vector, ints []int64) {
	if !v.IsWide() && !v.HasNulls() {
		v.Ints = ints
	}
	for _, n := range ints[len(v.Ints):] {
		v.AppendInt(n)
	}
}

func (s *stripe) appendTexts(v *vector.Vector) {
	i, spans := s.position, s.spans[:0]
	for ; i < len(s.fields); i += s.width {
		f := &s.fields[i]
		if f.doubled || f.start == f.end || f.end-f.start > types.MaxText {
			break
		}
		spans = append(spans, vector.MakeSpan(int(f.start), int(f.end-f.start)))
	}
	s.position, s.spans = i, spans
	v.AppendSpans(s.data, spans)
}
