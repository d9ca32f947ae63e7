package decompress

import (
	"sort"

	"github.com/scand-db/scand/internal/data/vector"
)

// entriesPerSearch is about how many entries are decoded in the time that a range is found in.
const entriesPerSearch = 1 << 10

// TextRange is the texts from From up to To, in the order of their bytes. An empty To sets no end.
type TextRange struct{ From, To string }

// Ranges filters text by binary search of a dictionary, which decodes a few dozen entries.
// The zero value is ready for use, on one goroutine.
type Ranges struct {
	entry   vector.Vector
	picked  [1]uint64
	entries vector.Bitmap
	inside  vector.Bitmap
}

// Keep clears from mask the rows of b that are NULL, and those in none of some ranges or, if
// negated, those in any. It reports whether the block was one to search, and otherwise clears nothing.
func (s *Ranges) Keep(b *Block, mask vector.Bitmap, ranges []TextRange, negated bool) (bool, error) {
	r, isDictionary := b.body.(*dictionaryReader)
	if err := b.checkMask(mask); err != nil || !isDictionary || !isText(b.typ) || r.count < entriesPerSearch*len(ranges) {
		return false, err
	}
	s.entries = s.entries.Empty(r.count)
	for _, x := range ranges {
		if err := s.addEntries(r, x); err != nil {
			return false, err
		}
	}
	mask.AndNot(b.nulls)
	if !negated {
		r.keepEntries(mask, s.entries)
		return true, nil
	}
	s.inside = append(s.inside[:0], mask...)
	r.keepEntries(s.inside, s.entries)
	mask.AndNot(s.inside)
	return true, nil
}

func (s *Ranges) addEntries(r *dictionaryReader, x TextRange) error {
	first, err := s.search(r, x.From)
	end := r.count
	if x.To != "" && err == nil {
		end, err = s.search(r, x.To)
	}
	s.inside = s.inside.Full(r.count)
	s.inside.ClearRange(0, first)
	s.inside.ClearRange(end, r.count)
	for w, word := range s.inside {
		s.entries[w] |= word
	}
	return err
}

// search returns the number of entries that come before text.
func (s *Ranges) search(r *dictionaryReader, text string) (_ int, err error) {
	return sort.Search(r.count, func(code int) bool {
		if r.loaded {
			return string(r.dictionary.Values.Text(code)) >= text
		}
		from := code &^ 63
		s.picked[0] = 1 << (code - from)
		if err == nil {
			err = r.inner.Decode(&s.entry, vector.Selection{From: from, To: min(from+64, r.count), Mask: s.picked[:], Count: 1})
		}
		return err != nil || string(s.entry.Text(0)) >= text
	}), err
}
