package decompress

import (
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

// A filter often leaves rows that have few of a dictionary's entries. They are then coded in a
// dictionary of only those, so that neither decoding nor what is done for each entry meets the others.

// Finding the entries takes about as long for rowsPerSubsetEntry rows as decoding one entry does.
const rowsPerSubsetEntry = 4

// subset is some entries of a dictionary of text.
type subset struct {
	dictionary vector.Dictionary
	codes      []int32 // by the whole dictionary's code, or -1; empty if there is no subset
	members    []int32
}

// Expect says that the rows that are decoded next are those of mask, a bitmap over the whole
// block. Their text may then be coded in a dictionary that lacks the other Entries.
func (b *Block) Expect(mask vector.Bitmap) error {
	r, isDictionary := b.body.(*dictionaryReader)
	if err := b.checkMask(mask); err != nil || !isDictionary || !isText(b.typ) || r.count < leastEntries {
		return err
	}
	r.subset.codes = r.subset.codes[:0]
	rows := mask.Count()
	if rows == 0 || 2*rows > r.rows || rows > rowsPerSubsetEntry*r.count || r.picksEntries(rows) {
		return nil
	}
	r.wanted = r.wanted.Empty(r.count)
	for sel := mask.Next(0, r.rows, vector.Size); sel.Count > 0; sel = mask.Next(sel.To, r.rows, vector.Size) {
		if err := r.want(sel); err != nil {
			return err
		}
	}
	if 2*r.wanted.Count() > r.count {
		return nil
	}
	return r.loadSubset()
}

// loadSubset takes the wanted entries.
func (r *dictionaryReader) loadSubset() error {
	s := &r.subset
	s.members = r.wanted.AppendRows(s.members[:0])
	if r.loaded {
		s.dictionary.Values.Gather(&r.dictionary.Values, s.members)
	} else {
		// The buffer of the whole dictionary is free, and has been reserved.
		if err := r.inner.Decode(&r.dictionary.Values, r.wanted.Next(0, r.count, r.count)); err != nil {
			return err
		}
		s.dictionary.Values.Reset(r.typ)
		s.dictionary.Values.Spans = append(s.dictionary.Values.Spans, r.dictionary.Values.Spans...)
		s.dictionary.Values.Borrow(r.dictionary.Values.Data)
	}
	if len(s.dictionary.Values.Spans) != len(s.members) {
		return errCode
	}
	s.dictionary.Renew()
	s.codes = vector.Sized(s.codes, r.count)
	kernel.Fill(s.codes, -1)
	for code, member := range s.members {
		s.codes[member] = int32(code)
	}
	return nil
}

// decodeInSubset reports whether there is a subset, and it has the entries of all the rows.
func (r *dictionaryReader) decodeInSubset(dst *vector.Vector, sel vector.Selection) bool {
	s := &r.subset
	if len(s.codes) == 0 {
		return false
	}
	dst.ResizeCoded(&s.dictionary, sel.Count)
	dst.SetBounds(0, int64(len(s.members)-1))
	r.stream.Decode(dst.Ints, sel)
	return kernel.Lookup(dst.Ints, dst.Ints, 0, s.codes)
}
