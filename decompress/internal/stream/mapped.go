package stream

import (
	"github.com/scand-db/scand/decompress/internal/cost"
	"github.com/scand-db/scand/internal/data/vector"
)

// mapped holds values that the codes of the reference all but determine, as a visit does
// the visitor's country. It has one value for each code, and the rows that have another.
//
//	┌───────────┬────────────────────────┬─────────┐
//	│ codes: uv │ table: stream of codes │ Patches │
//	└───────────┴────────────────────────┴─────────┘
type mapped struct {
	lookup  lookup
	patches Patches
}

// lookup is the values of a table at the codes of a reference.
type lookup struct {
	codes Stream
	table list
}

func estimateMapped(d *Dependent, r *Reference) float64 {
	misses := 0
	for _, i := range d.sampled {
		if d.sample[i] != d.values[r.firsts[i]] {
			misses++
		}
	}
	n := len(d.values)
	misses = misses * n / len(d.sample)
	return cost.Score(bytesOf(r.codes+misses, float64(d.width))+positionBytes(misses, n), cost.Mapped.Nanos(n, misses))
}

func writeMapped(w *Writer, d *Dependent, r *Reference) bool {
	codes := w.decodeReference(r, len(d.values))
	d.scratch = vector.Sized(d.scratch, r.codes)
	table, rows, others := d.scratch, w.b[:0], w.c[:0]
	fill(table, d.values[0])
	for row := len(codes) - 1; row >= 0; row-- {
		if !d.isNull(row) {
			table[codes[row]] = d.values[row]
		}
	}
	for row, code := range codes {
		if v := d.values[row]; v != table[code] && !d.isNull(row) {
			rows, others = append(rows, int64(row)), append(others, v)
		}
	}
	w.b, w.c = rows, others
	w.Charge(cost.Mapped, len(codes), len(rows))
	w.Count(len(table))
	w.nested().Write(table, Only(Packed)|Only(Patched))
	w.WritePatches(rows, others, len(codes))
	return true
}

func (s *mapped) parse(p *Parser, n int) {
	s.lookup.codes = p.referenceOf(n)
	s.lookup.table.parse(p, p.Count(n))
	if s.lookup.table.n == 0 {
		p.Fail("a table is empty")
	}
	s.patches.Parse(p, n)
}

func (s *mapped) Decode(dst []int64, sel vector.Selection) {
	s.lookup.Decode(dst, sel)
	s.patches.Apply(dst, sel)
}

func (s *mapped) Keep(mask vector.Bitmap, f Filter) { s.patches.keep(&s.lookup, mask, f) }

func (s *mapped) Bounds() (lo, hi int64) { return s.patches.bounds(&s.lookup) }

func (s *lookup) Decode(dst []int64, sel vector.Selection) {
	table := s.table.all()
	s.codes.Decode(dst, sel)
	for i, code := range dst {
		if uint64(code) >= uint64(len(table)) {
			code = 0 // the block is corrupt
		}
		dst[i] = table[code]
	}
}

func (s *lookup) Keep(mask vector.Bitmap, f Filter) {
	KeepSet(s.codes, mask, s.table.passing(f))
}

func (s *lookup) Bounds() (lo, hi int64) { return s.table.Bounds() }
