package layout

import (
	"slices"

	"github.com/scand-db/scand/internal/data/types"
)

// section is a part that a footer of the fourth version may have.
type section struct {
	isIn  func(*Footer) bool
	write func(*footerWriter, *Footer)
	read  func(*footerReader, *Footer)
}

// sections are stored in this order, and each one's position is its bit in the footer.
var sections = []section{
	{
		func(f *Footer) bool { return len(f.Summaries) > 0 },
		func(w *footerWriter, f *Footer) { w.summaries(f.Summaries) },
		func(r *footerReader, f *Footer) { f.Summaries = r.summaries(len(f.Columns)) },
	},
	{
		func(f *Footer) bool { return types.HasColumnIDs(f.Columns) },
		func(w *footerWriter, f *Footer) { w.ids(f.Columns) },
		func(r *footerReader, f *Footer) { r.ids(f.Columns) },
	},
	{(*Footer).hasReferences, (*footerWriter).references, (*footerReader).references},
	{(*Footer).hasNgrams, (*footerWriter).ngrams, (*footerReader).ngrams},
}

// thirdVersionSections is how many of the sections the third version has too.
const thirdVersionSections = 2

// Version returns the earliest format that can hold the extent, which is the one it is stored in.
func (f *Footer) Version() int {
	switch {
	case f.extended || slices.ContainsFunc(sections[thirdVersionSections:], func(s section) bool { return s.isIn(f) }):
		return fourthVersion
	case len(f.Summaries) > 0:
		return thirdVersion
	case len(f.Order) > 0 || len(f.dimensions) > 0:
		return secondVersion
	}
	return firstVersion
}

// IsExtended reports whether the extent is in a format that has the codecs of [Encoder.Extended].
func (f *Footer) IsExtended() bool { return f.Version() >= fourthVersion }

func (w *footerWriter) sections(f *Footer) {
	present := 0
	for i, s := range sections {
		if s.isIn(f) {
			present |= 1 << i
		}
	}
	if f.IsExtended() {
		w.number(present)
	}
	for _, s := range sections {
		if s.isIn(f) {
			s.write(w, f)
		}
	}
}

func (r *footerReader) sections(f *Footer) {
	present := r.Count(1<<len(sections) - 1)
	for i, s := range sections {
		if present>>i&1 != 0 && r.Err() == nil {
			s.read(r, f)
		}
	}
}
