package ingest

import (
	"bytes"

	"github.com/scand-db/scand/internal/data/jsontext"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
)

// This file has the types that are inferred only with Options.RichTypes. Without that, their
// values count as text, and guess.forgone remembers what they were.

// richEvidence returns what a value is that has no plain type, or seenText.
func (p *typeProber) richEvidence(text []byte) evidence {
	switch {
	case isUUIDShaped(text) && p.parses(types.UUID, text):
		return seenUUID
	case isTimeOfDay(text) && !hasNanoseconds(text) && p.parses(types.Time, text):
		return seenTime
	}
	return seenText
}

// isUUIDShaped wants the hyphens, since 32 digits alone may be a hash.
func isUUIDShaped(text []byte) bool {
	return len(text) == len("00000000-0000-0000-0000-000000000000") && text[8] == '-' && bytes.Count(text, []byte("-")) == 4
}

// isTimeOfDay wants 09:30, since 9:30 may be a score or a ratio.
func isTimeOfDay(text []byte) bool {
	return len(text) >= len("09:30") && literal.CountDigits(text) == 2 && text[2] == ':' && literal.CountDigits(text[3:]) == 2
}

// addRich counts a value that has no plain type, given its evidence.
func (p *typeProber) addRich(g *guess, seen evidence, text []byte, place int) {
	if p.options.RichTypes && seen != seenText {
		g.seen |= seen
		g.values++
		return
	}
	g.forgone |= seen
	g.addText(text, place)
}

// addNested counts a JSON object or array. An array whose values are all strings, all
// numbers or all truths is a list.
func (s *jsonInference) addNested(g *guess, text []byte, place int) {
	if !s.options.RichTypes || text[0] == '{' || g.seen&seenDocument != 0 {
		s.addRich(g, seenDocument, text, place)
		return
	}
	seen, elements := seenList, guess{tally: g.elements}
	for c := jsontext.Enter(text); seen == seenList && c.Next(); {
		switch m, err := s.arrays.whole(c.Value); {
		case err != nil || m.kind == jsonNested:
			seen = seenDocument
		case m.kind == jsonString:
			elements.seen |= seenText | seenQuoted
		case m.kind == jsonBare:
			s.addBare(&elements, m.text, place)
		}
	}
	g.elements = elements.tally
	s.addRich(g, seen, text, place)
}

// jsonType returns the type of a column that has JSON objects or arrays. Objects are JSON and
// not a STRUCT, so that a later load may bring new keys.
func jsonType(values, elements tally) types.Type {
	element := elements.result()
	mixed := elements.seen&seenUnquoted != 0 && element.Kind == types.Text
	if values.seen&anyValue != seenList || mixed || elements.seen == 0 {
		return types.Of(types.JSON)
	}
	return types.ListOf(element)
}

// forgoneType names the type that RichTypes would give a column of text, if it is another.
func (g *guess) forgoneType() string {
	all := g.outcome()
	all.seen = all.seen&^seenText | g.forgone
	switch t := all.result(); {
	case g.forgone&seenDocument != 0:
		return "JSON or a LIST"
	case g.forgone == 0 || t.Kind == types.Text:
		return ""
	default:
		return t.String()
	}
}
