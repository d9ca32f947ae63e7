package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
)

// csvFile is an open CSV file, past its header.
type csvFile struct {
	*textFile
	shape  *shape
	chunks int
}

// shape is what the chunks of a CSV file share, and none of them changes.
type shape struct {
	*outline
	source      *source
	buffers     *bufferPool
	columns     []types.Column // the table's
	readings    []reading      // by column
	targets     []int          // for each field of a record, its position in columns, if it has one
	empties     []int          // the fields that must be empty
	nulls       []string
	keepBare    bool
	emptyIsNull bool // even in quotes
}

func openCSV(text *textFile) (_ file, err error) {
	s, t := text.source, text.pass.table
	if s.outline == nil {
		if s.outline, err = text.findOutline(); err != nil {
			return nil, err
		}
	}
	if err := text.read(max(s.outline.start-len(text.pending), 0)); err != nil {
		return nil, err
	}
	text.take(min(s.outline.start, len(text.pending)), nil)
	sh := &shape{outline: s.outline, source: s, buffers: &text.pass.buffers, nulls: slices.Concat(s.options.Null, s.nulls)}
	if err := sh.bind(t); err != nil {
		return nil, fmt.Errorf("%s: %w", s.place(sh.line), err)
	}
	sh.columns, sh.readings = t.columns, s.readingsFor(t)
	sh.emptyIsNull = s.options.Null == nil && sh.quotesNumbers()
	if sh.emptyIsNull {
		s.note(`every field is in quotes, so "" is NULL (--null '' reads it as empty text)`)
	}
	sh.keepBare = s.options.BlankRows == KeepBlankRows || s.options.BlankRows == "" && (sh.verbatim || len(sh.targets) == 1)
	return &csvFile{textFile: text, shape: sh}, nil
}

// bind gives each field a target.
func (s *shape) bind(t *table) (err error) {
	known := len(t.columns)
	switch {
	case s.names != nil:
		s.targets, err = t.bind(s.names, s.source.options)
		if _, unrelated := err.(unknownColumn); unrelated { //nolint:errorlint // one that is wrapped has a hint already
			return fmt.Errorf("%w (if this line is data, give --no-header)", err)
		}
	case s.placed != nil:
		s.targets = slices.Repeat([]int{mustBeEmpty}, len(s.placed)+count(s.endsEmpty && s.width == len(s.placed)+1))
		for i, name := range s.placed {
			if t.has(name) {
				s.targets[i], _ = t.position(name)
			}
		}
	case s.width > 0 || known > 0:
		s.targets = t.bindByPosition(s.width)
		if t.open {
			s.placed = namesOf(t.columns)
		}
		if s.endsEmpty && known == 0 {
			t.nameless[s.width-1] = true
		} else if s.endsEmpty && s.width == known+1 {
			s.targets = append(s.targets, mustBeEmpty)
		}
	}
	for i, target := range s.targets {
		if target == mustBeEmpty {
			s.empties = append(s.empties, i)
		}
	}
	return err
}

// quotesNumbers reports whether the file's writer quotes even numbers, and so has only "" for NULL.
func (s *shape) quotesNumbers() bool {
	return s.allQuoted && slices.Contains(s.kinds, numberCell) &&
		slices.ContainsFunc(s.targets, func(target int) bool { return target >= 0 && s.columns[target].Type.IsNumeric() })
}

// blanksCount reports whether a blank line is a record, as it is with one column.
func (s *shape) blanksCount() bool { return s.width == 1 && s.keepBare }

func (f *csvFile) cut() (chunk, error) {
	for len(f.shape.targets) > 0 {
		records, size, err := f.measure(f.shape.dialect, chunkLimit(len(f.shape.columns)), f.shape.blanksCount())
		if err != nil {
			return nil, err
		}
		if size == 0 {
			break
		}
		data, line := f.take(size, f.shape.buffers.get(size))
		if records == 0 {
			f.shape.buffers.put(data)
			continue
		}
		c := &csvChunk{shape: f.shape, lineFinder: lineFinder{data: data, first: line}, records: records, ascii: f.decoder.Name == ""}
		if f.ended && len(f.pending) == 0 && f.source.options.SkipLast == nil {
			c.dropTotals(f.chunks == 0)
		}
		f.chunks++
		return c, nil
	}
	return nil, io.EOF
}

func (s *shape) wrongWidth(got int, first []byte) error {
	want := len(s.targets)
	text := fmt.Sprintf("expected %d fields separated by %q, found %d", want, s.delimiter, got)
	switch {
	case want == 1:
		text = fmt.Sprintf("expected 1 field, found %d separated by %q (give --skip for a title above the header, or --delimiter)",
			got, s.delimiter)
	case got < want && s.targets[got] >= 0:
		text += fmt.Sprintf("; column %q is the first without one", s.columns[s.targets[got]].Name)
	}
	if lead := bytes.TrimLeft(first, " \t"); len(lead) > 0 && strings.ContainsRune("#%/;*!", rune(lead[0])) {
		text += " (--comment leaves out lines by how they start)"
	}
	if got == 1 && kindOf(string(first)) == wordCell {
		text += " (--skip-last leaves out lines below the table)"
	}
	return errors.New(text)
}

// inField says that err is about the field at position i.
func (s *shape) inField(i int, err error) error {
	switch {
	case i >= len(s.targets):
		return err
	case s.targets[i] >= 0:
		return &columnError{s.columns[s.targets[i]].Name, err}
	case i < len(s.names) && strings.TrimSpace(s.names[i]) != "":
		return &columnError{s.names[i], err}
	}
	return fmt.Errorf("field %d: %w", i+1, err)
}
