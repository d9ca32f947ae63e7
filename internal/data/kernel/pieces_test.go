package kernel

import "testing"

func TestExpand(t *testing.T) {
	atEachLevel(t, func(f *fixture) {
		var p Pieces
		texts := make([][]byte, pieceMask+1)
		for code := range texts {
			text := tabulate(PieceBytes, func(int) byte { return byte(f.Int32()) })
			length := f.IntN(PieceBytes + 3)
			p.Set(code, (*[PieceBytes]byte)(text), length)
			texts[code] = text[:min(length, PieceBytes)]
		}
		p.Cut(4000)
		clear(texts[4000:])
		for _, n := range lengths {
			codes, dst := f.values(n), guarded(f, make([]byte, n*PieceBytes))
			text, ends := []byte{}, make([]int64, n)
			for i, code := range codes {
				text = append(text, texts[code&pieceMask]...)
				ends[i] = int64(len(text))
			}
			p.Expand(dst, codes)
			expect(f, dst[:len(text)], text, "the text of %d codes", n)
			expect(f, codes, ends, "the ends of %d codes", n)
		}
	})
}
