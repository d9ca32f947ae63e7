package ingest

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/literal"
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
	vectors := make([]*vector.Vector, len(c.targets))
	for i, target := range c.targets {
		vectors[i] = dst.Columns[target]
		reserve(vectors[i], c.records)
	}
	err := c.each(func(fields []field) (int, error) {
		for i := range fields {
			f, v := &fields[i], vectors[i]
			if c.isNull(f) || len(f.text) == 0 && v.Type.Kind != types.Text {
				v.AppendNull()
			} else if err := literal.AppendExact(v, f.text); err != nil {
				return i, err
			}
		}
		return 0, nil
	})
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

func (s *shape) isNull(f *field) bool {
	if f.quoted {
		return false
	}
	for _, null := range s.nulls {
		if string(f.text) == null {
			return true
		}
	}
	return len(f.text) == 0
}

// each calls visit with the fields of every record, and then gives up the buffer.
// With an error, visit returns the position of the field that caused it.
func (c *csvChunk) each(visit func(fields []field) (int, error)) error {
	defer c.buffers.put(c.data)
	valid := utf8.Valid(c.data)
	s := splitter{data: c.data, delimiter: c.delimiter}
	for s.more(c.blanksCount()) {
		start := s.at
		if err := s.split(); err != nil {
			return c.errorAt(s.at, len(s.fields), err)
		}
		if len(s.fields) != len(c.targets) {
			return c.errorAt(start, len(c.targets), c.wrongWidth(len(s.fields)))
		}
		for i := 0; !valid && i < len(s.fields); i++ {
			if f := s.fields[i]; !utf8.Valid(f.text) {
				return c.errorAt(f.offset, i, notUTF8(f.text))
			}
		}
		if i, err := visit(s.fields); err != nil {
			return c.errorAt(s.fields[i].offset, i, err)
		}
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
