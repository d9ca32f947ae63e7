package kernel

const (
	// PieceBytes is the longest piece of text, so that one vector move copies any of them.
	PieceBytes = 16
	// PieceBits is how many bits of a code choose its piece.
	PieceBits = 12

	pieceMask = 1<<PieceBits - 1
)

// Pieces has a short text for each code. In the zero value they are all empty.
type Pieces struct {
	text    [pieceMask + 1][PieceBytes]byte
	lengths [pieceMask + 1]uint8
}

// Set gives a code the first bytes of text.
func (p *Pieces) Set(code int, text *[PieceBytes]byte, length int) {
	p.text[code], p.lengths[code] = *text, min(uint8(length), PieceBytes)
}

// Cut empties the pieces from a code on.
func (p *Pieces) Cut(code int) { clear(p.lengths[code:]) }

// Piece returns the text of a code.
func (p *Pieces) Piece(code int) []byte { return p.text[code][:p.lengths[code]] }

// Expand writes the text of codes to dst, which has PieceBytes for each. It replaces
// each code by the offset at which its text ends.
func (p *Pieces) Expand(dst []byte, codes []int64) {
	expand(dst[:len(codes)*PieceBytes:len(dst)], codes, p)
}

func expandPortable(dst []byte, codes []int64, p *Pieces, end int) {
	for i, code := range codes {
		code &= pieceMask
		*(*[PieceBytes]byte)(dst[end : end+PieceBytes]) = p.text[code]
		end += int(p.lengths[code])
		codes[i] = int64(end)
	}
}
