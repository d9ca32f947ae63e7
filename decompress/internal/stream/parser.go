package stream

import "github.com/scand-db/scand/internal/data/bytecursor"

// maxDepth is how many streams may enclose another. It bounds the work and the
// memory that corrupt bytes can ask for.
const maxDepth = 4

// Parser reads the streams of one block, and reuses them for the next.
type Parser struct {
	bytecursor.Cursor
	pools [layoutCount][]parsed
	used  [layoutCount]int
	depth int
	zeros packed
	gaps  []int64 // of the positions last parsed

	reference     *packed // may be nil
	referenceRows int
}

// Reset starts on data. Streams that were parsed earlier become invalid.
func (p *Parser) Reset(data []byte) {
	p.Cursor.Reset(data)
	p.used, p.depth = [layoutCount]int{}, 0
	p.reference = nil
}

// Stream parses a stream of n values. On an error it returns one of zeros.
func (p *Parser) Stream(n int) Stream {
	l := p.Byte()
	switch {
	case l >= layoutCount:
		p.Fail("a stream has an unknown layout")
	case p.depth > maxDepth:
		p.Fail("streams nest too deeply")
	}
	if p.Err() != nil {
		return &p.zeros
	}
	if p.used[l] == len(p.pools[l]) {
		p.pools[l] = append(p.pools[l], layouts[l].create())
	}
	s := p.pools[l][p.used[l]]
	p.used[l]++
	p.depth++
	s.parse(p, n)
	p.depth--
	if p.Err() != nil {
		return &p.zeros
	}
	return s
}

// Zeros returns a stream of as many zeros as are asked of it.
func (p *Parser) Zeros() Stream { return &p.zeros }
