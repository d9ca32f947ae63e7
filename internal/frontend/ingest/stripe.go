package ingest

import (
	"slices"

	"github.com/scand-db/scand/internal/data/vector"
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
}

func (s *stripe) more() bool { return s.position < len(s.fields) }

// next returns a value, which is valid until the next call.
func (s *stripe) next() (text []byte, null bool) {
	f := &s.fields[s.position]
	s.position += s.width
	if f.quoted {
		return s.text(f), s.emptyIsNull && f.start == f.end
	}
	text = s.data[f.start:f.end]
	return text, len(text) == 0 || len(s.nulls) > 0 && s.spellsNull(text)
}

func (s *stripe) spellsNull(text []byte) bool {
	return isAmong(text, s.nulls)
}

func isAmong(text []byte, words []string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return string(text) == word })
}

// offset returns where the last value starts.
func (s *stripe) offset() int { return int(s.fields[s.position-s.width].start) }
