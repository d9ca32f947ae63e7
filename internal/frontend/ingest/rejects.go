package ingest

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/literal"
)

var errNotUTF8 = errors.New("not valid UTF-8")

// columnError is an error in one value.
type columnError struct {
	column string
	err    error
}

func (e *columnError) Error() string { return fmt.Sprintf("column %.255q: %v", e.column, e.err) }

func (e *columnError) Unwrap() error { return e.err }

// unknownColumn is a name that the table lacks.
type unknownColumn string

func (e unknownColumn) Error() string {
	return "the table has no column named " + literal.Quote([]byte(e))
}

// RowError is an error that is confined to one row, which Options.Rejects would set aside.
type RowError struct {
	place string
	err   error
}

func (e *RowError) Error() string { return e.place + ": " + e.err.Error() }

func (e *RowError) Unwrap() error { return e.err }

// badRowFunc takes a bad row: its line, its text and what is wrong with it. The chunk
// goes on with the next row unless it returns an error.
type badRowFunc func(line int, record []byte, err error) error

// withHint adds the flag that may get a load past err.
func withHint(err error) error {
	_, column := errors.AsType[unknownColumn](err)
	if _, field := errors.AsType[unknownField](err); column || field {
		return fmt.Errorf("%w (--ignore-extra leaves it out)", err)
	}
	if errors.Is(err, errNotUTF8) {
		return fmt.Errorf("%w (give the file's --encoding, such as windows-1252 or gbk)", err)
	}
	return err
}

// rejects is the file of bad rows. Each is written before its chunk is done with,
// so a load that cannot write one fails before it commits.
type rejects struct {
	file  *os.File
	order inOrder
	rows  atomic.Int64
}

func createRejects(path string) (*rejects, error) {
	file, err := os.Create(path)
	if err != nil {
		return nil, fmt.Errorf("--rejects: %w", err)
	}
	r := &rejects{file: file}
	if err := r.write([]byte("file,line,column,error,record\n")); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return r, nil
}

func (r *rejects) write(text []byte) error {
	if _, err := r.file.Write(text); err != nil {
		return fmt.Errorf("--rejects: %w", err)
	}
	return nil
}

// gather sets aside the rows that fill, which parses the chunk of that number, finds bad.
func (r *rejects) gather(number int, s *source, fill func(badRowFunc) error) error {
	var text bytes.Buffer
	w := csv.NewWriter(&text)
	err := fill(func(line int, record []byte, err error) error {
		if isFatal(err) {
			return s.rowError(line, record, err)
		}
		column := ""
		if in, ok := errors.AsType[*columnError](err); ok {
			column, err = in.column, in.err
		}
		r.rows.Add(1)
		return w.Write([]string{s.name, strconv.Itoa(line), column, err.Error(), escapeInvalid(bytes.TrimRight(record, "\r\n"))})
	})
	w.Flush()
	if err != nil {
		return err
	}
	return r.order.do(number, func() error { return r.write(text.Bytes()) })
}

func (r *rejects) close() { _ = r.file.Close() }

// escapeInvalid spells each byte that is not UTF-8 as \xNN, so that the file can itself be loaded.
func escapeInvalid(text []byte) string {
	var out strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		if r == utf8.RuneError && size == 1 {
			fmt.Fprintf(&out, `\x%02X`, text[0])
		} else {
			out.Write(text[:size])
		}
		text = text[size:]
	}
	return out.String()
}
