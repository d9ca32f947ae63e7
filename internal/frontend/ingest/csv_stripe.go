package ingest

import (
	"encoding/json"
	"slices"

	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/ingest/locale"
)

// stripe is a few records of a CSV file.
type stripe struct {
	splitter
	grid
	nulls       []string
	ignoreExtra bool
	sql         *sqlRules
	readers     map[int]*valueReader // by field
	enders      []byte               // what follows each field of a full stripe
}

// more is about the values of a column, not the records of the chunk.
func (s *stripe) more() bool { return s.grid.more() }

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
		return s.text(f), s.isNull(f)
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

// skipToUsualNull passes the values that are surely none of usualNulls.
func (s *stripe) skipToUsualNull() {
	for ; s.more(); s.position += s.width {
		if f := &s.fields[s.position]; f.doubled || f.start < f.end && startsNull[s.data[f.start]] {
			return
		}
	}
}

// offset returns where the last value starts.
func (s *stripe) offset() int { return int(s.fields[s.position-s.width].start) }

// appendTo parses the rest of a stripe into v. Runs of values in their ordinary
// spelling take a loop of their own type; the value that ends a run takes the long way.
func (s *stripe) appendTo(v *vector.Vector, r *converter) error {
	for {
		if len(s.nulls) == 0 && r.mark != locale.Comma && !s.sql.hasFormatFor(v.Type) {
			s.appendRun(v, s.data)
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
