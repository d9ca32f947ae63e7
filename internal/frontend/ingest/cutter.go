package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
)

// cutter divides a stream into runs of whole records.
type cutter struct {
	name    string
	stream  io.Reader
	pending []byte // read but not yet taken; starts at a record
	line    int    // the line on which pending starts
	ended   bool   // stream has no more
}

// read adds about n bytes to pending.
func (c *cutter) read(n int) error {
	if cap(c.pending)-len(c.pending) < n {
		c.pending = slices.Grow(c.pending, max(n, min(len(c.pending), chunkBytes/4)))
	}
	for end := len(c.pending) + n; len(c.pending) < end && !c.ended; {
		got, err := c.stream.Read(c.pending[len(c.pending):end])
		c.pending = c.pending[:len(c.pending)+got]
		c.ended = errors.Is(err, io.EOF)
		if err != nil && !c.ended {
			return readError(c.name, err)
		}
	}
	return nil
}

// measure reads until pending starts with limit records, or with chunkBytes of
// them, or holds all that are left. It returns their number and their bytes.
func (c *cutter) measure(d dialect, limit int, blanksCount bool) (records, size int, err error) {
	for {
		b := newBoundaries(c.pending, d, c.ended)
		for records < limit && size < chunkBytes {
			end, whole := b.end(size)
			if end-size > maxRecord {
				return 0, 0, c.tooLong(size, d)
			}
			if !whole {
				break
			}
			if _, skipped := d.skippedLine(c.pending, size, blanksCount); !skipped {
				records++
			}
			size = end
		}
		if records == limit || size >= chunkBytes || c.ended {
			return records, size, nil
		}
		// An unfinished record is searched again, so the reads for it grow with it.
		if err := c.read(max(readBytes, (len(c.pending)-size)/4)); err != nil {
			return 0, 0, err
		}
	}
}

// tooLong is the error for the record at start.
func (c *cutter) tooLong(start int, d dialect) error {
	err := fmt.Errorf("%s:%d: the record is longer than %d MiB", c.name, c.line+countBreaks(c.pending[:start]), maxRecord>>20)
	if !d.unquoted && bytes.IndexByte(c.pending[start:], '"') >= 0 {
		return fmt.Errorf("%w; is a quote left open?", err)
	}
	return err
}

// skipLines drops n lines, whatever they hold.
func (c *cutter) skipLines(n int) error {
	for n > 0 {
		lines, size, err := c.measure(wholeLines, n, true)
		if err != nil || size == 0 {
			return err
		}
		c.take(size, nil)
		n -= lines
	}
	return nil
}

// take returns the first size bytes of pending and the line on which they start.
// What follows them moves to spare.
func (c *cutter) take(size int, spare []byte) (data []byte, line int) {
	data, line = c.pending[:size], c.line
	c.pending, c.line = append(spare[:0], c.pending[size:]...), line+countBreaks(data)
	return data, line
}

// lineFinder gives the lines of offsets in a chunk, quickly if they ascend.
type lineFinder struct {
	data        []byte
	first       int // the line on which data starts
	offset, gap int // the last offset asked for, and the line breaks before it
}

func (l *lineFinder) lineOf(offset int) int {
	if offset < l.offset {
		l.offset, l.gap = 0, 0
	}
	l.offset, l.gap = offset, l.gap+countBreaks(l.data[l.offset:offset])
	return l.first + l.gap
}
