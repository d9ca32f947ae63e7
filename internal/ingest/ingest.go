// Package ingest turns files into batches, and infers their columns. Cutting a
// file into chunks is serial and cheap; parsing the chunks is left to as many
// goroutines as the caller likes. It knows nothing of tables, extents or nodes.
package ingest

import (
	"errors"
	"fmt"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/vector"
)

const (
	// chunkRecords is the number of rows in a full chunk: the largest block set.
	chunkRecords = 1 << 16
	// chunkBytes ends a chunk of long records early, so that memory stays bounded.
	chunkBytes = 16 << 20
	// chunkValues does the same for a very wide table, whose NULLs take memory
	// even if the file does not mention them.
	chunkValues = 16 << 20
	// maxRecord has room for the longest text value with every byte doubled, twice.
	// It keeps an unterminated quote from pulling a whole file into memory.
	maxRecord = 64 << 20
	// readBytes is small enough to be still in cache when it is searched.
	readBytes = 256 << 10
	// sampleRecords is how many records decide the delimiter and the header.
	sampleRecords = 100
)

// Options settles what would otherwise be detected.
type Options struct {
	// Delimiter separates fields; 0 detects a comma, tab, semicolon or bar.
	Delimiter byte
	// Header says that the first line holds names even if it looks like data.
	Header bool
	// NoHeader says that the first line is data, so columns go by position.
	NoHeader bool
	// Null lists unquoted spellings of NULL besides the empty field.
	Null []string
	// Names maps a path to the name that errors show for it.
	Names map[string]string
	// Progress, unless nil, is called after each chunk is cut, on the goroutine of the load.
	Progress func(Progress)
}

func (o Options) validate() error {
	switch d := o.Delimiter; {
	case o.Header && o.NoHeader:
		return errors.New("--header and --no-header contradict each other")
	case d == '"' || d == '\r' || d == '\n' || d >= utf8.RuneSelf:
		return fmt.Errorf("%q cannot be the delimiter", []byte{d})
	}
	return nil
}

func (o Options) nameOf(path string) string {
	if name, ok := o.Names[path]; ok {
		return name
	}
	return path
}

// Chunk is some consecutive records of one file, not yet parsed.
type Chunk interface {
	// Fill parses the records into dst, an empty batch of the table's types. It is
	// called at most once, on any goroutine. After an error dst must be reset.
	Fill(dst *vector.Batch) error
}
