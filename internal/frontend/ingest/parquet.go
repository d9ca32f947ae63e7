package ingest

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/ingest/parquet"
)

// parquetFile is an open Parquet file. Its pages are decoded as it is cut.
type parquetFile struct {
	*input
	source   *source
	pass     *pass
	copy     *os.File // the content, if the file is compressed as a whole
	content  *parquet.File
	reader   *parquet.Reader
	columns  []types.Column // the table's
	readings []reading
	targets  []int // for each column that is read
	done     int64 // rows
}

func openParquet(s *source, in *input, p *pass) (file, error) {
	f := &parquetFile{input: in, source: s, pass: p}
	err := f.openContent()
	if err == nil {
		err = f.choose()
	}
	if err != nil {
		f.closeCopy()
		return nil, readError(s.name, err)
	}
	return f, nil
}

func (f *parquetFile) openContent() error {
	content := f.file
	if f.compressed {
		path, remove, err := Spool(f.input)
		if err != nil {
			return err
		}
		defer remove()
		if f.copy, err = os.Open(path); err != nil {
			return err
		}
		content = f.copy
	}
	info, err := content.Stat()
	if err == nil {
		f.content, err = parquet.Open(content, info.Size())
	}
	return err
}

// choose matches the file's columns with the table's, and picks those that the pass needs.
func (f *parquetFile) choose() error {
	var names []string
	for _, c := range f.content.Columns {
		names = append(names, c.Name)
	}
	if len(names) == 0 || len(names) > types.MaxColumns {
		return fmt.Errorf("it has %d columns, and a table has from 1 to %d", len(names), types.MaxColumns)
	}
	t := f.pass.table
	targets, err := t.bind(names, f.source.options)
	if err != nil {
		return err
	}
	var choices []parquet.Choice
	for i, c := range f.content.Columns {
		if targets[i] == mustBeEmpty {
			return withHint(unknownColumn(c.Name))
		}
		if targets[i] >= 0 && (!f.pass.done.Surveying || f.declare(c, targets[i])) {
			exact := t.columns[targets[i]].Type.Kind == types.Text || f.pass.disputed[targets[i]] && f.pass.done.Surveying
			choices, f.targets = append(choices, parquet.Choice{Column: i, Exact: exact}), append(f.targets, targets[i])
		}
	}
	f.columns, f.readings = slices.Clone(t.columns), f.source.readingsFor(t)
	f.reader, err = f.content.NewReader(choices)
	return err
}

// declare records the type of a column, and reports whether a survey must read its values too.
func (f *parquetFile) declare(c parquet.Column, target int) bool {
	delete(f.pass.table.nameless, target)
	if !f.pass.table.open || c.Untyped {
		return false
	}
	if g := f.source.guessAt(target); g.declared.Kind == 0 {
		g.declared = c.Type
		return c.Fine
	}
	return f.pass.disputed[target]
}

func (f *parquetFile) cut() (chunk, error) {
	if len(f.targets) == 0 {
		return nil, io.EOF
	}
	batch, err := f.reader.Read(chunkLimit(len(f.columns)), chunkBytes)
	switch {
	case errors.Is(err, io.EOF):
		f.heedNanos()
		f.noteEscapes()
		return nil, err
	case err != nil:
		return nil, readError(f.source.name, err)
	}
	c := &parquetChunk{file: f, batch: batch, first: int(f.done) + 1}
	f.done += int64(batch.Rows)
	return c, nil
}

// heedNanos keeps a new column's nanoseconds by making it text, or else says that they are lost.
func (f *parquetFile) heedNanos() {
	for i, target := range f.targets {
		switch c := f.columns[target]; {
		case !f.reader.HasNanos(i) || c.Type.Kind == types.Text:
		case f.pass.done.Surveying:
			f.source.fine = append(f.source.fine, target)
		default:
			f.source.note("in %q, nanoseconds are cut to microseconds (a VARCHAR column keeps them)", c.Name)
		}
	}
}

func (f *parquetFile) noteEscapes() {
	for i, target := range f.targets {
		if f.reader.EscapedText(i) {
			f.source.note(`in %q, text like \xFF is stored as \x5CxFF, to tell it from the byte (a column marked STRING keeps it)`, f.columns[target].Name)
		}
	}
}

func (f *parquetFile) position() int64 {
	return int64(float64(f.source.size) * float64(f.done) / float64(f.content.Rows))
}

func (f *parquetFile) closeCopy() {
	if f.copy != nil {
		_ = f.copy.Close()
	}
}

func (f *parquetFile) Close() error {
	f.closeCopy()
	return f.input.Close()
}
