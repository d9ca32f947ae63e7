package aggregates

import (
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// digest is what one group keeps of its values, within a bound.
type digest interface {
	// add takes in a value that is not NULL, weight times.
	add(v *vector.Vector, row int, weight int64)
	// merge takes in what appendPartial gave, and reports whether that is well formed.
	merge(partial []byte) bool
	appendPartial(dst []byte) []byte
	appendResult(dst *vector.Vector) error
	footprint() int
}

// bounded is a state with a digest for each group that has had a value. The partial form of any other is empty.
type bounded struct {
	result  types.Type
	start   func() digest
	digests []digest
	bytes   int // of the digests
	encoded []byte
}

// take returns a group's digest, which no longer counts in bytes.
func (s *bounded) take(g int64) digest {
	if s.digests[g] == nil {
		s.digests[g] = s.start()
	} else {
		s.bytes -= s.digests[g].footprint()
	}
	return s.digests[g]
}

func (s *bounded) Add(rows *Rows, v *vector.Vector) error {
	s.digests = grown(s.digests, rows.groups)
	for i, g := range rows.ids {
		if v.IsNull(i) {
			continue
		}
		d := s.take(g)
		d.add(v, i, rows.weight(i))
		if err := s.put(d); err != nil {
			return err
		}
	}
	return nil
}

// maxDigestBytes stops a digest of long values early, since it could not be exported.
const maxDigestBytes = 8 * types.MaxText

// put counts a digest that has been taken.
func (s *bounded) put(d digest) error {
	size := d.footprint()
	s.bytes += size
	if size > maxDigestBytes {
		return errTooLong
	}
	return nil
}

func (s *bounded) Merge(rows *Rows, v *vector.Vector) error {
	s.digests = grown(s.digests, rows.groups)
	for i, g := range rows.ids {
		if v.IsNull(i) || len(v.Text(i)) == 0 {
			continue
		}
		d := s.take(g)
		if !d.merge(v.Text(i)) {
			return errPartial
		}
		if err := s.put(d); err != nil {
			return err
		}
	}
	return nil
}

func (s *bounded) Export(dst *vector.Vector, from, to int) error {
	s.digests = grown(s.digests, to)
	dst.Reset(types.Of(types.Text))
	for _, d := range s.digests[from:to] {
		s.encoded = s.encoded[:0]
		if d != nil {
			s.bytes -= d.footprint()
			s.encoded = d.appendPartial(s.encoded)
			s.bytes += d.footprint()
		}
		if err := appendBytes(dst, s.encoded); err != nil {
			return err
		}
	}
	return nil
}

func (s *bounded) Result(dst *vector.Vector, from, to int) error {
	s.digests = grown(s.digests, to)
	dst.Reset(s.result)
	for _, d := range s.digests[from:to] {
		if d == nil {
			dst.AppendNull()
		} else if err := d.appendResult(dst); err != nil {
			return err
		}
	}
	return nil
}

func (s *bounded) Reset() {
	clear(s.digests)
	s.digests, s.bytes = s.digests[:0], 0
}

func (s *bounded) Footprint() int { return 16*len(s.digests) + s.bytes }
