// Package ingest turns CSV, JSON and Parquet files into batches, and infers their
// columns. Cutting a file into chunks is serial and cheap; parsing the chunks is left
// to as many goroutines as the caller likes. It knows nothing of tables, extents or nodes.
package ingest

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/ingest/locale"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/memory"
)

const (
	// chunkRecords is the number of rows in a full chunk: the largest block set.
	chunkRecords = 1 << 16
	// chunkBytes ends a chunk of long records early, so that memory stays bounded.
	chunkBytes = 16 << 20
	// ampleBudget is the bytes of a chunk's rows, if nobody sets a Budget.
	ampleBudget = 128 << 20
	// valueBytes is what any value takes. It bounds the chunks of a very wide table, whose
	// NULLs take memory even if the file does not mention them.
	valueBytes = 8
	// maxRecord has room for the longest text value with every byte doubled, twice.
	// It keeps an unterminated quote from pulling a whole file into memory.
	maxRecord = 64 << 20
	// readBytes is small enough to be still in cache when it is searched.
	readBytes = 256 << 10
	// sampleRecords is how many records decide the delimiter and the header.
	sampleRecords = 100
	// Past sampleBytes, minSampleRecords do.
	sampleBytes      = 1 << 20
	minSampleRecords = 8
	// maxTitle is how many records above a header are taken for its title.
	maxTitle = 30
)

// errNeedsInference ends a pass that has met a value whose meaning depends on the rest of its file.
var errNeedsInference = errors.New("the file needs type inference")

// Outcome is what a load has to tell.
type Outcome struct {
	Inferred []types.Column // nil if the columns were given
	Notes    []string       // each guess, with the flag that overrules it
	Rejected int64          // rows that were set aside
}

// job is one load.
type job struct {
	options  Options
	sources  []*source
	table    *table
	keyNames keyNames
	defaults Defaults // for each chunk to copy
	// conflicting marks the columns whose values type inference reads in Parquet files too.
	conflicting map[int]bool
}

// Load has store take the rows of files, which it must be able to read more than once.
// Without columns, it first runs type inference, for columns that hold every value unharmed.
// With them, it does so only on meeting a value such as 03/04/2026: store then gets an
// error from a chunk, must return it and keep nothing, and is called a second time.
func Load(ctx context.Context, paths []string, columns []types.Column, o Options, store func([]types.Column, *Reader) error) (Outcome, error) {
	j, err := newJob(paths, columns, o)
	if err != nil {
		return Outcome{}, err
	}
	if columns != nil {
		if outcome, err := j.run(store); !errors.Is(err, errNeedsInference) {
			return outcome, o.reworded(err)
		}
	}
	if err := j.infer(ctx); err != nil {
		return Outcome{}, err
	}
	outcome, err := j.run(store)
	if columns == nil {
		outcome.Inferred = j.table.columns
	}
	return outcome, err
}

func newJob(paths []string, columns []types.Column, o Options) (*job, error) {
	if len(paths) == 0 {
		return nil, errors.New("there is no file to load")
	}
	if err := o.validate(); err != nil {
		return nil, err
	}
	if o.Space.Pool == nil {
		o.Space.Pool = memory.NewPool(math.MaxInt64 / 2)
	}
	j := &job{options: o, table: newTable(columns), keyNames: keyNamesOf(columns), defaults: NewDefaults(columns, o.zone)}
	rejects, _ := os.Stat(o.Rejects)
	// A mistyped last name should not cost the time of loading all the others.
	for _, path := range paths {
		s := &source{path: path, name: o.nameOf(path), options: &j.options}
		info, err := o.stat(path)
		if err == nil && os.SameFile(info, rejects) {
			err = errors.New("--rejects would overwrite this file")
		}
		if err != nil {
			return nil, readError(s.name, err)
		}
		s.size, j.sources = info.Size(), append(j.sources, s)
	}
	return j, nil
}

func (j *job) run(store func([]types.Column, *Reader) error) (Outcome, error) {
	r := &Reader{pass: j.newPass(false), sources: j.sources}
	if j.options.Rejects != "" {
		var err error
		if r.rejects, err = createRejects(j.options.Rejects); err != nil {
			return Outcome{}, err
		}
		defer r.rejects.close()
	}
	defer r.pass.close()
	if err := store(j.table.columns, r); err != nil {
		return Outcome{}, err
	}
	outcome := Outcome{Notes: gatherNotes(j.sources)}
	if r.rejects != nil {
		outcome.Rejected = r.rejects.rows.Load()
	}
	return outcome, nil
}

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
	// RichTypes has inference choose among all types. Without it, a column that earlier
	// releases loaded keeps the type that they gave it.
	RichTypes bool
	// zone is that of the session of a COPY, unless it is UTC. Instants from Parquet become its local times.
	zone string

	// IgnoreExtra leaves out the columns that the table lacks, which are otherwise an error.
	IgnoreExtra bool
	// Rejects, unless empty, is the path of a CSV file to write the bad rows to, in place of failing.
	Rejects string
	// Names maps a path to the name that messages show for it.
	Names map[string]string
	// Space has the pool for type inference and Parquet pages, and the place for temporary
	// files. Without a pool, memory is taken to be ample.
	Space spill.Config
	// Progress, unless nil, is called after each chunk is cut, on the goroutine of the load.
	Progress func(Progress)
	// Open, unless nil, takes the place of os.Open for the files to load.
	Open func(path string) (*os.File, error)
	// ByPosition has the fields of a CSV file fill the columns in order, whatever its header says.
	ByPosition bool

	apostrophes bool      // they are the quotes
	sql         *sqlRules // nil in a load
}

func (o *Options) open(path string) (*os.File, error) {
	if o.Open != nil {
		return o.Open(path)
	}
	return os.Open(path)
}

func (o *Options) stat(path string) (os.FileInfo, error) {
	if o.Open == nil {
		return os.Stat(path)
	}
	file, err := o.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return file.Stat()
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
