package ingest

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/ingest/locale"
)

// note records a guess about s, once however many passes make it.
func (s *source) note(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(s.notes, text) {
		s.notes = append(s.notes, text)
	}
}

// skipped counts what the chunks of a pass meet besides rows of data.
type skipped struct{ blank, keptBlank, headers, marks, comments, keptComments atomic.Int64 }

func (s *source) allNotes() []string {
	if s.encoding != "" {
		s.note("read as %s (--encoding)", s.encoding)
	}
	if n := s.skipped.blank.Load(); n > 0 && s.options.BlankRows == "" {
		s.note("skipped %s of nothing but delimiters (--blank-rows keep)", counted(n, "row"))
	}
	if n := s.skipped.keptBlank.Load(); n > 0 && s.options.BlankRows == "" {
		s.note("read %s of nothing but delimiters as NULLs (--blank-rows skip)", counted(n, "row"))
	}
	if n := s.skipped.headers.Load(); n > 0 {
		s.note("skipped %s of the header (--header skips only the first)", counted(n, "repeat"))
	}
	if n := s.skipped.marks.Load(); n > 0 {
		s.note("skipped %s at the start of a line, as in joined files (quotes keep one)", counted(n, "byte-order mark"))
	}
	if n := s.skipped.comments.Load(); n > 0 {
		s.note("skipped %s starting with # (--comment '' skips none)", counted(n, "comment"))
	}
	if n := s.skipped.keptComments.Load(); n > 0 && s.options.guessesComments() {
		s.note("loaded %s that may be a comment (--comment '#' skips them)", counted(n, "row"))
	}
	return s.notes
}

// gatherNotes gives each note once, with the files that it is about.
func gatherNotes(sources []*source) (notes []string) {
	files := subjects{names: map[string][]string{}}
	for _, s := range sources {
		files.add(s.name, s.allNotes())
	}
	for _, note := range files.notes {
		notes = append(notes, listed(files.names[note], 1)+": "+note)
	}
	return notes
}

// subjects has each note once, in order, with the names of what it is about.
type subjects struct {
	notes []string
	names map[string][]string // by note
}

func (s *subjects) add(name string, notes []string) {
	for _, note := range notes {
		if s.names[note] == nil {
			s.notes = append(s.notes, note)
		}
		s.names[note] = append(s.names[note], name)
	}
}

// listed joins the first few of some names.
func listed(names []string, most int) string {
	if len(names) <= most+1 {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
}

func listedColumns(names []string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = strconv.Quote(name)
	}
	return listed(quoted, 4)
}

func counted(n int64, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// noteConversions notes how the values of s are read, where that is not the plain way.
func (s *source) noteConversions(columns []types.Column, inferred []int) {
	about := subjects{names: map[string][]string{}}
	for column, c := range columns {
		own := s.notesOn(column, c.Type)
		if slices.Contains(inferred, column) {
			own = append(own, s.guesses[column].respellings(c.Type)...)
		}
		about.add(c.Name, own)
	}
	for _, note := range about.notes {
		s.note("in %s, %s", listedColumns(about.names[note]), note)
	}
	for _, null := range s.nulls {
		s.note("an unquoted %s is NULL in every column (--null '' reads it as text)", null)
	}
}

func (s *source) notesOn(column int, t types.Type) (notes []string) {
	g, r, o := &s.guesses[column], &s.converters[column], s.options
	seen := g.outcome().seen
	best, _ := g.ambiguous[whichMark].best()
	switch {
	case o.Decimal != 0 || !t.IsNumeric():
	case r.mark == locale.Comma:
		notes = append(notes, "the decimal mark is a comma (--decimal)")
	case seen&seenGrouped != 0:
		notes = append(notes, "thousands are separated and the decimal mark is a point (--decimal)")
	case r.mark == locale.Point && s.delimiter() == ';' && best != 1:
		notes = append(notes, "the decimal mark is a point (--decimal)")
	}
	if t.IsNumeric() && r.currency != "" {
		notes = append(notes, fmt.Sprintf("the sign %s is dropped (a VARCHAR column keeps it)", r.currency))
	}
	if r.dates.Order != o.Dates.Order {
		notes = append(notes, fmt.Sprintf("dates are in the order %s (--date-order)", r.dates.Order))
	}
	first := locale.UsualFirstYear
	if seen&seenShortYear != 0 && t.Kind != types.Text && o.Dates.FirstYear == 0 {
		notes = append(notes, fmt.Sprintf("years of two digits are from %d to %d (--first-year)", first, first+99))
	}
	for i, null := range usualNulls {
		switch {
		case g.nulls>>i&1 == 0 || t.Kind == types.JSON && null == "null" || slices.Contains(s.nulls, null):
		case t.Kind != types.Text:
			notes = append(notes, fmt.Sprintf("%s is NULL (--null '' reads it as text)", null))
		case null != "-" && s.format == CSV:
			notes = append(notes, fmt.Sprintf("%s is kept as text (--null '%[1]s' reads it as NULL)", null))
		}
	}
	return notes
}

// respellings tells which values an inferred type t prints otherwise, where that may matter.
func (g *guess) respellings(t types.Type) (notes []string) {
	const keeps = " (--type with VARCHAR keeps the text)"
	seen := g.outcome().seen
	if t.IsNumeric() && seen&seenBareExponent != 0 {
		notes = append(notes, "digits around an e are a number with an exponent"+keeps)
	}
	if t.IsNumeric() && g.versions.possible() {
		notes = append(notes, g.versions.first.quoted+" is a number, not a version, and loses its last zero"+keeps)
	}
	if t.Kind == types.Double && seen&seenLongDouble != 0 {
		notes = append(notes, "long numbers are DOUBLEs that were printed with extra digits (--type with DECIMAL keeps every digit)")
	}
	if t.Kind != types.Text && seen&seenVersionLike != 0 {
		notes = append(notes, g.codeLike.quoted+" is a date, not a version"+keeps)
	}
	return notes
}

// noteTextColumns notes why a column is text though most of its values in s are not.
func (s *source) noteTextColumns(columns []types.Column, inferred []int) {
	forgone := subjects{names: map[string][]string{}}
	for _, column := range inferred {
		g, name := &s.guesses[column], columns[column].Name
		all := g.outcome()
		switch {
		case columns[column].Type.Kind != types.Text:
		case all.seen&(seenCurrency|seenText) == seenCurrency:
			s.note("%q is VARCHAR, to keep the sign %s (--type with DECIMAL(18,2) drops it)", name, g.currency)
		case g.zoned:
			s.note("%q is VARCHAR, to keep the time zone of %s (--rich-types makes it TIMESTAMPTZ, and --to-utc TIMESTAMP)", name, g.firstText.quoted)
		case g.forgoneType() != "":
			forgone.add(name, []string{g.forgoneType()})
		case g.texts > 0 && !g.gaveUp && all.values >= 2*g.texts && all.seen&(seenYes|seenNo) == 0:
			s.note("%q is VARCHAR because of %s on line %d (--type, with --null or --rejects)", name, g.firstText.quoted, g.firstText.place)
		case all.seen&(seenDoubtful|seenText) == seenDoubtful:
			s.note("%q is VARCHAR, though %s could be a date (--date-order)", name, cmp.Or(g.ambiguous[whichOrder].first.quoted, g.codeLike.quoted))
		case all.seen&seenText == 0 && g.versions.likely(name):
			s.note("%q is VARCHAR, as %s could be a version (--type with DOUBLE reads numbers)", name, g.versions.first.quoted)
		case all.seen&seenText == 0 && (all.hasCodes() && all.seen&seenUnquoted != 0 || all.hasOddYears()):
			s.note("%q is VARCHAR, as %s could be a code (--type reads it as a number or a date)", name, g.codeLike.quoted)
		case g.texts == 0 && g.ambiguous[whichMark].values+g.ambiguous[whichOrder].values > 0 && all.seen&seenUnquoted != 0:
			s.note("%q is VARCHAR, as it is not sure how to read values like %s (--type, with --decimal or --date-order)",
				name, cmp.Or(g.ambiguous[whichOrder].first.quoted, g.ambiguous[whichMark].first.quoted))
		}
	}
	for _, t := range forgone.notes {
		s.note("kept %s as VARCHAR (--rich-types infers %s)", listedColumns(forgone.names[t]), t)
	}
}
