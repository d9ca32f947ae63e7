package ingest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	relation "github.com/scand-db/scand/internal/frontend/source"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/sys/memory"
)

// This file has what read_csv and read_json have in common.

const (
	// usualSampleRows is how many rows of a file decide its types, as in DuckDB.
	usualSampleRows = 20480
	// splitBytes is the size of a chunk: enough to pay for its batch, and little to waste on a LIMIT.
	splitBytes = 2 << 20
	// splitShare is the part of a pool that a chunk may take, if that is less.
	splitShare = 128
	// splitCopies is the memory for a chunk and its rows, in chunks.
	splitCopies = 4
)

// takeSampleRows returns the option sample_size.
func takeSampleRows(o *relation.Options) int64 {
	n, given := o.Int("sample_size")
	switch {
	case !given:
		return usualSampleRows
	case n == -1:
		return math.MaxInt64
	case n < 1:
		o.Fail("the option sample_size must be at least 1, or -1 for all rows")
	}
	return n
}

// reserve always grants what the smallest chunks need, so that any pool can read a file.
func reserve(r *memory.Reservation, size int64) error {
	if size > splitBytes {
		return r.Resize(size)
	}
	r.Force(size)
	return nil
}

// textReader cuts one file into chunks of some columns.
type textReader struct {
	*pass
	source *source
	memory *memory.Reservation
}

// newTextReader takes options whose rules nothing else will change.
func newTextReader(file relation.File, columns []types.Column, o Options, pool *memory.Pool) *textReader {
	o.Open = func(string) (*os.File, error) { return file.Open() }
	j := &job{options: o, table: newTable(columns)}
	j.table.open = false
	r := &textReader{source: &source{path: file.Path, name: file.Path, size: file.Size, options: &j.options}, memory: pool.Reserve("reading a file")}
	r.pass = j.newPass(false)
	r.budget = fixedBudget(min(splitBytes, max(readBytes/4, pool.Limit()/splitShare)))
	return r
}

// each calls visit with the chunks in turn, until it returns false.
func (r *textReader) each(ctx context.Context, visit func(chunk) (more bool, _ error)) error {
	defer r.close()
	defer r.memory.Release()
	for ctx.Err() == nil {
		c, err := r.next(r.source)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = reserve(r.memory, int64(c.size())+readBytes)
		}
		more := false
		if err == nil {
			more, err = visit(c)
		}
		if !more || err != nil {
			return r.options.reworded(err)
		}
	}
	return context.Cause(ctx)
}

// position returns how many of the file's bytes have been cut.
func (r *textReader) position() int64 {
	if r.file == nil {
		return r.done.Bytes
	}
	return r.file.position()
}

// sample gives visit the first chunks, with how many rows it still wants, and adds them to an estimate.
func (r *textReader) sample(ctx context.Context, rows int64, size *rowSize, visit func(c chunk, wanted int) error) error {
	return r.each(ctx, func(c chunk) (bool, error) {
		size.rows, size.bytes = size.rows+int64(c.rows()), size.bytes+int64(c.size())
		size.compressed = size.compressed || r.source.compressed
		err := visit(c, int(min(rows, int64(c.rows()))))
		rows -= int64(c.rows())
		return rows > 0, err
	})
}

// rowSize is what a sample shows of the size of rows.
type rowSize struct {
	rows, bytes int64
	compressed  bool
}

// estimate returns about how many rows some files have.
func (s rowSize) estimate(files []relation.File) int64 {
	const compression, usualRow = 5, 100
	total := 0.0
	for _, f := range files {
		total += float64(f.Size)
	}
	if s.compressed {
		total *= compression
	}
	if s.rows == 0 {
		return int64(total / usualRow)
	}
	return max(s.rows, int64(total*float64(s.rows)/float64(s.bytes)))
}

// textSplits gives a split for each chunk of a file.
func textSplits(ctx context.Context, file relation.File, scan *relation.Scan, o Options) relation.Splits {
	return func(yield func(relation.Split, error) bool) {
		r := newTextReader(file, scan.Columns, o, scan.Pool)
		counted := int64(0)
		scan.Stats.BlocksRead.Add(int64(max(1, len(scan.Columns))))
		err := r.each(ctx, func(c chunk) (bool, error) {
			scan.Stats.BytesRead.Add(r.position() - counted)
			counted = r.position()
			return yield(r.split(c, scan), nil), nil
		})
		if err != nil {
			yield(relation.Split{}, err)
		}
	}
}

func (r *textReader) split(c chunk, scan *relation.Scan) relation.Split {
	size := int64(splitCopies*c.size() + valueBytes*c.rows()*len(scan.Columns))
	return relation.Split{Memory: size, Read: func(ctx context.Context, emit operator.Emit) error {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		held := scan.Pool.Reserve("the rows of a file")
		defer held.Release()
		if err := reserve(held, size); err != nil {
			return err
		}
		batch := vector.NewBatch(types.OfColumns(scan.Columns))
		if err := c.fill(batch, r.source.rowError); err != nil || batch.Rows == 0 {
			return r.options.reworded(withSampleHint(err, r.options.sql))
		}
		return emit(batch)
	}}
}

// withSampleHint says what may get a query past a row that does not fit the columns.
func withSampleHint(err error, rules *sqlRules) error {
	key, column := errors.AsType[unknownColumn](err)
	_, value := errors.AsType[*columnError](err)
	row, bad := errors.AsType[*RowError](err)
	switch {
	case column && bad:
		return fmt.Errorf("%s: the key %s is in no record of the sample (sample_size = -1 looks at all)", row.place, literal.Quote([]byte(key)))
	case value && rules.sampled && !errors.Is(err, errNotUTF8):
		return fmt.Errorf("%w (the types come from a sample; see the options sample_size and ignore_errors)", err)
	case bad:
		return fmt.Errorf("%w (the option ignore_errors passes over it)", err)
	}
	return err
}
