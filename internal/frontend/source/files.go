package source

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/sys/memory"
)

// NewFormat returns the format of one call. It takes its own options out, and leaves any
// error to Options.Check.
type NewFormat func(*Options) Format

// Format reads files of one kind. Its errors name the file.
type Format interface {
	// Describe is called once, with at least one file. It returns the columns of the files
	// together, and estimates their rows. With byName, a file may lack any of the columns.
	Describe(ctx context.Context, files []File, byName bool, pool *memory.Pool) (_ []types.Column, rows int64, _ error)
	// Splits is that of a Source that has those columns, and one file's rows.
	Splits(ctx context.Context, file File, scan *Scan) Splits
}

// files is a source of some files of one format. Beside the columns that they store, it has
// those that come from their paths.
type files struct {
	format  Format
	list    []File
	columns []types.Column
	rows    int64
	// ofPath has the value in each file of a column that comes from the paths, by its position.
	ofPath map[int][]types.Value
}

// Files is a function such as read_parquet, whose argument is a path or a list of paths.
func Files(ctx context.Context, call Call, newFormat NewFormat, access Access, pool *memory.Pool) (Source, error) {
	patterns, err := call.paths()
	if err != nil {
		return nil, err
	}
	f := &files{format: newFormat(call.Options), ofPath: map[int][]types.Value{}}
	byName, _ := call.Options.Bool("union_by_name")
	pathColumn, hive := filenameOption(call.Options), hiveOptionsOf(call.Options)
	if err := call.Options.Check(call.Name); err != nil {
		return nil, err
	}
	if f.list, err = access.List(ctx, patterns...); err != nil {
		return nil, err
	}
	if f.columns, f.rows, err = f.format.Describe(ctx, f.list, byName, pool); err != nil {
		return nil, err
	}
	f.columns = slices.Clone(f.columns)
	if err := f.addFilename(pathColumn); err != nil {
		return nil, err
	}
	return f, f.addPartitions(hive)
}

// filenameOption returns the name of the column that has each row's path, if there is one.
func filenameOption(o *Options) string {
	switch given := o.Take("filename"); {
	case given == nil:
	case given.Type.Kind == types.Text:
		return given.Value.Text
	case !given.Type.IsIntegral():
		o.Fail("the option filename must be true, false or the name of a column")
	case given.Value.Int.Lo != 0:
		return "filename"
	}
	return ""
}

func (f *files) addFilename(name string) error {
	if name == "" {
		return nil
	}
	if types.FindColumn(f.columns, name) >= 0 {
		return fmt.Errorf("the files have a column %q already; give the option filename another name", name)
	}
	var paths []types.Value
	for _, file := range f.list {
		paths = append(paths, types.TextValue(validText(file.Path)))
	}
	f.set(types.Named(name, types.Text), paths)
	return nil
}

// set adds a column that comes from the paths, or puts it in the place of a stored one of its name.
func (f *files) set(c types.Column, values []types.Value) {
	at := types.FindColumn(f.columns, c.Name)
	if at < 0 {
		at, f.columns = len(f.columns), append(f.columns, c)
	}
	f.columns[at].Type, f.ofPath[at] = c.Type, values
}

func (f *files) Columns() []types.Column { return f.columns }

func (f *files) Rows() int64 { return f.rows }

func (f *files) Splits(ctx context.Context, scan *Scan) Splits {
	stored, onPaths := f.divide(scan)
	return func(yield func(Split, error) bool) {
		for i, file := range f.list {
			if ctx.Err() != nil {
				yield(Split{}, context.Cause(ctx))
				return
			}
			row := f.pathRow(i, scan)
			if rulesOut(ctx, onPaths, row) {
				scan.Stats.BlocksSkipped.Add(int64(max(1, len(stored.Columns))))
				continue
			}
			for split, err := range f.format.Splits(ctx, file, stored) {
				if len(stored.Columns) < len(scan.Columns) {
					split = f.withPathColumns(split, scan, row)
				}
				if !yield(split, err) || err != nil {
					return
				}
			}
		}
	}
}

// divide returns the scan of the stored columns, and the conjuncts that read only the others.
func (f *files) divide(scan *Scan) (stored *Scan, onPaths []*expr.Expr) {
	stored = &Scan{Pool: scan.Pool, Stats: scan.Stats}
	for i, position := range scan.Positions {
		if f.ofPath[position] == nil {
			stored.Positions, stored.Columns = append(stored.Positions, position), append(stored.Columns, scan.Columns[i])
		}
	}
	among := func(column int) int { return slices.Index(stored.Positions, scan.Positions[column]) }
	for _, conjunct := range scan.Conjuncts {
		switch columns := conjunct.Columns(); {
		case !slices.ContainsFunc(columns, func(c int) bool { return among(c) < 0 }):
			stored.Conjuncts = append(stored.Conjuncts, conjunct.Renumber(among))
		case !slices.ContainsFunc(columns, func(c int) bool { return among(c) >= 0 }) && !conjunct.IsVolatile():
			onPaths = append(onPaths, conjunct)
		}
	}
	return stored, onPaths
}

// pathRow returns a row of the scan for a file, with NULL in the stored columns.
func (f *files) pathRow(file int, scan *Scan) *vector.Batch {
	row := vector.NewBatch(types.OfColumns(scan.Columns))
	row.Rows = 1
	for i, v := range row.Columns {
		if values := f.ofPath[scan.Positions[i]]; values != nil {
			v.AppendValue(values[file])
		} else {
			v.AppendNull()
		}
	}
	return row
}

// rulesOut reports whether a row fails a conjunct. It leaves errors to the filter of the rows.
func rulesOut(ctx context.Context, conjuncts []*expr.Expr, row *vector.Batch) bool {
	var inputs []types.Type
	for _, v := range row.Columns {
		inputs = append(inputs, v.Type)
	}
	return slices.ContainsFunc(conjuncts, func(conjunct *expr.Expr) bool {
		program, err := expr.Compile(ctx, []*expr.Expr{conjunct}, inputs)
		if err != nil {
			return false
		}
		defer program.Release()
		mask := vector.Bitmap(nil).Full(1)
		return program.Keep(row, mask) == nil && mask.Count() == 0
	})
}

// withPathColumns returns a split that adds the columns of a pathRow to the stored ones.
func (f *files) withPathColumns(split Split, scan *Scan, row *vector.Batch) Split {
	read := split.Read
	split.Read = func(ctx context.Context, emit operator.Emit) error {
		whole, firsts := vector.NewBatch(types.OfColumns(scan.Columns)), []int32(nil)
		return read(ctx, func(batch *vector.Batch) error {
			stored := batch.Columns
			firsts = vector.Zeroed(firsts, batch.Rows)
			for i, position := range scan.Positions {
				if f.ofPath[position] == nil {
					whole.Columns[i], stored = stored[0], stored[1:]
				} else if whole.Rows != batch.Rows {
					whole.Columns[i].Gather(row.Columns[i], firsts)
				}
			}
			whole.Rows = batch.Rows
			return emit(whole)
		})
	}
	return split
}

// CompressionOfPath returns "gzip" or "zstd" by a path's extension, or nothing.
func CompressionOfPath(path string) string {
	return map[string]string{".gz": "gzip", ".zst": "zstd"}[strings.ToLower(filepath.Ext(path))]
}

// FormatOfPath returns "csv", "json" or "parquet" by a path's extension, or nothing.
func FormatOfPath(path string) string {
	path = strings.ToLower(path)
	if CompressionOfPath(path) != "" {
		path = strings.TrimSuffix(path, filepath.Ext(path))
	}
	switch filepath.Ext(path) {
	case ".csv", ".tsv":
		return "csv"
	case ".json", ".jsonl", ".ndjson":
		return "json"
	case ".parquet":
		return "parquet"
	}
	return ""
}

// CommonType returns the type of a column to which two files give different ones.
func CommonType(a, b types.Type) types.Type {
	either, err := expr.Call(expr.Case, expr.NewColumn(0, types.Of(types.Boolean)), expr.NewColumn(1, a), expr.NewColumn(2, b))
	if err != nil {
		return types.Of(types.Text)
	}
	return either.Type
}
