package ingest

import (
	"errors"
	"io"

	"github.com/scand-db/scand/internal/data/vector"
)

// Reader cuts the files of a load into chunks, one file after another. It is for one goroutine.
type Reader struct {
	pass    *pass
	sources []*source // those that are not done
	rejects *rejects
	chunks  int
}

// Chunk is some consecutive records of one file, not yet parsed.
type Chunk struct {
	chunk   chunk
	source  *source
	rejects *rejects
	number  int
}

// Next returns the next 65,536 records, or io.EOF. There are fewer at the end of a
// file, past 16 MiB, and in a table of more than 256 columns.
func (r *Reader) Next() (*Chunk, error) {
	for ; len(r.sources) > 0; r.sources = r.sources[1:] {
		c, err := r.pass.next(r.sources[0])
		if err == nil {
			r.chunks++
			return &Chunk{chunk: c, source: r.sources[0], rejects: r.rejects, number: r.chunks - 1}, nil
		}
		if !errors.Is(err, io.EOF) {
			return nil, err
		}
	}
	return nil, io.EOF
}

// Fill parses the records into dst, an empty batch of the table's types. It is
// called once, on any goroutine. After an error dst must be reset.
func (c *Chunk) Fill(dst *vector.Batch) error {
	if c.rejects == nil {
		return c.chunk.fill(dst, c.source.refuse)
	}
	return c.rejects.gather(c.number, c.source, func(bad faultFunc) error { return c.chunk.fill(dst, bad) })
}
