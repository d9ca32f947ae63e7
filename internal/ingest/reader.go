package ingest

import (
	"errors"
	"io"
	"os"

	"github.com/scand-db/scand/internal/types"
)

// Reader cuts files into chunks, one file after another. It is for one goroutine.
type Reader struct {
	paths   []string // not yet opened
	columns []types.Column
	options Options
	file    *csvFile
	buffers bufferPool
	done    Progress // without the bytes of the open file
}

// Open prepares to read files as rows of a table with the given columns. Each
// file is read once, from start to end, so it may be a pipe.
func Open(paths []string, columns []types.Column, o Options) (*Reader, error) {
	if err := types.ValidateColumns(columns); err != nil {
		return nil, err
	}
	return newReader(paths, columns, o)
}

// newReader takes the columns from the first file that has any, if given none.
func newReader(paths []string, columns []types.Column, o Options) (*Reader, error) {
	if err := o.validate(); err != nil {
		return nil, err
	}
	// A mistyped last name should not cost the time of loading all the others.
	done := Progress{Surveying: columns == nil}
	for _, path := range paths {
		info, err := os.Stat(path)
		if err != nil {
			return nil, readError(o.nameOf(path), err)
		}
		done.Total += info.Size()
	}
	return &Reader{paths: paths, columns: columns, options: o, done: done}, nil
}

// Next returns the next 65,536 records, or io.EOF. There are fewer, but never none,
// at the end of a file, past 16 MiB, and in a table of more than 256 columns.
func (r *Reader) Next() (Chunk, error) {
	chunk, err := r.next()
	if err != nil {
		return nil, err
	}
	return chunk, nil
}

func (r *Reader) next() (*csvChunk, error) {
	for r.file != nil || len(r.paths) > 0 {
		if r.file == nil {
			file, err := openCSV(r.paths[0], r.columns, r.options)
			if err != nil {
				return nil, err
			}
			r.file, r.paths, r.columns = file, r.paths[1:], file.shape.columns
		}
		chunk, err := r.file.cut(&r.buffers)
		if err == nil && r.options.Progress != nil {
			r.done.Rows += int64(chunk.records)
			now := r.done
			now.Bytes += r.file.position()
			r.options.Progress(now)
		}
		if !errors.Is(err, io.EOF) {
			return chunk, err
		}
		r.done.Bytes += r.file.position()
		if err := r.Close(); err != nil {
			return nil, err
		}
	}
	return nil, io.EOF
}

// Close closes the file that is being read. Chunks already cut stay valid.
func (r *Reader) Close() error {
	if r.file == nil {
		return nil
	}
	file := r.file
	r.file = nil
	return file.Close()
}
