// Package render writes results as text or Parquet, a batch at a time and in bounded memory.
// It knows nothing of queries, or of whether its output is a terminal.
package render

import (
	"fmt"
	"io"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// flushBytes is how much output gathers before it is written.
const flushBytes = 64 << 10

// Writer writes one result. It writes nothing before the first call of either
// method, so a query that fails at once prints nothing.
type Writer interface {
	// Write adds rows. It does not keep the batch.
	Write(*vector.Batch) error
	// Close ends a complete result. It leaves the io.Writer open.
	Close() error
}

// encoder spells a result in one format. Each method appends to dst.
type encoder interface {
	begin(dst []byte) []byte
	row(dst []byte, b *vector.Batch, row int) []byte
	end(dst []byte) []byte
}

var formats = []struct {
	name string
	open func(*output, []types.Column) Writer
}{
	{"table", newTable},
	{"csv", delimitedBy(',')},
	{"tsv", delimitedBy('\t')},
	{"json", newJSON},
	{"jsonl", newJSONLines},
	{"parquet", newParquet},
}

// Formats lists the names that New accepts.
var Formats = func() (names []string) {
	for _, f := range formats {
		names = append(names, f.name)
	}
	return names
}()

// New returns a writer of a result with the given columns.
func New(format string, w io.Writer, columns []types.Column) (Writer, error) {
	for _, f := range formats {
		if f.name == format {
			return f.open(&output{w: w}, columns), nil
		}
	}
	return nil, fmt.Errorf("unknown format %q (the formats are %s)", format, strings.Join(Formats, ", "))
}

// output gathers whole rows for writing, and remembers an error.
type output struct {
	w      io.Writer
	buffer []byte
	err    error
}

func (o *output) flush() error {
	if o.err == nil && len(o.buffer) > 0 {
		_, o.err = o.w.Write(o.buffer)
	}
	o.buffer = o.buffer[:0]
	return o.err
}

func (o *output) flushIfFull() error {
	if len(o.buffer) < flushBytes {
		return nil
	}
	return o.flush()
}

// stream is the Writer of the formats that need not look ahead.
type stream struct {
	*output
	encoder encoder
	begun   bool
}

func (s *stream) begin() {
	if !s.begun {
		s.buffer, s.begun = s.encoder.begin(s.buffer), true
	}
}

func (s *stream) Write(b *vector.Batch) error {
	s.begin()
	for row := range b.Rows {
		s.buffer = s.encoder.row(s.buffer, b, row)
		if err := s.flushIfFull(); err != nil {
			return err
		}
	}
	return s.flush()
}

func (s *stream) Close() error {
	s.begin()
	s.buffer = s.encoder.end(s.buffer)
	return s.flush()
}
