package ingest

import (
	"errors"
	"fmt"
)

var errNotUTF8 = errors.New("not valid UTF-8")

// columnError is a fault in one value.
type columnError struct {
	column string
	err    error
}

func (e *columnError) Error() string { return fmt.Sprintf("column %.255q: %v", e.column, e.err) }

func (e *columnError) Unwrap() error { return e.err }
