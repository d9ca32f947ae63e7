// Package ingest turns CSV, JSON and Parquet files into batches, and infers their
// columns. Cutting a file into chunks is serial and cheap; parsing the chunks is left
// to as many goroutines as the caller likes. It knows nothing of tables, extents or nodes.
package ingest

import (
	"context"
	"errors"
	"os"

	"github.com/scand-db/scand/internal/data/types"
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
	// maxTitle is how many records above a header are taken for its title.
	maxTitle = 30
)

// errNeedsSurvey ends a pass that has met a value whose meaning depends on the rest of its file.
var errNeedsSurvey = errors.New("the file must be surveyed")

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
	buffers  bufferPool
	keyNames keyNames
	// disputed marks the columns whose values a survey reads in Parquet files too.
	disputed map[int]bool
}

// Load has store take the rows of files, which it must be able to read more than once.
// Without columns, it first surveys the files for columns that hold every value unharmed.
// With them, it surveys only on meeting a value such as 03/04/2026: store then gets an
// error from a chunk, must return it and keep nothing, and is called a second time.
func Load(ctx context.Context, paths []string, columns []types.Column, o Options, store func([]types.Column, *Reader) error) (Outcome, error) {
	j, err := newJob(paths, columns, o)
	if err != nil {
		return Outcome{}, err
	}
	if columns != nil {
		if outcome, err := j.run(store); !errors.Is(err, errNeedsSurvey) {
			return outcome, err
		}
	}
	if err := j.survey(ctx); err != nil {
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
	j := &job{options: o, table: newTable(columns), keyNames: keyNamesOf(columns)}
	rejects, _ := os.Stat(o.Rejects)
	// A mistyped last name should not cost the time of loading all the others.
	for _, path := range paths {
		s := &source{path: path, name: o.nameOf(path), options: &j.options}
		info, err := os.Stat(path)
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
