package ingest

import (
	"errors"
	"fmt"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/ingest/locale"
)

// Format is a kind of file.
type Format string

// The formats. CSV has any delimiter, and JSON is lines or an array.
const (
	CSV     Format = "csv"
	JSON    Format = "json"
	Parquet Format = "parquet"
)

// BlankRows is what becomes of a row of nothing but delimiters.
type BlankRows string

// The fates of a blank row.
const (
	SkipBlankRows BlankRows = "skip"
	KeepBlankRows BlankRows = "keep"
)

// Options settles what would otherwise be guessed, file by file. A zero field leaves the guess.
type Options struct {
	Format Format
	// Encoding is a name from charset.Lookup.
	Encoding string
	// Delimiter separates fields; Padded adds to it a space that follows it.
	Delimiter byte
	Padded    bool
	// NoQuotes says that a quote is a character like any other.
	NoQuotes bool
	Escape   Escape
	// Comment is how the lines start that are left out. If it is empty, none is.
	Comment *string
	// Header says that the first line holds names even if it looks like data.
	Header bool
	// NoHeader says that the first line is data, so columns go by position.
	NoHeader bool
	// Skip is the number of lines above the table, and SkipLast of those, not blank, below it.
	Skip, SkipLast *int
	// Subheader is the number of records between the header and the rows, such as one of units.
	Subheader *int
	BlankRows BlankRows
	// Null lists unquoted spellings of NULL besides the empty field, in place of the usual ones.
	Null    []string
	Decimal locale.Mark
	Dates   locale.DateStyle
	// Types gives some columns their types, if columns are inferred.
	Types []types.Column

	// IgnoreExtra leaves out the columns that the table lacks, which are otherwise an error.
	IgnoreExtra bool
	// Rejects, unless empty, is the path of a CSV file to write the bad rows to, in place of failing.
	Rejects string
	// Names maps a path to the name that messages show for it.
	Names map[string]string
	// Progress, unless nil, is called after each chunk is cut, on the goroutine of the load.
	Progress func(Progress)
}

func (o *Options) validate() error {
	switch d := o.Delimiter; {
	case o.Header && o.NoHeader:
		return errors.New("--header and --no-header contradict each other")
	case o.Subheader != nil && *o.Subheader > maxTitle:
		return fmt.Errorf("--subheader can be at most %d", maxTitle)
	case d == '"' || d == '\r' || d == '\n' || d >= utf8.RuneSelf:
		return fmt.Errorf("%q cannot be the delimiter", []byte{d})
	}
	return nil
}

func (o *Options) nameOf(path string) string {
	if name, ok := o.Names[path]; ok {
		return name
	}
	return path
}
