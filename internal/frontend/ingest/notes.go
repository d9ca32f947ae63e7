package ingest

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
)

// note records a guess about s, once however many passes make it.
func (s *source) note(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(s.notes, text) {
		s.notes = append(s.notes, text)
	}
}

// skipped counts what the chunks of a pass meet besides rows of data.
type skipped struct{ blank, keptBlank, headers, marks, comments, keptComments atomic.Int64 }

func (k *skipped) reset() {
	k.blank.Store(0)
	k.keptBlank.Store(0)
	k.headers.Store(0)
	k.marks.Store(0)
	k.comments.Store(0)
	k.keptComments.Store(0)
}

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
	files := map[string][]string{}
	for _, s := range sources {
		for _, note := range s.allNotes() {
			files[note] = append(files[note], s.name)
			if len(files[note]) == 1 {
				notes = append(notes, note)
			}
		}
	}
	for i, note := range notes {
		notes[i] = listed(files[note], 1) + ": " + note
	}
	return notes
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
