package decompress

import (
	"github.com/scand-db/scand/decompress/internal/symbols"
)

// minSharedText is the least text whose table is offered to other blocks. It outweighs any
// table, so the tables of a block set take less memory than its rows.
const minSharedText = 256 << 10

// Precedent is the symbol tables that one block of a column, the leader, has trained. Other
// blocks use them where they fit. Those wait for the leader, so their bytes do not depend on timing.
type Precedent struct {
	tables   [formEnd]*symbols.Trained // by the form that the text is nested in
	zstdLost [formEnd]bool             // by the same: a sample has ruled zstd out
	closed   chan struct{}
	isClosed bool // only the leader reads this
}

// NewPrecedent returns one whose leader must call Close.
func NewPrecedent() *Precedent { return &Precedent{closed: make(chan struct{})} }

// Close says that the leader has been encoded, or never will be. It may be called again.
func (p *Precedent) Close() {
	if !p.isClosed {
		p.isClosed = true
		close(p.closed)
	}
}

// Role is what a block has to do with a precedent. The zero value has none.
type Role struct {
	Precedent *Precedent
	Leads     bool
}

// train gives t a table for some text, as Train does.
func (e *Encoder) train(t *symbols.Trainer, text []byte, ends []int64) (expected int) {
	p := e.Role.Precedent
	if p == nil || len(text) < minSharedText {
		return t.Train(text, ends)
	}
	if e.Role.Leads {
		expected = t.Train(text, ends)
		p.tables[e.outer] = t.Trained()
		return expected
	}
	<-p.closed
	if table := p.tables[e.outer]; table != nil {
		if expected, fits := t.Adopt(table, text, ends); fits {
			e.adopted = true
			return expected
		}
	}
	return t.Train(text, ends)
}

// noteZstdLost tells the followers, if this is a leader, that a sample has ruled zstd out.
func (e *Encoder) noteZstdLost() {
	if e.Role.Leads {
		e.Role.Precedent.zstdLost[e.outer] = true
	}
}

// zstdHasLost reports whether zstd has lost on a leader whose table fits this block's text.
func (e *Encoder) zstdHasLost() bool { return e.adopted && e.Role.Precedent.zstdLost[e.outer] }
