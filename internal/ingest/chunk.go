package ingest

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/types"
	"github.com/scand-db/scand/internal/vector"
)

// bufferPool recycles the buffers of chunks.
type bufferPool struct{ pool sync.Pool }

// get returns an empty buffer. A new one has room for a chunk of about size bytes.
func (p *bufferPool) get(size int) []byte {
	if buffer, ok := p.pool.Get().(*[]byte); ok {
		return (*buffer)[:0]
	}
	return make([]byte, 0, min(size+size/16, chunkBytes)+readBytes)
}

func (p *bufferPool) put(buffer []byte) { p.pool.Put(&buffer) }

// csvChunk is whole records of a CSV file.
type csvChunk struct {
	*shape
	data    []byte
	line    int // on which data starts
	records int
	buffers *bufferPool
}

func (c *csvChunk) Fill(dst *vector.Batch) error {
	for _, v := range dst.Columns {
		reserve(v, c.records)
	}
	err := c.each(func(i int, values *stripe) error { return values.appendTo(dst.Columns[c.targets[i]]) })
	if err != nil {
		return err
	}
	dst.Rows = c.records
	for _, v := range dst.Columns {
		for range dst.Rows - v.Len() {
			v.AppendNull()
		}
	}
	return nil
}

func reserve(v *vector.Vector, rows int) {
	switch v.Type.Kind {
	case types.Text:
		v.Spans = slices.Grow(v.Spans, rows)
	case types.Double:
		v.Floats = slices.Grow(v.Floats, rows)
	default:
		v.Ints = slices.Grow(v.Ints, rows)
	}
}

// each calls visit with stripes that cover every value, and the position of their
// field in a record, and then gives up the buffer. An error from visit is about
// the last value that it took. Of several errors, each returns the first in the file.
func (c *csvChunk) each(visit func(i int, values *stripe) error) error {
	defer c.buffers.put(c.data)
	valid, width := utf8.Valid(c.data), len(c.targets)
	s := stripe{splitter: splitter{data: c.data, delimiter: c.delimiter}, width: width, nulls: c.nulls}
	for s.splitter.more(c.blanksCount()) {
		failure := c.splitSome(&s, valid)
		for i := range width {
			s.position = i
			if err := visit(i, &s); err != nil {
				bad := s.position - width
				failure, s.fields = c.errorAt(int(s.fields[bad].start), i, err), s.fields[:bad]
			}
		}
		if failure != nil {
			return failure
		}
	}
	return nil
}

// splitSome sets s.fields to the next few records, or to those before a bad one.
func (c *csvChunk) splitSome(s *stripe, validUTF8 bool) error {
	s.fields = s.fields[:0]
	for len(s.fields) < stripeFields && s.splitter.more(c.blanksCount()) {
		start := s.at
		fields, err := s.split(s.fields)
		record := fields[len(s.fields):]
		if err != nil {
			return c.errorAt(s.at, len(record), err)
		}
		if len(record) != s.width {
			return c.errorAt(start, s.width, c.wrongWidth(len(record)))
		}
		for i := 0; !validUTF8 && i < len(record); i++ {
			if text := s.text(&record[i]); !utf8.Valid(text) {
				return c.errorAt(int(record[i].start), i, notUTF8(text))
			}
		}
		s.fields = fields
	}
	return nil
}

func (s *shape) wrongWidth(got int) error {
	want := len(s.targets)
	text := fmt.Sprintf("expected %d fields separated by %q, found %d", want, s.delimiter, got)
	switch {
	case want == 1:
		text = fmt.Sprintf("expected 1 field, found %d separated by %q (remove any title above the header, or give --delimiter)",
			got, s.delimiter)
	case got < want:
		text += fmt.Sprintf("; column %q is the first without one", s.columns[s.targets[got]].Name)
	}
	return errors.New(text)
}

// errorAt locates err at an offset in data and, if there is one, in a field's column.
func (c *csvChunk) errorAt(offset, field int, err error) error {
	if field < len(c.targets) {
		err = fmt.Errorf("column %q: %w", c.columns[c.targets[field]].Name, err)
	}
	return fmt.Errorf("%s:%d: %w", c.name, c.line+countBreaks(c.data[:offset]), err)
}
