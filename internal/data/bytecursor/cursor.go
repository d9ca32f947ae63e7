// Package bytecursor reads the bytes, varints and byte strings that blocks and footers
// are made of. It knows nothing of what they mean.
package bytecursor

import (
	"encoding/binary"
	"fmt"
)

// Cursor reads untrusted bytes. After its first error every read yields zeros,
// so a parser need ask for Err only before it relies on what it has read.
type Cursor struct {
	rest []byte
	err  error
}

// Reset starts reading data.
func (c *Cursor) Reset(data []byte) { c.rest, c.err = data, nil }

// Err returns the first error.
func (c *Cursor) Err() error { return c.err }

// Left returns the number of bytes not yet read.
func (c *Cursor) Left() int { return len(c.rest) }

// Corrupt returns the error for bytes that no encoder writes.
func Corrupt(cause string) error { return fmt.Errorf("corrupt block: %s", cause) }

// Fail records that the bytes are corrupt.
func (c *Cursor) Fail(cause string) {
	if c.err == nil {
		c.Abort(Corrupt(cause))
	}
}

// Abort records err, unless it is nil or there is an earlier error.
func (c *Cursor) Abort(err error) {
	if c.err == nil && err != nil {
		c.rest, c.err = nil, err
	}
}

// Bytes returns the next n bytes without copying them, or nil on an error.
func (c *Cursor) Bytes(n int) []byte {
	if n < 0 || n > len(c.rest) {
		c.Fail("it ends too early")
		return nil
	}
	b := c.rest[:n:n]
	c.rest = c.rest[n:]
	return b
}

// Byte returns the next byte.
func (c *Cursor) Byte() byte {
	if b := c.Bytes(1); b != nil {
		return b[0]
	}
	return 0
}

// Uvarint returns the next unsigned LEB128 number.
func (c *Cursor) Uvarint() uint64 {
	v, n := binary.Uvarint(c.rest)
	if n <= 0 {
		c.Fail("a number is cut short or too long")
		return 0
	}
	c.rest = c.rest[n:]
	return v
}

// Varint returns the next signed number, which is zigzag coded.
func (c *Cursor) Varint() int64 {
	v := c.Uvarint()
	return int64(v>>1) ^ -int64(v&1)
}

// Count returns the next unsigned number, which must not exceed limit.
func (c *Cursor) Count(limit int) int {
	v := c.Uvarint()
	if limit < 0 || v > uint64(limit) {
		c.Fail("a count is out of range")
		return 0
	}
	return int(v)
}

// Counted returns a count and that many bytes.
func (c *Cursor) Counted() []byte { return c.Bytes(c.Count(len(c.rest))) }

// Peek returns the bytes that are left, without moving on.
func (c *Cursor) Peek() []byte { return c.rest }

// Cut leaves only the next n bytes to be read, and returns those that followed.
func (c *Cursor) Cut(n int) []byte {
	next := c.Bytes(n)
	after := c.rest
	c.rest = next
	return after
}
