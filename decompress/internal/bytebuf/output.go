// Package bytebuf writes the bytes, varints and byte strings that blocks are made of.
// It knows nothing of what they mean.
package bytebuf

import (
	"encoding/binary"
	"math"

	"github.com/scand-db/scand/decompress/internal/cost"
)

// Output is encoded bytes, with the time that a scan of them is expected to take.
type Output struct {
	Bytes []byte
	Nanos float64
	// Extensions counts the forms and layouts in Bytes that extents have only from format 4.
	Extensions int
}

// Byte appends one byte.
func (o *Output) Byte(b byte) { o.Bytes = append(o.Bytes, b) }

// Uvarint appends an unsigned LEB128 number.
func (o *Output) Uvarint(v uint64) { o.Bytes = binary.AppendUvarint(o.Bytes, v) }

// Varint appends a signed number, zigzag coded.
func (o *Output) Varint(v int64) { o.Bytes = binary.AppendVarint(o.Bytes, v) }

// Count appends a number that is not negative.
func (o *Output) Count(n int) { o.Uvarint(uint64(n)) }

// Counted appends the length of b, then b.
func (o *Output) Counted(b []byte) {
	o.Count(len(b))
	o.Bytes = append(o.Bytes, b...)
}

// Charge adds the time to read some rows and items.
func (o *Output) Charge(c cost.Cost, rows, items int) { o.Nanos += c.Nanos(rows, items) }

// Contest keeps the best of several encodings of the same thing. Each is appended
// to the Output and then judged or discarded, which leaves only the best so far.
type Contest struct {
	out        *Output
	start, end int     // where the leader lies
	before     float64 // Nanos without any entrant
	after      float64 // Nanos with the leader
	best       float64
	// Extensions without any entrant, and with the leader.
	extensionsBefore, extensionsAfter int
}

// Contest starts a contest at the end of o.
func (o *Output) Contest() Contest {
	n := len(o.Bytes)
	return Contest{out: o, start: n, end: n, before: o.Nanos, after: o.Nanos, best: math.Inf(1), extensionsBefore: o.Extensions, extensionsAfter: o.Extensions}
}

// Best returns the score to beat, which is infinite until there is a leader.
func (c *Contest) Best() float64 { return c.best }

// Size returns the length of the leader, or zero.
func (c *Contest) Size() int { return c.end - c.start }

// Judge makes what was last appended the leader if it scores better.
func (c *Contest) Judge() {
	entrant, nanos := c.out.Bytes[c.end:], c.out.Nanos-c.after
	if score := cost.Score(float64(len(entrant)), nanos); score < c.best {
		if c.end != c.start {
			copy(c.out.Bytes[c.start:], entrant)
		}
		c.best, c.end, c.after = score, c.start+len(entrant), c.before+nanos
		c.extensionsAfter = c.extensionsBefore + c.out.Extensions - c.extensionsAfter
	}
	c.Discard()
}

// Discard drops what was last appended.
func (c *Contest) Discard() {
	*c.out = Output{Bytes: c.out.Bytes[:c.end], Nanos: c.after, Extensions: c.extensionsAfter}
}

// Restart drops the leader too.
func (c *Contest) Restart() {
	c.end, c.after, c.best = c.start, c.before, math.Inf(1)
	c.extensionsAfter = c.extensionsBefore
	c.Discard()
}
