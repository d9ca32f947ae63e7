package render

import (
	"bytes"
	"slices"
	"unicode/utf8"

	"github.com/mattn/go-runewidth"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/escape"
)

const (
	// sampleRows is how many rows are held back to find the widths of the columns.
	sampleRows = 1000
	// sampleBytes ends the sample early when the values are long.
	sampleBytes = 8 << 20
	// maxWidth keeps one enormous value from padding all the other rows to its size.
	maxWidth = 200
)

// table aligns columns for reading. A value wider than its column is shown whole,
// and pushes the rest of its row to the right.
//
//	region | total
//	-------+------
//	north  | 12.50
//	NULL   |  3.00
type table struct {
	*output
	columns []types.Column
	widths  []int
	held    [][]cell // the header and the sample; nil once the widths are fixed
	bytes   int      // in held
	text    []byte
	raw     []byte // a value before it is escaped
}

// cell is escaped text, with the number of terminal columns that it takes.
type cell struct {
	text  []byte
	width int
}

func newTable(out *output, columns []types.Column) Writer {
	t := &table{output: out, columns: columns, widths: make([]int, len(columns))}
	header := make([]cell, len(columns))
	for i, c := range columns {
		header[i] = newCell(escape.AppendEscaped(nil, []byte(c.Name)))
	}
	t.hold(header)
	return t
}

func newCell(text []byte) cell {
	if slices.ContainsFunc(text, func(c byte) bool { return c >= utf8.RuneSelf }) {
		return cell{text, runewidth.StringWidth(string(text))}
	}
	return cell{text, len(text)}
}

func (t *table) Write(b *vector.Batch) error {
	cells := make([]cell, len(t.columns))
	for row := range b.Rows {
		t.format(cells, b, row)
		if t.held == nil {
			t.line(cells)
		} else {
			t.hold(cells)
			if len(t.held) > sampleRows || t.bytes > sampleBytes {
				t.release()
			}
		}
		if err := t.flushIfFull(); err != nil {
			return err
		}
	}
	return t.flush()
}

func (t *table) Close() error {
	t.release()
	return t.flush()
}

// format fills cells with text that is valid until the next call.
func (t *table) format(cells []cell, b *vector.Batch, row int) {
	t.text = t.text[:0]
	for i, v := range b.Columns {
		start := len(t.text)
		switch {
		case v.IsNull(row):
			t.text = append(t.text, "NULL"...)
		case v.Type.Kind == types.Text:
			t.text = escape.AppendEscaped(t.text, v.Text(row))
		case v.Type.IsBytes():
			t.raw = literal.Format(t.raw[:0], v, row)
			t.text = escape.AppendEscaped(t.text, t.raw)
		default:
			t.text = literal.Format(t.text, v, row)
		}
		cells[i] = newCell(t.text[start:])
	}
}

func (t *table) hold(cells []cell) {
	kept := make([]cell, len(cells))
	for i, c := range cells {
		kept[i] = cell{bytes.Clone(c.text), c.width}
		t.widths[i] = max(t.widths[i], min(c.width, maxWidth))
		t.bytes += len(c.text)
	}
	t.held = append(t.held, kept)
}

func (t *table) release() {
	for i, cells := range t.held {
		t.line(cells)
		if i == 0 {
			t.rule()
		}
		if t.flushIfFull() != nil {
			break
		}
	}
	t.held = nil
}

func (t *table) line(cells []cell) {
	for i, c := range cells {
		last, padding := i == len(cells)-1, t.widths[i]-c.width
		if i > 0 {
			t.buffer = append(t.buffer, " | "...)
		}
		if t.columns[i].Type.IsNumeric() {
			t.repeat(' ', padding)
			padding = 0
		}
		t.buffer = append(t.buffer, c.text...)
		if !last {
			t.repeat(' ', padding)
		}
	}
	t.buffer = append(t.buffer, '\n')
}

func (t *table) rule() {
	for i, width := range t.widths {
		if i > 0 {
			t.buffer = append(t.buffer, "-+-"...)
		}
		t.repeat('-', width)
	}
	t.buffer = append(t.buffer, '\n')
}

func (t *table) repeat(c byte, n int) {
	for range n {
		t.buffer = append(t.buffer, c)
	}
}
