package pgwire

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/ingest"
	"github.com/scand-db/scand/internal/frontend/pgtype"
	"github.com/scand-db/scand/internal/frontend/pgvalue"
	"github.com/scand-db/scand/internal/sys/memory"
)

const (
	// maxCopyRow holds the longest value even as a bytea in text, and more besides.
	maxCopyRow = 64 << 20
	// binaryTrailer is -1, in place of a row's count of fields.
	binaryTrailer = math.MaxUint16
	nullField     = -1
)

// copyReader parses the data of COPY FROM STDIN. The readers of package ingest will not do,
// since here a quoted empty field is not NULL, and values are in PostgreSQL's spellings.
type copyReader struct {
	copyFormat
	in       *bufio.Reader
	columns  []types.Column // in the session's zone
	decoders []*pgvalue.Decoder
	memory   *memory.Reservation
	started  bool
	row      int64

	// A row is the unescaped values one after another, and the size of each or nullField.
	line, data []byte
	sizes      []int
}

func newCopyReader(in *bufio.Reader, f copyFormat, columns []types.Column, zone string, held *memory.Reservation) *copyReader {
	r := &copyReader{copyFormat: f, in: in, columns: slices.Clone(columns), memory: held}
	for i, column := range columns {
		r.columns[i].Type = column.Type.InZone(zone)
		r.decoders = append(r.decoders, pgvalue.NewDecoder(pgtype.Of(column.Type), f.values, r.columns[i].Type, ingest.AppendJSON))
	}
	return r
}

func (r *copyReader) malformed(format string, args ...any) error {
	return failf(badCopyFormat, "row %d: %s; nothing was copied", r.row, fmt.Sprintf(format, args...))
}

// next adds a row to b. It reports the end only once the client has said that it is done.
func (r *copyReader) next(b *vector.Batch) (more bool, err error) {
	if !r.started {
		r.started = true
		err = r.readHeader()
	}
	r.row++
	if err == nil {
		err = r.readRow()
	}
	if errors.Is(err, io.EOF) {
		_, err = io.Copy(io.Discard, r.in)
		return false, err
	}
	if err != nil {
		return false, err
	}
	if len(r.sizes) != len(r.columns) {
		return false, r.malformed("it has %d fields, for %d columns", len(r.sizes), len(r.columns))
	}
	return true, r.appendRow(b)
}

func (r *copyReader) appendRow(b *vector.Batch) error {
	data := r.data
	for i, v := range b.Columns {
		size := r.sizes[i]
		if size == nullField {
			v.AppendNull()
			continue
		}
		own := v.Type
		v.Type = r.columns[i].Type
		err := r.decoders[i].Append(v, data[:size])
		v.Type = own
		if err != nil {
			return failf(stateOfFormat(r.values), "row %d: column %q: %v; nothing was copied", r.row, r.columns[i].Name, err)
		}
		data = data[size:]
	}
	b.Rows++
	return nil
}

// grow makes room in one of the buffers.
func (r *copyReader) grow(buffer []byte, more int) ([]byte, error) {
	size := len(buffer) + more
	switch {
	case size <= cap(buffer):
		return buffer, nil
	case size > maxCopyRow:
		return nil, failf(limitExceeded, "row %d is longer than %d MiB; nothing was copied", r.row, maxCopyRow>>20)
	}
	const copies = 4 // the line, its values, and room for both to grow
	if err := r.memory.Resize(max(r.memory.Size(), copyBuffer+copies*int64(size))); err != nil {
		return nil, err
	}
	return slices.Grow(buffer, more), nil
}

func (r *copyReader) readHeader() error {
	if r.values == pgvalue.Binary {
		return r.readBinaryHeader()
	}
	if !r.header {
		return nil
	}
	if err := r.readRow(); err != nil || !r.matchHeader {
		return err
	}
	var sizes []int
	var names []byte
	for _, column := range r.columns {
		sizes, names = append(sizes, len(column.Name)), append(names, column.Name...)
	}
	if !slices.Equal(sizes, r.sizes) || !bytes.Equal(names, r.data) {
		return failf(badCopyFormat, "the header does not have the names of the columns; nothing was copied")
	}
	return nil
}

// readRow returns io.EOF at the end of the data.
func (r *copyReader) readRow() error {
	r.line, r.data, r.sizes = r.line[:0], r.data[:0], r.sizes[:0]
	if r.values == pgvalue.Binary {
		return r.readBinaryRow()
	}
	if err := r.readLine(); err != nil {
		return err
	}
	switch {
	case string(r.line[:lineEnd(r.line)]) == endOfData && (!r.csv || r.isAtEnd()):
		return io.EOF
	case r.csv:
		return r.splitCSV()
	}
	return r.splitText()
}

// isAtEnd tells the marker that older psqls send after CSV from a row that looks like it.
func (r *copyReader) isAtEnd() bool {
	_, err := r.in.Peek(1)
	return errors.Is(err, io.EOF)
}

// readLine adds a line to r.line, or returns io.EOF.
func (r *copyReader) readLine() error {
	for start := len(r.line); ; {
		part, err := r.in.ReadSlice('\n')
		grown, tooLong := r.grow(r.line, len(part))
		if tooLong != nil {
			return tooLong
		}
		grown = append(grown, part...)
		r.line = grown
		if errors.Is(err, io.EOF) && len(r.line) > start {
			return nil
		}
		if !errors.Is(err, bufio.ErrBufferFull) {
			return err
		}
	}
}

func lineEnd(line []byte) int {
	return len(bytes.TrimSuffix(bytes.TrimSuffix(line, []byte{'\n'}), []byte{'\r'}))
}

// endField takes the field that starts at an offset in r.data, and was written as raw.
func (r *copyReader) endField(start int, raw []byte) error {
	if len(r.sizes) >= len(r.columns) && r.row > 0 || len(r.sizes) >= types.MaxColumns {
		return r.malformed("it has more fields than the %d columns", len(r.columns))
	}
	size := len(r.data) - start
	if string(raw) == r.null {
		r.data = r.data[:start]
		size = nullField
	}
	r.sizes = append(r.sizes, size)
	return nil
}

func (r *copyReader) splitText() error {
	end := lineEnd(r.line)
	raw, start := 0, 0
	for i := 0; i < end; i++ {
		switch c := r.line[i]; {
		case c == r.delimiter:
			if err := r.endField(start, r.line[raw:i]); err != nil {
				return err
			}
			raw, start = i+1, len(r.data)
		case c == '\r':
			return r.malformed(`a carriage return in a value is written as \r`)
		case c != '\\':
			r.data = append(r.data, c)
		case i+1 == len(r.line):
			return r.malformed("it ends with a backslash")
		default:
			if r.line[i+1] == '\n' {
				if err := r.readLine(); err != nil && !errors.Is(err, io.EOF) {
					return err
				}
				end = lineEnd(r.line)
			}
			c, size := unescape(r.line[i+1:])
			r.data = append(r.data, c)
			i += size
		}
	}
	return r.endField(start, r.line[min(raw, end):end])
}

// unescape reads what follows a backslash: a letter, up to three octal digits, x and up to
// two hexadecimal ones, or a character that stands for itself.
func unescape(text []byte) (c byte, size int) {
	if at := strings.IndexByte(controlLetters, text[0]); at >= 0 {
		return controls[at], 1
	}
	digits, first := "01234567", 0
	if text[0] == 'x' {
		digits, first = "0123456789abcdef", 1
	}
	for size = first; size < min(3, len(text)); size++ {
		digit := strings.IndexRune(digits, unicode.ToLower(rune(text[size])))
		if digit < 0 {
			break
		}
		c = c*byte(len(digits)) + byte(digit)
	}
	if size == first {
		return text[0], 1
	}
	return c, size
}

func (r *copyReader) splitCSV() error {
	end := lineEnd(r.line)
	raw, start := 0, 0
	for i := 0; i < end; i++ {
		var err error
		switch c := r.line[i]; c {
		case r.delimiter:
			err = r.endField(start, r.line[raw:i])
			raw, start = i+1, len(r.data)
		case r.quote:
			i, err = r.readQuoted(i + 1)
			end = lineEnd(r.line)
		case '\r':
			err = r.malformed("a value with a carriage return needs quotes")
		default:
			r.data = append(r.data, c)
		}
		if err != nil {
			return err
		}
	}
	return r.endField(start, r.line[raw:end])
}

// readQuoted reads from an offset in the line, and on through further lines, to the closing quote.
func (r *copyReader) readQuoted(i int) (closing int, _ error) {
	for ; ; i++ {
		if i == len(r.line) {
			if err := r.readLine(); errors.Is(err, io.EOF) {
				return 0, r.malformed("a quote is never closed")
			} else if err != nil {
				return 0, err
			}
		}
		c := r.line[i]
		if c == r.escape && i+1 < len(r.line) && (r.line[i+1] == r.quote || r.line[i+1] == r.escape) {
			i++
		} else if c == r.quote {
			return i, nil
		}
		r.data = append(r.data, r.line[i])
	}
}

// readBytes adds so many bytes to r.data, and returns them.
func (r *copyReader) readBytes(size int) ([]byte, error) {
	grown, err := r.grow(r.data, size)
	if err != nil {
		return nil, err
	}
	r.data = grown[:len(grown)+size]
	_, err = io.ReadFull(r.in, r.data[len(grown):])
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = r.malformed("the data ends within it")
	}
	return r.data[len(grown):], err
}

func (r *copyReader) readNumber(size int) (uint32, error) {
	data, err := r.readBytes(size)
	if err != nil {
		return 0, err
	}
	r.data = r.data[:len(r.data)-size]
	if size == 2 {
		return uint32(be.Uint16(data)), nil
	}
	return be.Uint32(data), nil
}

func (r *copyReader) readBinaryHeader() error {
	header, err := r.in.Peek(len(binarySignature) + 2*lengthSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	rest, signed := bytes.CutPrefix(header, []byte(binarySignature))
	// The upper half of the flags has those that a reader must understand.
	if err != nil || !signed || be.Uint16(rest) != 0 {
		return failf(badCopyFormat, "the data does not start as that of a binary COPY does")
	}
	_, err = r.readBytes(len(header) + int(be.Uint32(rest[lengthSize:])))
	return err
}

func (r *copyReader) readBinaryRow() error {
	if r.isAtEnd() { // pgx sends no trailer
		return io.EOF
	}
	count, err := r.readNumber(2)
	switch {
	case err != nil:
		return err
	case count == binaryTrailer:
		if _, err := r.in.Peek(1); err != nil {
			return err
		}
		return r.malformed("it comes after the end of the data")
	case int(count) != len(r.columns):
		return r.malformed("it has %d fields, for %d columns", count, len(r.columns))
	}
	for range count {
		length, err := r.readNumber(lengthSize)
		size := nullField
		if err == nil && length != math.MaxUint32 {
			size = int(length)
			_, err = r.readBytes(size)
		}
		if err != nil {
			return err
		}
		r.sizes = append(r.sizes, size)
	}
	return nil
}
