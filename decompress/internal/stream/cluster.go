package stream

import (
	"math/bits"

	"github.com/scand-db/scand/decompress/internal/cost"
	"github.com/scand-db/scand/internal/data/vector"
)

// cluster is cluster coding (Lemke et al.): a whole group of 64 equal values is
// stored as one, and a bit vector says which groups those are.
//
//	┌────────────────────────────────┬───────────────────────┬──────────────────────┐
//	│ uniform: positions, of ⌈n/64⌉  │ their values: stream  │ other rows: stream   │
//	└────────────────────────────────┴───────────────────────┴──────────────────────┘
type cluster struct {
	uniform positions
	singles list
	rest    Stream
	mask    vector.Bitmap // the words of a mask that fall on rest
}

// groupAt returns the group that starts at a row, and whether it is whole and uniform.
func groupAt(values []int64, from int) (group []int64, uniform bool) {
	group = values[from:min(from+64, len(values))]
	return group, prefixOf(group) == 64
}

func estimateCluster(_ *Writer, p *profile) float64 {
	stored := p.n
	for from := 0; from < p.n; from += 64 {
		if _, uniform := groupAt(p.values, from); uniform {
			stored -= 63
		}
	}
	size := bytesOf(stored, float64(p.frame.width)) + bytesOf(p.n/64, 1)
	return cost.Score(size, cost.Cluster.Nanos(p.n, 0)+cost.Packed.Nanos(stored, 0))
}

func writeCluster(w *Writer, p *profile) {
	w.a, w.b, w.c = w.a[:0], w.b[:0], w.c[:0]
	for from := 0; from < p.n; from += 64 {
		if group, uniform := groupAt(p.values, from); uniform {
			w.a, w.b = append(w.a, int64(from/64)), append(w.b, group[0])
		} else {
			w.c = append(w.c, group...)
		}
	}
	w.Charge(cost.Cluster, p.n, 0)
	w.writeBits(w.a, vector.Words(p.n))
	w.Pack(w.b)
	w.Pack(w.c)
}

func (s *cluster) parse(p *Parser, n int) {
	s.uniform.parse(p, vector.Words(n))
	if n%64 != 0 && s.uniform.words.Has(n/64) {
		p.Fail("a partial group is a cluster")
	}
	s.singles.parse(p, s.uniform.count())
	s.rest = p.Stream(n - 64*s.uniform.count())
}

func (s *cluster) Decode(dst []int64, sel vector.Selection) {
	singles, uniform := s.singles.all(), s.uniform.words
	first, end := sel.From/64, vector.Words(sel.To)
	rank := int(s.uniform.ranks[first/64]) + bits.OnesCount64(uniform[first/64]&maxField(first%64))
	for group := first; group < end; {
		if uniform.Has(group) {
			count := bits.OnesCount64(sel.Word(group - first))
			fill(dst[:count], singles[rank])
			dst, group, rank = dst[count:], group+1, rank+1
			continue
		}
		from := group
		for group < end && !uniform.Has(group) {
			group++
		}
		if part := within(sel, from*64, group*64, rank*64); part.Count > 0 {
			s.rest.Decode(dst[:part.Count], part)
			dst = dst[part.Count:]
		}
	}
}

func (s *cluster) Keep(mask vector.Bitmap, f Filter) {
	s.mask = s.mask[:0]
	for group, word := range mask {
		if !s.uniform.words.Has(group) {
			s.mask = append(s.mask, word)
		}
	}
	if len(s.mask) > 0 {
		s.rest.Keep(s.mask, f)
	}
	passed, rest := s.uniform.pick(s.singles.passing(f)), s.mask
	for group := range mask {
		switch {
		case !s.uniform.words.Has(group):
			mask[group], rest = rest[0], rest[1:]
		case !passed.Has(group):
			mask[group] = 0
		}
	}
}

func (s *cluster) Bounds() (lo, hi int64) { return union(s.singles.Stream, s.rest) }
