package ingest

import (
	"bytes"
	"slices"

	"github.com/scand-db/scand/internal/data/kernel"
)

// Most records of a CSV file are simple: they have the right number of fields and no escapes, and
// are surely rows. Those are split many at a time. Any other is left to splitter.split.

// splitSimple adds the next records to the stripe for as long as they are simple, and reports whether one was.
func (s *stripe) splitSimple(header []byte) bool {
	if s.padded || s.delimiter == s.quoteByte() || !s.startsRow() {
		return false
	}
	if s.enders == nil {
		record := append(bytes.Repeat([]byte{s.delimiter}, s.width-1), '\n')
		s.enders = bytes.Repeat(record, (stripeFields+s.width-1)/s.width)
	}
	before := len(s.fields)
	s.fields = slices.Grow(s.fields, len(s.enders)-before)
	room := s.fields[before:len(s.enders)]
	cut, n := s.cutSimple(room, s.enders[before:]), 0
	for ; n+s.width <= cut && s.startsRow(); n += s.width {
		record := room[n : n+s.width]
		last := &record[len(record)-1]
		next := int(last.end) + count(last.quoted)
		next += 1 + count(s.data[next] == '\r')
		if isBare(record) || bytes.Equal(s.data[s.at:next], header) {
			break
		}
		s.at = next
	}
	s.fields = s.fields[:before+n]
	s.ends.passed += n // each field has had a place at least
	return n > 0
}

func (s *splitter) startsRow() bool { return s.startsPlainly(s.data[s.at]) && s.data[s.at] != '#' }

// cutSimple fills fields from s.at on, for as long as each is followed by its ender within the
// finder's window. It returns how many that was.
func (s *splitter) cutSimple(fields []field, enders []byte) (n int) {
	places, start := s.window(), int32(s.at)
	for {
		cut := kernel.CutFields(boundsOf(fields[n:]), places, s.data, enders[n:], start)
		if cut > 0 {
			start = places[cut-1] + 1
		}
		n += cut
		places = places[cut:]
		if n == len(fields) || len(places) == 0 {
			return n
		}
		used := s.cutOne(&fields[n], places, enders[n], start)
		if used == 0 {
			return n
		}
		n++
		start, places = places[used-1]+1, places[used:]
	}
}

// window returns the places from s.at on, enough for a whole record unless that is long.
func (s *splitter) window() []int32 {
	s.prepare()
	if s.ends.end-s.at < maxWindow/4 && s.ends.end < len(s.data) {
		s.ends.search(s.at)
	}
	return s.ends.ahead(s.at)
}

// cutOne sets f to the field at start, which may be in quotes or end with CRLF. It returns how many
// places that takes with its ender, or 0 if it is not simple.
func (s *splitter) cutOne(f *field, places []int32, ender byte, start int32) (used int) {
	data, quote := s.data, s.quoteByte()
	*f = field{}
	f.start, f.end = start, places[0]
	if data[start] == quote && !s.unquoted {
		used = 1
		for used < len(places) && data[places[used]] != quote {
			used++
		}
		if s.backslash || used+1 >= len(places) || places[used+1] != places[used]+1 {
			return 0
		}
		f.start, f.end, f.quoted = start+1, places[used], true
		used++
	}
	switch end := places[used]; {
	case data[end] == ender:
		return used + 1
	case data[end] == '\r' && ender == '\n' && used+1 < len(places) && data[end+1] == '\n':
		return used + 2
	}
	return 0
}
