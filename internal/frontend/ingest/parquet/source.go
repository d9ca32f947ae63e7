package parquet

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync/atomic"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/source"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/sys/warning"
)

const (
	// batchBytes ends a batch of long values early.
	batchBytes = 1 << 20
	// A chunk's pages are guessed to be as large as the chunk, up to these.
	likelyPageBytes, likelyPageValues = 16 << 20, 1 << 17
	rowNumberName                     = "file_row_number"
)

// inPlace reads files for a query, with their rich types. Each row group is a split.
type inPlace struct {
	binaryAsText, numbersRows bool
	byName                    bool
	zone                      string // of the session
	first                     string // the path of the file whose columns all must have
}

// Read is the format of read_parquet.
func Read(o *source.Options) source.Format {
	p := &inPlace{zone: o.Zone}
	p.binaryAsText, _ = o.Bool("binary_as_string")
	p.numbersRows, _ = o.Bool(rowNumberName)
	return p
}

// sharedFile is an open file, which the last of its users closes.
type sharedFile struct {
	*File
	path    string
	handle  *os.File
	columns []types.Column
	users   atomic.Int64
	stats   *source.Stats
}

func (f *sharedFile) ReadAt(p []byte, offset int64) (int, error) {
	f.stats.BytesRead.Add(int64(len(p)))
	return f.handle.ReadAt(p, offset)
}

func (f *sharedFile) release() {
	if f.users.Add(-1) == 0 {
		f.Close()
		f.handle.Close()
	}
}

func (p *inPlace) open(file source.File, pool *memory.Pool, stats *source.Stats) (*sharedFile, error) {
	handle, err := file.Open()
	if err != nil {
		return nil, err
	}
	f := &sharedFile{path: file.Path, handle: handle, stats: stats}
	info, err := handle.Stat()
	if err == nil {
		f.File, err = Open(f, info.Size(), Options{Pool: pool, BinaryAsText: p.binaryAsText})
	}
	if err != nil {
		handle.Close()
		return nil, fmt.Errorf("%s: %w", file.Path, err)
	}
	for i, c := range f.Columns {
		if c.Name == "" {
			c.Name = fmt.Sprint("C", i)
		}
		f.columns = append(f.columns, types.Column{Name: c.Name, Type: c.Rich})
	}
	f.columns = distinctlyNamed(f.columns)
	f.users.Add(1)
	return f, nil
}

func (p *inPlace) Describe(ctx context.Context, files []source.File, byName bool, pool *memory.Pool) (columns []types.Column, _ int64, _ error) {
	p.byName, p.first = byName, files[0].Path
	var rows, bytesSeen, bytes float64
	positions, untyped := map[string]int{}, map[int]bool{}
	for i, file := range files {
		bytes += float64(file.Size)
		if i > 0 && !byName {
			continue
		}
		if ctx.Err() != nil {
			return nil, 0, context.Cause(ctx)
		}
		f, err := p.open(file, pool, &source.Stats{})
		if err != nil {
			return nil, 0, err
		}
		f.release()
		rows, bytesSeen = rows+float64(f.Rows), bytesSeen+float64(file.Size)
		for own, c := range f.columns {
			switch at, known := positions[types.FoldName(c.Name)]; {
			case !known:
				positions[types.FoldName(c.Name)], untyped[len(columns)] = len(columns), f.Columns[own].Untyped
				columns = append(columns, c)
			case f.Columns[own].Untyped:
			case untyped[at]:
				columns[at].Type, untyped[at] = c.Type, false
			default:
				columns[at].Type = source.CommonType(columns[at].Type, c.Type)
			}
		}
		if len(columns) == 0 || len(columns) > types.MaxColumns {
			return nil, 0, fmt.Errorf("%s: there are %d columns, and a table has from 1 to %d", file.Path, len(columns), types.MaxColumns)
		}
	}
	if p.numbersRows {
		if types.FindColumn(columns, rowNumberName) >= 0 {
			return nil, 0, errors.New("the files have a column file_row_number already")
		}
		columns = append(columns, types.Named(rowNumberName, types.BigInt))
	}
	return columns, int64(min(rows*bytes/max(1, bytesSeen), 1<<62)), nil
}

func (p *inPlace) Splits(_ context.Context, file source.File, scan *source.Scan) source.Splits {
	return func(yield func(source.Split, error) bool) {
		f, err := p.open(file, scan.Pool, scan.Stats)
		if err != nil {
			yield(source.Split{}, err)
			return
		}
		defer f.release()
		s, err := p.newFileScan(f, scan)
		if err != nil {
			yield(source.Split{}, fmt.Errorf("%s: %w", file.Path, err))
			return
		}
		blocks, first := int64(max(1, len(s.choices))), int64(0)
		for i := range f.groups {
			group, start := &f.groups[i], first
			first += group.NumRows
			if group.NumRows == 0 || !scan.MayMatch(func(column int) source.Bounds { return s.bounds(group, column) }) {
				scan.Stats.BlocksSkipped.Add(blocks)
				continue
			}
			f.users.Add(1)
			read := func(ctx context.Context, emit operator.Emit) error {
				defer f.release()
				scan.Stats.BlocksRead.Add(int64(len(s.choices)))
				return s.read(ctx, i, start, emit)
			}
			if !yield(source.Split{Memory: s.memory(group), Read: read}, nil) {
				return
			}
		}
	}
}

// fileScan is how one file gives a scan's columns.
type fileScan struct {
	*source.Scan
	file    *sharedFile
	choices []Choice
	inputs  []types.Type // of the choices, and then of the row's number
	outputs []*expr.Expr // over inputs, for each of the scan's columns
}

func (p *inPlace) newFileScan(f *sharedFile, scan *source.Scan) (*fileScan, error) {
	s, numbered := &fileScan{Scan: scan, file: f}, -1
	for i, c := range scan.Columns {
		output := expr.NewConst(c.Type, types.Value{Null: true})
		switch at := types.FindColumn(f.columns, c.Name); {
		case p.numbersRows && c.Name == rowNumberName:
			numbered = i
		case at < 0 && !p.byName:
			return nil, fmt.Errorf("it lacks the column %q of %s (union_by_name = true gives NULL for it)", c.Name, p.first)
		case at >= 0 && !f.Columns[at].Untyped:
			var err error
			if output, err = p.cast(expr.NewColumn(len(s.inputs), f.columns[at].Type), c.Type); err != nil {
				return nil, fmt.Errorf("column %q: %w", c.Name, err)
			}
			s.choices, s.inputs = append(s.choices, Choice{Column: at, Rich: true}), append(s.inputs, f.columns[at].Type)
		}
		s.outputs = append(s.outputs, output)
	}
	if numbered >= 0 {
		s.outputs[numbered] = expr.NewColumn(len(s.inputs), types.Of(types.BigInt))
		s.inputs = append(s.inputs, types.Of(types.BigInt))
	}
	return s, nil
}

// cast takes an instant to another type in the session's zone.
func (p *inPlace) cast(column *expr.Expr, to types.Type) (*expr.Expr, error) {
	zoned, err := expr.Convert(column, column.Type.InZone(p.zone))
	if err != nil {
		return nil, err
	}
	return expr.NewCast(expr.Cast, zoned, to)
}

func (s *fileScan) bounds(group *rowGroup, column int) source.Bounds {
	output := s.outputs[column]
	if output.Op == expr.Cast && output.Type.Kind == types.TimestampTZ && output.Args[0].Type.Kind == types.TimestampTZ {
		output = output.Args[0] // only the zone differs
	}
	if output.Op != expr.Column || output.Column == len(s.choices) {
		return source.Bounds{OnlyNulls: output.IsNull()}
	}
	return s.file.bounds(group, &s.file.Columns[s.choices[output.Column].Column])
}

// memory estimates what it takes to read a row group: for each leaf a page, as it is stored and as values.
func (s *fileScan) memory(group *rowGroup) (bytes int64) {
	const valueBytes = 16
	for _, choice := range s.choices {
		n := s.file.Columns[choice.Column].rich
		for _, chunk := range group.Columns[n.first:n.end] {
			bytes += 2*min(max(0, chunk.MetaData.UncompressedSize), likelyPageBytes) + valueBytes*min(group.NumRows, likelyPageValues)
		}
	}
	return bytes
}

// read gives the rows of a group, of which the first has a number in the file.
func (s *fileScan) read(ctx context.Context, group int, first int64, emit operator.Emit) error {
	r, err := s.file.newGroupReader(group, first, s.choices)
	if err != nil {
		return fmt.Errorf("%s: %w", s.file.path, err)
	}
	defer r.memory.reservation.Release()
	defer s.warnOfNanos(ctx, r)
	convert, err := expr.Compile(ctx, s.outputs, s.inputs)
	if err != nil {
		return err
	}
	defer convert.Release()
	all := vector.NewBatch(s.inputs)
	stored := &vector.Batch{Columns: slices.Clip(all.Columns[:len(s.choices)])}
	for ctx.Err() == nil {
		first = r.row
		if err := r.refill(stored); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return fmt.Errorf("%s: %w", s.file.path, err)
		}
		all.Rows = stored.Rows
		for _, numbers := range all.Columns[len(s.choices):] {
			numbers.Resize(numbers.Type, all.Rows)
			for i := range numbers.Ints {
				numbers.Ints[i] = first + int64(i)
			}
		}
		if err := convert.Each(all, func(batch *vector.Batch, _ int) error { return emit(batch) }); err != nil {
			return err
		}
	}
	return context.Cause(ctx)
}

func (s *fileScan) warnOfNanos(ctx context.Context, r *Reader) {
	for i, choice := range s.choices {
		if r.HasNanos(i) {
			warning.Of(ctx).Add(fmt.Sprintf("the nanoseconds of the Parquet column %q are cut to microseconds", s.file.columns[choice.Column].Name))
		}
	}
}
