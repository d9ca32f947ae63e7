package pgwire

import (
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/pgvalue"
	"github.com/scand-db/scand/internal/frontend/sql"
)

const (
	// endOfData is a line that ends a COPY in text.
	endOfData = `\.`
	// controls are the characters that text writes as a backslash and one of controlLetters.
	controls       = "\b\f\n\r\t\v"
	controlLetters = "bfnrtv"
)

// copyOut sends each row in a message of its own, on which clients rely.
func (c *conn) copyOut(query *sql.Select, f copyFormat) error {
	e := c.startStatement(query)
	defer e.stop()
	defer c.attend(e)()
	if !c.hasRows(e) && e.err != nil {
		return c.finish(e)
	}
	c.send(&pgproto3.CopyOutResponse{OverallFormat: byte(f.values), ColumnFormatCodes: f.codes(len(e.columns))})
	copyRows := c.copyTextOut
	if f.values == pgvalue.Binary {
		copyRows = c.copyBinaryOut
	}
	rows, err := copyRows(e, f)
	if err != nil {
		return err
	}
	c.send(&pgproto3.CopyDone{})
	c.complete(fmt.Sprint("COPY ", rows))
	return nil
}

// copyBinaryOut sends the header in the message of the first row, where psycopg looks for it.
func (c *conn) copyBinaryOut(e *execution, f copyFormat) (int64, error) {
	header := append([]byte(binarySignature), make([]byte, 2*lengthSize)...)
	encoder := pgvalue.NewRows(e.columns, slices.Repeat([]pgvalue.Format{f.values}, len(e.columns)))
	rows, err := c.pump(e, sql.AllRows, func(b *vector.Batch) (err error) {
		start := len(c.out)
		if c.out, err = encoder.Append(c.out, 'd', b); err != nil || header == nil {
			return rangeError(err)
		}
		c.out = slices.Insert(c.out, start+headerSize, header...)
		be.PutUint32(c.out[start+1:], be.Uint32(c.out[start+1:])+uint32(len(header)))
		header = nil
		return nil
	})
	if err == nil {
		c.send(&pgproto3.CopyData{Data: be.AppendUint16(header, binaryTrailer)})
	}
	return rows, err
}

func (c *conn) copyTextOut(e *execution, f copyFormat) (int64, error) {
	if f.header {
		names, plain := vector.NewBatch(slices.Repeat([]types.Type{types.Of(types.Text)}, len(e.columns))), f
		for i, column := range e.columns {
			names.Columns[i].AppendText([]byte(column.Name))
		}
		plain.forceQuote = false
		c.out = newLineWriter(plain, names).appendRow(c.out, names, 0)
	}
	var w *lineWriter
	return c.pump(e, sql.AllRows, func(b *vector.Batch) error {
		if w == nil {
			w = newLineWriter(f, b)
		}
		for row := range b.Rows {
			c.out = w.appendRow(c.out, b, row)
		}
		return nil
	})
}

// lineWriter writes rows as text or as CSV.
type lineWriter struct {
	copyFormat
	encoders []*pgvalue.Encoder
	special  [256]bool // what needs an escape, or in CSV quotes
	text     []byte
}

func newLineWriter(f copyFormat, like *vector.Batch) *lineWriter {
	w := &lineWriter{copyFormat: f}
	for _, v := range like.Columns {
		w.encoders = append(w.encoders, pgvalue.NewEncoder(v.Type, pgvalue.Text))
	}
	special := append([]byte(controls), '\\', f.delimiter)
	if f.csv {
		special = []byte{'\r', '\n', f.quote, f.delimiter}
	}
	for _, c := range special {
		w.special[c] = true
	}
	return w
}

func (w *lineWriter) appendRow(dst []byte, b *vector.Batch, row int) []byte {
	start := len(dst)
	dst = append(dst, 'd', 0, 0, 0, 0)
	for i, v := range b.Columns {
		if v.IsNull(row) {
			dst = append(dst, w.null...)
		} else {
			w.text = w.encoders[i].Append(w.text[:0], v, row)
			dst = w.appendField(dst, w.text)
		}
		dst = append(dst, w.delimiter)
	}
	dst[len(dst)-1] = '\n'
	be.PutUint32(dst[start+1:], uint32(len(dst)-start-1))
	return dst
}

func (w *lineWriter) appendField(dst, text []byte) []byte {
	plain := !slices.ContainsFunc(text, func(c byte) bool { return w.special[c] })
	switch {
	case w.csv && (!plain || w.forceQuote || string(text) == w.null || string(text) == endOfData):
		return w.appendQuoted(dst, text)
	case plain:
		return append(dst, text...)
	}
	for _, c := range text {
		if w.special[c] {
			dst = append(dst, '\\')
			if at := strings.IndexByte(controls, c); at >= 0 {
				c = controlLetters[at]
			}
		}
		dst = append(dst, c)
	}
	return dst
}

func (w *lineWriter) appendQuoted(dst, text []byte) []byte {
	dst = append(dst, w.quote)
	for _, c := range text {
		if c == w.quote || c == w.escape {
			dst = append(dst, w.escape)
		}
		dst = append(dst, c)
	}
	return append(dst, w.quote)
}
