package ingest

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/ingest/parquet"
	"github.com/scand-db/scand/internal/frontend/render"
)

// parquetFile is an open Parquet file. Its pages are decoded as it is cut.
type parquetFile struct {
	*input
	source     *source
	pass       *pass
	copy       *os.File // the content, if the file is compressed as a whole
	removeCopy func()
	content    *parquet.File
	reader     *parquet.Reader
	columns    []types.Column // the table's
	converters []converter
	targets    []int                   // for each column that is read
	done       int64                   // rows
	poorer     []string                // the new columns that do not get their rich types
	spare      freeList[*vector.Batch] // that chunks are done with
}

func openParquet(s *source, in *input, p *pass) (file, error) {
	f := &parquetFile{input: in, source: s, pass: p}
	err := f.openContent()
	if err == nil {
		err = f.choose()
	}
	if err != nil {
		f.closeContent()
		return nil, readError(s.name, err)
	}
	return f, nil
}

func (f *parquetFile) openContent() error {
	content := f.file
	if f.compressed {
		path, remove, err := Spool(f.input, f.pass.options.Space)
		if err != nil {
			return err
		}
		f.removeCopy = remove
		f.copy, err = os.Open(path)
		_ = os.Remove(path) // so that it cannot outlive the process
		if err != nil {
			return err
		}
		content = f.copy
	}
	info, err := content.Stat()
	if err == nil {
		f.content, err = parquet.Open(content, info.Size(), parquet.Options{Pool: f.pass.options.Space.Pool, Reclaim: f.reclaim})
	}
	return err
}

func (f *parquetFile) reclaim() {
	f.pass.budget.Shrink()
	f.spare.drop()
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
	targets, err := f.bind(names)
	if err != nil {
		return err
	}
	var choices []parquet.Choice
	for i, c := range f.content.Columns {
		if targets[i] == mustBeEmpty {
			return withHint(unknownColumn(c.Name))
		}
		if targets[i] >= 0 && (!f.pass.done.InferringTypes || f.declare(c, targets[i])) {
			exact := t.columns[targets[i]].Type.Kind == types.Text || f.pass.conflicting[targets[i]] && f.pass.done.InferringTypes
			choice := parquet.Choice{Column: i, Exact: exact, Rich: !exact && f.readsRich(c, t.columns[targets[i]])}
			if f.source.options.zone != "" && c.Rich.Kind == types.TimestampTZ {
				choice = parquet.Choice{Column: i, Rich: true}
			}
			choices, f.targets = append(choices, choice), append(f.targets, targets[i])
		}
	}
	if f.poorer != nil {
		f.source.note("the file has closer types for %s (--rich-types gives them)", listedColumns(f.poorer))
	}
	f.columns, f.converters = slices.Clone(t.columns), f.source.convertersFor(t)
	f.reader, err = f.content.NewReader(choices)
	return err
}

func (f *parquetFile) bind(names []string) ([]int, error) {
	switch t := f.pass.table; {
	case !f.source.options.ByPosition:
		return t.bind(names, f.source.options)
	case len(names) != len(t.columns):
		return nil, fmt.Errorf("it has %d columns, where COPY needs %d", len(names), len(t.columns))
	default:
		return t.bindByPosition(len(names)), nil
	}
}

// readsRich reports whether a column is better read in its rich type than in its basic one.
func (f *parquetFile) readsRich(c parquet.Column, target types.Column) bool {
	switch t := target.Type; t.Kind {
	case 0: // it is being inferred
		return f.source.options.RichTypes
	case types.Time, types.TimestampTZ, types.UUID, types.Blob, types.List, types.Struct, types.Map:
		return true
	default:
		return t == c.Rich
	}
}

// declare records the type of a column, and reports whether type inference must read its values too.
func (f *parquetFile) declare(c parquet.Column, target int) bool {
	delete(f.pass.table.nameless, target)
	if !f.pass.table.open || c.Untyped {
		return false
	}
	if g := f.source.guessAt(target); g.declared.Kind == 0 {
		g.declared = c.Type
		if f.source.options.RichTypes {
			g.declared = c.Rich
		} else if c.Rich != c.Type && !f.isTypeGiven(c.Name) {
			f.poorer = append(f.poorer, c.Name)
		}
		return c.HasNanos
	}
	return f.pass.conflicting[target]
}

func (f *parquetFile) isTypeGiven(name string) bool {
	return slices.ContainsFunc(f.source.options.Types, func(c types.Column) bool { return nameKey(c.Name) == nameKey(name) })
}

func (f *parquetFile) nextChunk() (chunk, error) {
	if len(f.targets) == 0 {
		return nil, io.EOF
	}
	most := f.pass.limitFor(len(f.columns))
	batch := f.spare.take()
	if batch == nil || batch.Footprint() > 2*f.pass.budget.ChunkBytes() {
		batch = f.reader.NewBatch()
	}
	switch err := f.reader.Read(batch, most.records, most.bytes); {
	case errors.Is(err, io.EOF):
		f.noteNanos()
		f.noteEscapes()
		return nil, err
	case err != nil:
		return nil, readError(f.source.name, err)
	}
	c := &parquetChunk{file: f, batch: batch, first: int(f.done) + 1}
	f.done += int64(batch.Rows)
	return c, nil
}

// noteNanos keeps a new column's nanoseconds by making it text, or else says that they are lost.
func (f *parquetFile) noteNanos() {
	for i, target := range f.targets {
		switch c := f.columns[target]; {
		case !f.reader.HasNanos(i) || c.Type.Kind == types.Text:
		case f.pass.done.InferringTypes:
			f.source.nanoColumns = append(f.source.nanoColumns, target)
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

func (f *parquetFile) closeContent() {
	if f.content != nil {
		f.content.Close()
	}
	if f.copy != nil {
		_ = f.copy.Close()
	}
	if f.removeCopy != nil {
		f.removeCopy()
	}
}

func (f *parquetFile) Close() error {
	f.closeContent()
	return f.input.Close()
}

// parquetChunk is rows of a Parquet file, in the file's types.
type parquetChunk struct {
	file  *parquetFile
	batch *vector.Batch
	first int // the number of its first row in the file
	text  []byte
}

func (c *parquetChunk) rows() int { return c.batch.Rows }

func (c *parquetChunk) size() int { return c.batch.Size() }

func (c *parquetChunk) fill(dst *vector.Batch, bad badRowFunc) error {
	defer c.file.spare.put(c.batch)
	defer padWithNulls(dst)
	if err := c.fillGiven(dst, bad); err != nil {
		return err
	}
	defaults := c.file.pass.defaults
	return defaults.fill(dst, dst.Rows)
}

// fillGiven fills the columns that the file has.
func (c *parquetChunk) fillGiven(dst *vector.Batch, bad badRowFunc) error {
	if c.checkNotNull(0, c.batch.Rows) == nil && c.moveRows(dst) || c.copyRows(dst, 0, c.batch.Rows) == nil {
		return nil
	}
	for row := range c.batch.Rows {
		if err := c.copyRows(dst, row, row+1); err != nil {
			if err := bad(c.first+row, c.record(row), err); err != nil {
				return err
			}
		}
	}
	return nil
}

// checkNotNull refuses rows that lack a value for a NOT NULL column.
func (c *parquetChunk) checkNotNull(from, to int) error {
	for _, target := range notNullColumns(c.file.columns) {
		i := slices.Index(c.file.targets, target)
		if i < 0 && c.file.columns[target].Default == "" || i >= 0 && lacksValue(c.batch.Columns[i], from, to) {
			return &columnError{c.file.columns[target].Name, errNull}
		}
	}
	return nil
}

// moveRows swaps the chunk's vectors with those of dst, if none needs converting.
func (c *parquetChunk) moveRows(dst *vector.Batch) bool {
	for i, target := range c.file.targets {
		if !holds(dst.Columns[target].Type, c.batch.Columns[i].Type) {
			return false
		}
	}
	for i, target := range c.file.targets {
		c.batch.Columns[i].Type = dst.Columns[target].Type
		dst.Columns[target], c.batch.Columns[i] = c.batch.Columns[i], dst.Columns[target]
	}
	dst.Rows = c.batch.Rows
	return true
}

// copyRows appends all of the rows from from up to to, or none. A value of another type goes through its text.
func (c *parquetChunk) copyRows(dst *vector.Batch, from, to int) error {
	if err := c.checkNotNull(from, to); err != nil {
		return err
	}
	for i, target := range c.file.targets {
		src, v := c.batch.Columns[i], dst.Columns[target]
		if holds(v.Type, src.Type) {
			v.AppendRange(src, from, to)
			continue
		}
		src.Type = src.Type.InZone(c.file.source.options.zone)
		for row := from; row < to; row++ {
			if src.IsNull(row) {
				v.AppendNull()
				continue
			}
			c.text = literal.Format(c.text[:0], src, row)
			if err := c.convert(v, src.Type, &c.file.converters[target]); err != nil {
				dropPartialRow(dst)
				return &columnError{c.file.columns[target].Name, err}
			}
		}
	}
	dst.Rows += to - from
	return nil
}

func (c *parquetChunk) convert(v *vector.Vector, from types.Type, r *converter) error {
	if from.Kind == types.Text {
		return r.appendString(v, c.text)
	}
	if from != from.Stored() {
		return literal.Append(v, c.text) // which takes the local time, as a cast does
	}
	return literal.AppendExact(v, c.text)
}

// holds reports whether every value of type narrow is, as it is held, one of type wide.
func holds(wide, narrow types.Type) bool {
	if wide.IsInteger() && narrow.IsInteger() {
		least, most := wide.Range()
		lo, hi := narrow.Range()
		return least.Cmp(lo) <= 0 && hi.Cmp(most) <= 0
	}
	return wide.Stored() == narrow.Stored() || wide.Kind == types.Blob && narrow.Kind == types.Text ||
		wide.Kind == types.Decimal && narrow.Kind == types.Decimal && wide.Scale == narrow.Scale && wide.Precision >= narrow.Precision
}

// record spells a row as JSON.
func (c *parquetChunk) record(row int) []byte {
	text, separator := []byte{}, byte('{')
	for i, target := range c.file.targets {
		text = append(render.AppendJSONString(append(text, separator), []byte(c.file.columns[target].Name)), ':')
		text, separator = render.AppendJSON(text, c.batch.Columns[i], row), ','
	}
	return append(text, '}')
}

func (c *parquetChunk) infer(badRowFunc) (findings []finding, _ error) {
	p := newTypeProber(c.file.source.options)
	for i, target := range c.file.targets {
		if !c.file.pass.conflicting[target] {
			continue
		}
		f, v := finding{name: c.file.columns[target].Name}, c.batch.Columns[i]
		for row := 0; row < c.batch.Rows && f.texts == 0; row++ {
			if !v.IsNull(row) {
				c.text = literal.Format(c.text[:0], v, row)
				p.addBare(&f.guess, c.text, c.first+row)
			}
		}
		findings = append(findings, f)
	}
	return findings, nil
}
