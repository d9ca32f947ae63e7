package ingest

import (
	"errors"
	"fmt"

	"github.com/scand-db/scand/internal/data/literal"
)

var errNotUTF8 = errors.New("not valid UTF-8")

// columnError is a fault in one value.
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

// RowError is a fault that is confined to one row, which Options.Rejects would set aside.
type RowError struct {
	place string
	err   error
}

func (e *RowError) Error() string { return e.place + ": " + e.err.Error() }

func (e *RowError) Unwrap() error { return e.err }

// faultFunc takes a bad row: its line, its text and what is wrong with it. The chunk
// goes on with the next row unless it returns an error.
type faultFunc func(line int, record []byte, err error) error

// withHint adds the flag that may get a load past err.
func withHint(err error) error {
	if _, ok := errors.AsType[unknownColumn](err); ok {
		return fmt.Errorf("%w (--ignore-extra leaves it out)", err)
	}
	if errors.Is(err, errNotUTF8) {
		return fmt.Errorf("%w (give the file's --encoding, such as windows-1252 or gbk)", err)
	}
	return err
}
