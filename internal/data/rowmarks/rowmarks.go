// Package rowmarks encodes the rows of an extent that are marked as deleted: a deletion
// vector. It knows nothing of where the marks are kept, or of what the rows hold.
package rowmarks

import (
	"encoding/binary"
	"errors"
	"iter"

	"github.com/scand-db/scand/internal/data/vector"
)

// Set is some rows of an extent, and never changes. The empty one has no bytes. The rows are
// divided into chunks, so that a block set's marks are found without decoding the others.
// Numbers are unsigned varints:
//
//	set     count of all rows, then each chunk up to the last that has any
//	chunk   count of its rows, size of its body, body
//	body    a bitmap of the chunk if it has that size, or else runs
//	run     one byte under 255: a single row after so many others
//	        255, the number of other rows before it, its length
type Set []byte

const (
	chunkRows   = 1 << 16
	bitmapBytes = chunkRows / 8
	longRun     = 255
)

var errMalformed = errors.New("its row marks are malformed, or lie beyond its rows")

// Count returns the number of rows in s.
func (s Set) Count() int64 {
	count, _ := number(s)
	return count
}

// number takes one from the start of data. A malformed one is 0, and leaves nothing.
func number(data []byte) (n int64, rest []byte) {
	value, size := binary.Uvarint(data)
	if size <= 0 || value > 1<<40 {
		return 0, nil
	}
	return int64(value), data[size:]
}

type chunk struct {
	first, count int64
	body         []byte
}

// chunks yields those that meet the rows from from up to to.
func (s Set) chunks(from, to int64) iter.Seq[chunk] {
	return func(yield func(chunk) bool) {
		_, rest := number(s)
		for first := int64(0); len(rest) > 0 && first < to; first += chunkRows {
			var count, size int64
			count, rest = number(rest)
			size, rest = number(rest)
			if size > int64(len(rest)) {
				return
			}
			c := chunk{first: first, count: count, body: rest[:size]}
			rest = rest[size:]
			if first+chunkRows > from && !yield(c) {
				return
			}
		}
	}
}

// runs calls use with each stretch of the chunk's rows from from up to to, in order.
func (c chunk) runs(from, to int64, use func(start, end int64)) {
	to = min(to, c.first+chunkRows)
	if len(c.body) == bitmapBytes {
		for row := max(from, c.first); row < to; row++ {
			if at := row - c.first; c.body[at/8]>>(at%8)&1 != 0 {
				use(row, row+1)
			}
		}
		return
	}
	for body, end := c.body, c.first; len(body) > 0 && end < to; {
		gap, length := int64(body[0]), int64(1)
		body = body[1:]
		if gap == longRun {
			gap, body = number(body)
			length, body = number(body)
		}
		start := end + gap
		end = start + length
		if max(start, from) < min(end, to) {
			use(max(start, from), min(end, to))
		}
	}
}

// Check fails unless the chunks of s add up, within an extent of so many rows. It reads none
// of their bodies but the last. No other method fails on a malformed set.
func (s Set) Check(rows int64) error {
	var count int64
	for c := range s.chunks(0, rows) {
		count += c.countWithin(0, rows)
		if c.count > chunkRows {
			return errMalformed
		}
	}
	if count != s.Count() || count == 0 && len(s) > 0 {
		return errMalformed
	}
	return nil
}

func (c chunk) countWithin(from, to int64) (count int64) {
	if from <= c.first && c.first+chunkRows <= to {
		return c.count
	}
	c.runs(from, to, func(start, end int64) { count += end - start })
	return count
}

// CountWithin returns how many of so many rows, starting at from, are in s.
func (s Set) CountWithin(from int64, rows int) int {
	var count int64
	for c := range s.chunks(from, from+int64(rows)) {
		count += c.countWithin(from, from+int64(rows))
	}
	return int(count)
}

// Clear takes the rows of s out of a mask of so many rows, whose first is from.
func (s Set) Clear(mask vector.Bitmap, from int64, rows int) {
	for c := range s.chunks(from, from+int64(rows)) {
		c.runs(from, from+int64(rows), func(start, end int64) {
			if end-start == 1 {
				mask.Clear(int(start - from))
			} else {
				mask.ClearRange(int(start-from), int(end-from))
			}
		})
	}
}

// Union returns the rows that are in either set, of an extent of so many rows.
func (s Set) Union(other Set, rows int64) Set {
	live := vector.Bitmap(nil).Full(int(rows))
	s.Clear(live, 0, int(rows))
	other.Clear(live, 0, int(rows))
	marked := vector.Bitmap(nil).Full(int(rows))
	marked.AndNot(live)
	return FromBitmap(marked)
}

// Complement returns the other rows of an extent of so many rows.
func (s Set) Complement(rows int64) Set {
	others := vector.Bitmap(nil).Full(int(rows))
	s.Clear(others, 0, int(rows))
	return FromBitmap(others)
}
