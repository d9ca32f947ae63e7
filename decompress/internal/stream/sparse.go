package stream

import "github.com/scand-db/scand/decompress/internal/cost"

// Sparse coding (Lemke et al.) leaves out the commonest value. A bit vector, itself
// prefix coded, marks the other rows. That is a patched stream whose frame is a
// constant, and it is read as one.
//
//	┌───────┬───────────────┬─────────────────────────────┬────────────────┐
//	│ 0: uv │ commonest: sv │ rows: positions, bit vector │ others: stream │
//	└───────┴───────────────┴─────────────────────────────┴────────────────┘

func estimateSparse(_ *Writer, p *profile) float64 {
	_, others := p.commonest()
	size := bytesOf(p.n-prefixOf(p.values), 1) + bytesOf(others, float64(p.frame.width))
	return cost.Score(size, cost.Sparse.Nanos(p.n, others))
}

func writeSparse(w *Writer, p *profile) {
	commonest, _ := p.commonest()
	rows, others := w.a[:0], w.b[:0]
	for i, v := range p.values {
		if v != commonest {
			rows, others = append(rows, int64(i)), append(others, v)
		}
	}
	w.a, w.b = rows, others
	w.Charge(cost.Sparse, p.n, len(rows))
	w.pack(nil, frame{base: commonest})
	w.writeBits(rows, p.n)
	w.Pack(others)
}
