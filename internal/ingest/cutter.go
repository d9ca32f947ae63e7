package ingest

import (
	"errors"
	"fmt"
	"io"
	"slices"
)

// cutter divides a stream into runs of whole records.
type cutter struct {
	name    string
	source  io.Reader
	pending []byte // read but not yet taken; starts at a record
	line    int    // the line on which pending starts
	ended   bool   // source has no more
}

// read adds about n bytes to pending.
func (c *cutter) read(n int) error {
	if cap(c.pending)-len(c.pending) < n {
		c.pending = slices.Grow(c.pending, max(n, min(len(c.pending), chunkBytes/4)))
	}
	for end := len(c.pending) + n; len(c.pending) < end && !c.ended; {
		got, err := c.source.Read(c.pending[len(c.pending):end])
		c.pending = c.pending[:len(c.pending)+got]
		if c.ended = errors.Is(err, io.EOF); err != nil && !c.ended {
			return readError(c.name, err)
		}
	}
	return nil
}

// measure reads until pending starts with limit records, or with chunkBytes of
// them, or holds all that are left. It returns their number and their bytes.
func (c *cutter) measure(delimiter byte, limit int, blanksCount bool) (records, size int, err error) {
	for {
		b := newBoundaries(c.pending, delimiter, c.ended)
		for records < limit && size < chunkBytes {
			end, whole := b.end(size)
			if end-size > maxRecord {
				return 0, 0, fmt.Errorf("%s:%d: the record is longer than %d MiB; is a quote left open?",
					c.name, c.line+countBreaks(c.pending[:size]), maxRecord>>20)
			}
			if !whole {
				break
			}
			if _, blank := blankEnd(c.pending, size, delimiter); blanksCount || !blank {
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

// take returns the first size bytes of pending and the line on which they start.
// What follows them moves to spare.
func (c *cutter) take(size int, spare []byte) (data []byte, line int) {
	data, line = c.pending[:size], c.line
	c.pending, c.line = append(spare[:0], c.pending[size:]...), line+countBreaks(data)
	return data, line
}
