// Package symbols replaces pieces of text by fixed-width codes from a table that is
// trained on the text. It follows FSST, with more and longer symbols and no escape
// code: every byte that occurs is a symbol. It knows nothing of how codes are stored.
package symbols

import (
	"github.com/scand-db/scand/decompress/internal/bytebuf"
	"github.com/scand-db/scand/internal/data/bytecursor"
	"github.com/scand-db/scand/internal/data/kernel"
)

const (
	// MaxLength is the longest symbol.
	MaxLength = kernel.PieceBytes
	// MaxWidth is the widest code, which keeps a table near the first-level cache.
	MaxWidth = kernel.PieceBits

	maxSymbols = 1 << MaxWidth
)

// Table turns codes back into text. Its symbols are stored in ascending order, each
// as the number of bytes that it shares with the one before, and its own after those.
//
//	┌───────────┬───────────────────────────────────────────────┐
//	│ count: uv │ ┌─────────────────────────────┬───────────┐   │
//	│           │ │ shared<<4 | (own - 1): u8   │ own bytes │ … │
//	│           │ └─────────────────────────────┴───────────┘   │
//	└───────────┴───────────────────────────────────────────────┘
type Table struct{ kernel.Pieces }

// writeTable appends symbols, which ascend.
func writeTable(out *bytebuf.Output, symbols []symbol) {
	out.Count(len(symbols))
	var before symbol
	for _, s := range symbols {
		text, earlier, shared := s.bytes(), before.bytes(), uint8(0)
		for shared < min(before.length, s.length-1) && earlier[shared] == text[shared] {
			shared++
		}
		out.Byte(shared<<4 | (s.length - shared - 1))
		out.Bytes = append(out.Bytes, text[shared:s.length]...)
		before = s
	}
}

// Parse reads a table.
func (t *Table) Parse(c *bytecursor.Cursor) {
	count := c.Count(maxSymbols)
	src, used := c.Peek(), 0
	// The second half takes what is copied past the end of a symbol.
	var text [2 * MaxLength]byte
	length := 0
	for code := range count {
		if used >= len(src) || int(src[used]>>4) > length {
			c.Fail("a symbol is cut short")
			return
		}
		shared, own := int(src[used]>>4), int(src[used]&15)+1
		length = shared + own
		if length > MaxLength {
			c.Fail("a symbol is too long")
			return
		}
		if rest := src[used+1:]; len(rest) >= MaxLength {
			*(*[MaxLength]byte)(text[shared:]) = [MaxLength]byte(rest)
		} else {
			copy(text[shared:], rest)
		}
		t.Set(code, (*[MaxLength]byte)(text[:]), length)
		used += 1 + own
	}
	c.Bytes(used)
	t.Cut(count)
}
