package ingest

import (
	"bytes"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/ingest/locale"
)

// This file tells a decimal comma from a list of two numbers, such as 1,2.

// listEvidence returns what speaks against a list in n, which was read with a decimal comma as x.
func listEvidence(n locale.Number, x numeral) evidence {
	switch {
	case x.sign != 0 || x.scientific || n.Separators > 0 || n.Currency != "" || len(x.fraction) > 1 && x.fraction[0] == '0':
		return seenNoList
	case len(x.whole) > len(x.fraction) || len(x.whole) == len(x.fraction) && bytes.Compare(x.whole, x.fraction) >= 0:
		return seenUnsorted
	}
	return 0
}

// readsComma reports whether the values of a numeric column in s fit only a decimal comma.
func (s *source) readsComma(column int, t types.Type) bool {
	leaders, first := s.guesses[column].polls[whichMark].leaders()
	return s.raises(column, whichMark, t) && leaders == 1<<first && marks[first] == locale.Comma
}

// mayBeLists reports whether a column that reads with a decimal comma could hold lists. Among
// semicolons, where that comma is the custom, it takes several values that are all in order.
func (s *source) mayBeLists(column int) bool {
	all := s.guesses[column].outcome()
	return all.seen&seenNoList == 0 && (s.delimiter() != ';' || all.seen&seenUnsorted == 0 && all.values > 1)
}

// keepLists leaves "1,2" text in a file whose other numbers have decimal points.
func (s *source) keepLists(columns []types.Column, inferred []int) {
	if s.agreed(whichMark, columns) != 0 {
		return
	}
	for _, column := range inferred {
		if s.readsComma(column, columns[column].Type) && (s.delimiter() == ',' || s.mayBeLists(column)) {
			s.guesses[column].seen |= seenText
			columns[column].Type = types.Of(types.Text)
		}
	}
}

// provesComma reports whether a file with some delimiter has a decimal comma that cannot be a list's.
func (j *job) provesComma(delimiter byte, inferred []int) bool {
	for _, s := range j.sources {
		for column, c := range j.table.columns {
			if s.delimiter() == delimiter && s.readsComma(column, c.Type) && (!slices.Contains(inferred, column) || !s.mayBeLists(column)) {
				return true
			}
		}
	}
	return false
}
