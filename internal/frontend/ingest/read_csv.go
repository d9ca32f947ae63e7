package ingest

import (
	"context"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/ingest/locale"
	relation "github.com/scand-db/scand/internal/frontend/source"
	"github.com/scand-db/scand/internal/sys/memory"
)

// sampledCSVFiles is how many files decide the types, unless their columns are united by name.
const sampledCSVFiles = 10

// csvFormat is a call of read_csv.
type csvFormat struct {
	options    Options
	sampleRows int64
	allText    bool
	given      []types.Column // all columns, so that nothing is inferred
	names      []string       // of the first columns
	named      []types.Column // the types of some columns
	leading    []types.Type   // or of the first ones

	byName  bool
	columns []types.Column
}

// ReadCSV returns the format of read_csv.
func ReadCSV(o *relation.Options) relation.Format {
	f := &csvFormat{options: CopyOptions(CSV, o), sampleRows: takeSampleRows(o), given: o.Columns("columns"), names: o.Texts("names", "column_names")}
	f.allText, _ = o.Bool("all_varchar")
	f.takeTypes(o)
	if detect, given := o.Bool("auto_detect"); given && !detect {
		if f.given == nil {
			o.Fail("without auto_detect, read_csv needs the option columns")
		}
		f.options.NoHeader = !f.options.Header
		if f.options.Delimiter == 0 {
			f.options.Delimiter = ','
		}
	}
	if f.given != nil && (f.names != nil || f.named != nil || f.leading != nil) {
		o.Fail("the option columns cannot go with names or types")
	}
	f.options.Types = f.given
	return f
}

// takeTypes takes the option types, which is a struct or a list.
func (f *csvFormat) takeTypes(o *relation.Options) {
	const name = "types"
	value := o.Take(name, "dtypes", "column_types")
	if value == nil {
		return
	}
	_ = o.Set(name, value) // it has just been taken out
	if value.Type.Kind == types.Struct {
		f.named = o.Columns(name)
		return
	}
	for _, text := range o.Texts(name) {
		f.leading = append(f.leading, o.Type(text))
	}
}

// optionsWith returns those for one file.
func (f *csvFormat) optionsWith(bind func(header []string, width int) ([]int, error)) Options {
	o, rules := f.options, *f.options.sql
	o.sql, rules.bind = &rules, bind
	return o
}

// namesOf returns those of the fields of a file.
func (f *csvFormat) namesOf(header []string, width int) ([]string, error) {
	if len(f.names) > width && width > 0 {
		return nil, fmt.Errorf("the option names has %d names, and the file %s", len(f.names), counted(int64(width), "column"))
	}
	if header == nil {
		header = make([]string, width)
	}
	header = slices.Clone(header)
	copy(header, f.names)
	return usableNames(header), nil
}

func (f *csvFormat) Describe(ctx context.Context, files []relation.File, byName bool, pool *memory.Pool) ([]types.Column, int64, error) {
	f.byName, f.columns = byName, f.given
	sampled := files
	if !byName || f.given != nil {
		sampled = files[:min(len(files), sampledCSVFiles)]
	}
	var size rowSize
	var found []textType // by column
	for _, file := range sampled {
		if f.given != nil {
			break
		}
		if err := f.sample(ctx, file, pool, &size, &found); err != nil {
			return nil, 0, err
		}
	}
	if len(f.columns) == 0 {
		f.columns, found = []types.Column{{Name: "column0"}}, make([]textType, 1)
	}
	f.options.sql.sampled, f.options.sql.orders = f.given == nil, map[string]locale.Order{}
	for i, t := range found {
		if f.allText {
			t = textType{}
		}
		f.columns[i].Type, f.options.sql.orders[f.columns[i].Name] = types.Of(t.best().kind), t.best().order
	}
	if err := f.applyTypes(); err != nil {
		return nil, 0, err
	}
	return f.columns, size.estimate(files), types.ValidateColumns(f.columns)
}

// sample adds what the first rows of a file show to found, and any new columns to f.columns.
func (f *csvFormat) sample(ctx context.Context, file relation.File, pool *memory.Pool, size *rowSize, found *[]textType) error {
	var columns []int // by field
	first := len(f.columns) == 0
	o := f.optionsWith(func(header []string, width int) ([]int, error) {
		names, err := f.namesOf(header, width)
		for _, name := range names {
			column := types.FindColumn(f.columns, name)
			if column < 0 && (first || f.byName) {
				column, f.columns, *found = len(f.columns), append(f.columns, types.Column{Name: name}), append(*found, textType{})
			}
			columns = append(columns, column)
		}
		if len(f.columns) > types.MaxColumns {
			err = errTooWide
		}
		return slices.Repeat([]int{ignored}, width), err
	})
	p := &textProber{rules: o.sql}
	return newTextReader(file, nil, o, pool).sample(ctx, f.sampleRows, size, func(c chunk, wanted int) error {
		// A bad row is for the scan to report, if it comes so far.
		return c.(*csvChunk).each(func(int, []byte, error) error { return nil }, func(s *stripe) error {
			s.fields = s.fields[:min(len(s.fields), wanted*s.width)]
			wanted -= len(s.fields) / s.width
			for i, column := range columns {
				for s.position = i; column >= 0 && s.more(); {
					if text, null := s.next(); !null {
						p.add(&(*found)[column], text)
					}
				}
			}
			return nil
		})
	})
}

func (f *csvFormat) applyTypes() error {
	if len(f.leading) > len(f.columns) {
		return fmt.Errorf("the option types has %d types, and the files %s", len(f.leading), counted(int64(len(f.columns)), "column"))
	}
	for i, t := range f.leading {
		f.columns[i].Type = t
	}
	for _, c := range f.named {
		i := types.FindColumn(f.columns, c.Name)
		if i < 0 {
			return fmt.Errorf("the option types names %q, but the files have %s", c.Name, listedColumns(namesOf(f.columns)))
		}
		f.columns[i].Type = c.Type
	}
	return nil
}

func (f *csvFormat) Splits(ctx context.Context, file relation.File, scan *relation.Scan) relation.Splits {
	return textSplits(ctx, file, scan, f.optionsWith(func(header []string, width int) ([]int, error) {
		if f.given != nil {
			targets := slices.Repeat([]int{ignored}, len(f.given))
			for i, position := range scan.Positions {
				targets[position] = i
			}
			return targets, nil
		}
		names, err := f.namesOf(header, width)
		targets := make([]int, len(names))
		for i, name := range names {
			targets[i] = types.FindColumn(scan.Columns, name)
		}
		for i, c := range scan.Columns {
			if err == nil && width > 0 && !f.byName && !slices.Contains(targets, i) {
				err = fmt.Errorf("the file has no column %q, which the first file has (the option union_by_name makes it NULL)", c.Name)
			}
		}
		return targets, err
	}))
}

// sniffForSQL finds the table in the first records of a file, which are those of head, as DuckDB does.
func (f *textFile) sniffForSQL(s *sniffResult, head []byte, records []record) error {
	o := f.source.options
	known := o.Types
	if o.sql.bind == nil {
		known = f.pass.table.columns
	}
	width, _ := usualWidth(records, 1)
	if o.sql.padRows {
		widest := slices.MaxFunc(records, func(a, b record) int { return len(a.cells) - len(b.cells) })
		width = len(widest.cells)
	} else if o.Skip == nil {
		records = records[titleOf(records, width, len(known)):]
	}
	first := records[0]
	s.line = f.line + countBreaks(f.pending[:s.start+first.start])
	if first.err != nil {
		return first.err
	}
	s.width = len(first.cells)
	if o.Header || !o.NoHeader && o.sql.isHeader(records, known, o.Null) {
		if err := checkUTF8(head[first.start:first.end]); err != nil {
			return err
		}
		s.names, s.start, records = first.cells, s.start+first.end, records[1:]
	} else if len(head[:first.start]) > 0 && s.width > 1 {
		s.start += first.start
	}
	if o.sql.padRows {
		s.width = width
		if s.names != nil {
			s.names = append(s.names, make([]string, width-len(s.names))...)
		}
	}
	s.kinds = kindsOf(records, s.width)
	s.hashedRows = slices.ContainsFunc(records, func(r record) bool { return r.hashed && !r.remark })
	return nil
}

// titleOf returns how many of the first records are too short for a table of the usual width,
// unless they are as wide as it is known to be, or lack only an empty last field.
func titleOf(records []record, width, known int) int {
	for i, r := range records[:min(len(records), maxTitle)] {
		n := len(r.cells)
		endsEmpty := !slices.ContainsFunc(records, func(r record) bool { return len(r.cells) > n && filled(r.cells[n:]) > 0 })
		if n >= width || n == known || n == width-1 && endsEmpty {
			return i
		}
	}
	return 0
}

// isHeader reports whether the first record has a value that is not of its column's type, or all columns are text.
func (r *sqlRules) isHeader(records []record, known []types.Column, nulls []string) bool {
	p := &textProber{rules: r}
	isNull := func(cell string) bool { return cell == "" || slices.Contains(nulls, cell) }
	below, allText := records[min(1, len(records)-1):], true
	for i, cell := range records[0].cells {
		if i < len(known) {
			allText = allText && known[i].Type.Kind == types.Text
			p.scratch.Reset(known[i].Type)
			if types.FoldName(cell) == types.FoldName(known[i].Name) || !isNull(cell) && r.parser(known[i])(&p.scratch, []byte(cell)) != nil && !kindOf(cell).isValue() {
				return true
			}
			continue
		}
		var t textType
		for _, row := range below {
			if len(row.cells) >= len(records[0].cells) && !isNull(row.cells[i]) {
				p.add(&t, []byte(row.cells[i]))
			}
		}
		typed := t.best().kind != types.Text
		allText = allText && !typed
		if !isNull(cell) {
			p.add(&t, []byte(cell))
		}
		if typed && t.best().kind == types.Text {
			return true
		}
	}
	return allText
}
