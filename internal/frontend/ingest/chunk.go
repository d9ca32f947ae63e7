package ingest

import (
	"bytes"
	"fmt"
	"slices"
	"sync"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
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
	lineFinder
	records int
	ascii   bool // it is known to be
	ends    boundaries
}

// fault is a bad record.
type fault struct {
	record, offset int // where it starts, and where in it the trouble is
	err            error
}

func (c *csvChunk) rows() int { return c.records }

func (c *csvChunk) fill(dst *vector.Batch, bad faultFunc) error {
	for _, v := range dst.Columns {
		reserve(v, c.records)
	}
	defer c.buffers.put(c.data)
	defer padWithNulls(dst)
	return c.each(bad, func(s *stripe) error {
		for i, target := range c.targets {
			s.position = i
			if target < 0 {
				continue
			}
			if err := s.appendTo(dst.Columns[target], &c.readings[target]); err != nil {
				dropPartialRow(dst)
				return c.inField(i, err)
			}
		}
		dst.Rows += len(s.fields) / s.width
		return nil
	})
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

func (c *csvChunk) survey(bad faultFunc) (findings []finding, _ error) {
	defer c.buffers.put(c.data)
	guesses, p := make([]guess, len(c.targets)), newProber(c.source.options)
	err := c.each(bad, func(s *stripe) error {
		for i, target := range c.targets {
			s.position = i
			if target < 0 || c.columns[target].Type.Kind == types.Text {
				continue
			}
			for p.fixed = c.columns[target].Type.Kind != 0; s.more(); {
				if text, null := s.next(); !null {
					p.add(&guesses[i], text, s.offset())
				}
			}
		}
		return nil
	})
	for i, target := range c.targets {
		if target >= 0 {
			guesses[i].locate(c.lineOf)
			findings = append(findings, finding{c.columns[target].Name, guesses[i]})
		}
	}
	return findings, err
}

// each calls take with stripes that cover every good record, and bad with the others,
// in the order of the file. If take fails it keeps nothing of the stripe, and its error
// is about the last value that it took.
func (c *csvChunk) each(bad faultFunc, take func(*stripe) error) error {
	valid := c.ascii || utf8.Valid(c.data)
	c.ends = newBoundaries(c.data, c.dialect, true)
	s := stripe{splitter: splitter{data: c.data, dialect: c.dialect}, width: len(c.targets), nulls: c.nulls, emptyIsNull: c.emptyIsNull}
	for s.splitter.more(c.blanksCount()) {
		misshapen := c.splitSome(&s, valid)
		if take(&s) != nil {
			if err := c.takeSingly(s, bad, take); err != nil {
				return err
			}
		}
		if misshapen != nil {
			end, err := c.report(*misshapen, bad)
			if err != nil {
				return err
			}
			s.at, s.markedEnd = end, 0
		}
	}
	return nil
}

// takeSingly finds the bad records of a stripe.
func (c *csvChunk) takeSingly(s stripe, bad faultFunc, take func(*stripe) error) error {
	for s.fields = range slices.Chunk(s.fields, s.width) {
		if err := take(&s); err != nil {
			start := int(s.fields[0].start) - count(s.fields[0].quoted)
			if _, err := c.report(fault{start, s.offset(), err}, bad); err != nil {
				return err
			}
		}
	}
	return nil
}

// report hands a record to bad, and returns where it ends.
func (c *csvChunk) report(f fault, bad faultFunc) (end int, _ error) {
	end, _ = c.ends.end(f.record)
	return end, bad(c.lineOf(f.offset), c.data[f.record:end], f.err)
}

// splitSome sets s.fields to the next few rows, or to those before a misshapen one.
func (c *csvChunk) splitSome(s *stripe, validUTF8 bool) *fault {
	s.fields = s.fields[:0]
	for len(s.fields) < stripeFields && s.splitter.more(c.blanksCount()) {
		start := s.at
		if first := c.data[start]; first == '#' || first == byteOrderMark[0] {
			skipped, err := c.skipUnusual(&s.splitter)
			if err != nil {
				return &fault{start, start, err}
			}
			if skipped {
				continue
			}
			start = s.at
		}
		fields, err := s.split(s.fields)
		record := fields[len(s.fields):]
		switch {
		case err != nil:
			return &fault{start, max(start, s.at), c.inField(len(record), c.withEscapeHint(max(start, s.at), err))}
		case (isBare(record) || s.at-start == len(c.header)) && c.skips(record, c.data[start:s.at]):
			continue
		case len(record) != s.width:
			return &fault{start, start, c.wrongWidth(len(record), s.text(&record[0]))}
		case !validUTF8 || len(c.empties) > 0:
			if i, err := c.check(s, record, validUTF8); err != nil {
				return &fault{start, int(record[i].start), c.inField(i, err)}
			}
		}
		s.fields = fields
	}
	return nil
}

// skipUnusual passes any byte-order mark at s.at, and reports whether it has also passed a line that is no row.
func (c *csvChunk) skipUnusual(s *splitter) (bool, error) {
	if at := skipMarks(c.data, s.at); at > s.at {
		s.at = at
		if skipped, err := c.skipJoinedHeader(s); skipped || err != nil {
			return skipped, err
		}
	}
	return c.data[s.at] == '#' && c.skipComment(s), nil
}

// withEscapeHint names the flag for a field, at start, that may have failed for its backslashes.
func (c *csvChunk) withEscapeHint(start int, err error) error {
	if !c.backslash && bytes.Contains(restOfLine(c.data, start), []byte(`\"`)) {
		return fmt.Errorf(`%w (give --escape backslash if \" stands for a quote)`, err)
	}
	return err
}

// skips reports whether a record, which has the given text, is no row.
func (c *csvChunk) skips(record []field, text []byte) bool {
	switch counts := &c.source.skipped; {
	case bytes.Equal(text, c.header):
		counts.headers.Add(1)
		return true
	case !isBare(record):
	case c.keepBare:
		counts.keptBlank.Add(1)
	default:
		counts.blank.Add(1)
		return true
	}
	return false
}

// check returns a field that is not UTF-8, or has a value but no column.
func (c *csvChunk) check(s *stripe, record []field, validUTF8 bool) (int, error) {
	for i := 0; !validUTF8 && i < len(record); i++ {
		if err := checkUTF8(s.text(&record[i])); err != nil {
			return i, err
		}
	}
	for _, i := range c.empties {
		if text := s.text(&record[i]); len(bytes.TrimSpace(text)) > 0 {
			return i, fmt.Errorf("%s is in no column of the table", literal.Quote(text))
		}
	}
	return 0, nil
}
