package ingest

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/scand-db/scand/internal/data/jsontext"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/ingest/locale"
	relation "github.com/scand-db/scand/internal/frontend/source"
	"github.com/scand-db/scand/internal/sys/memory"
)

// sampledJSONFiles is how many files decide the columns, unless they are united by name.
const sampledJSONFiles = 32

// The ways in which records may lie in a file.
const (
	linesLayout = "newline_delimited"
	arrayLayout = "array"
	freeLayout  = "unstructured"
)

// jsonFormat is a call of read_json or read_json_objects.
type jsonFormat struct {
	options    Options
	sampleRows int64
	inference  shapeInference
	records    string // "true", "false" or "auto"
	given      bool   // the columns are
	columns    []types.Column
}

// ReadJSON returns the format of read_json.
func ReadJSON(o *relation.Options) relation.Format {
	f := newJSONFormat(o)
	f.sampleRows, f.columns = takeSampleRows(o), o.Columns("columns")
	f.given = f.columns != nil
	f.inference.takeOptions(o)
	if detect, given := o.Bool("auto_detect"); given && !detect && !f.given {
		o.Fail("without auto_detect, read_json needs the option columns")
	}
	records, _ := o.Text("records")
	f.records = strings.ToLower(records)
	switch f.records {
	case "", "auto", "true":
	case "false":
		if len(f.columns) > 1 {
			o.Fail("with records = false, the option columns must have one column")
		}
		f.options.sql.whole = true
	default:
		o.Fail("the option records must be true, false or auto")
	}
	return f
}

// ReadJSONObjects returns the format of read_json_objects.
func ReadJSONObjects(o *relation.Options) relation.Format {
	f := newJSONFormat(o)
	f.given, f.columns = true, []types.Column{types.Named("json", types.JSON)}
	f.options.sql.whole, f.options.sql.verbatim = true, true
	return f
}

// InLines returns ReadJSON or ReadJSONObjects for files that have a record on each line.
func InLines(read relation.NewFormat) relation.NewFormat {
	return func(o *relation.Options) relation.Format {
		f := read(o)
		if rules := f.(*jsonFormat).options.sql; rules.layout == "" {
			rules.layout = linesLayout
		}
		return f
	}
}

func newJSONFormat(o *relation.Options) *jsonFormat {
	f := &jsonFormat{options: CopyOptions(JSON, o)}
	o.Int("maximum_object_size") // a buffer grows as it needs to
	switch layout, _ := o.Text("format"); strings.ToLower(layout) {
	case "", "auto":
	case linesLayout, "nd":
		f.options.sql.layout = linesLayout
	case arrayLayout, freeLayout:
		f.options.sql.layout = strings.ToLower(layout)
	default:
		o.Fail("the option format must be auto, %s, %s or %s", linesLayout, arrayLayout, freeLayout)
	}
	return f
}

func (f *jsonFormat) Describe(ctx context.Context, files []relation.File, byName bool, pool *memory.Pool) ([]types.Column, int64, error) {
	var size rowSize
	if f.given {
		return f.columns, size.estimate(files), types.ValidateColumns(f.columns)
	}
	sampled := files
	if !byName {
		sampled = files[:min(len(files), sampledJSONFiles)]
	}
	f.inference.prober = textProber{rules: f.options.sql, inJSON: true}
	var root shape
	for _, file := range sampled {
		r := newTextReader(file, nil, f.options, pool)
		err := r.sample(ctx, f.sampleRows, &size, func(c chunk, wanted int) error {
			records := c.(*jsonChunk)
			records.records = records.records[:wanted]
			return records.each(records.records, r.source.rowError, func(record []byte, _ int) error {
				if err := jsontext.Check(record); err != nil {
					return fmt.Errorf("the JSON is malformed: %w", err)
				}
				f.inference.add(&root, jsontext.Trim(record), 0)
				return nil
			})
		})
		if err != nil {
			return nil, 0, err
		}
	}
	if err := f.chooseColumns(&root); err != nil {
		return nil, 0, fmt.Errorf("%s: %w", files[0].Path, err)
	}
	return f.columns, size.estimate(files), types.ValidateColumns(f.columns)
}

// chooseColumns gives each key a column if the records are objects that are alike, and else makes one column of them.
func (f *jsonFormat) chooseColumns(root *shape) error {
	rules := f.options.sql
	rules.sampled, rules.orders, rules.keys = true, map[string]locale.Order{}, map[string]string{}
	_, isMap := f.inference.mapValues(root, 0)
	hasColumns := root.kinds == objectShape && len(root.keys) > 0 && (!isMap || f.records == "true")
	if f.records == "true" && !hasColumns {
		return fmt.Errorf("with records = true, the records must be objects with at most %d keys among them", types.MaxColumns)
	}
	if rules.whole || !hasColumns {
		rules.whole, rules.orders["json"] = true, root.text.best().order
		f.columns = []types.Column{{Name: "json", Type: f.inference.typeOf(root, 0)}}
		return nil
	}
	for i, name := range usableNames(root.keys) {
		field := root.fields[root.keys[i]]
		f.columns = append(f.columns, types.Column{Name: name, Type: f.inference.typeOf(field, 1)})
		rules.keys[name], rules.orders[name] = root.keys[i], field.text.best().order
	}
	return nil
}

func (f *jsonFormat) Splits(ctx context.Context, file relation.File, scan *relation.Scan) relation.Splits {
	o, rules := f.options, *f.options.sql
	o.sql = &rules
	if !f.given && !rules.ignoreErrors {
		// A key that the sample lacked is lost only to a query that asks for all columns.
		o.IgnoreExtra, rules.ignoreExtraFields = len(scan.Columns) < len(f.columns), false
	}
	return textSplits(ctx, file, scan, o)
}

// takeLimit returns an option that is a count, or -1 for no limit.
func takeLimit(o *relation.Options, name string, usual int) int {
	switch n, given := o.Int(name); {
	case !given:
		return usual
	case n >= 0:
		return int(n)
	case n != -1:
		o.Fail("the option %s must be a count, or -1 for no limit", name)
	}
	return math.MaxInt
}

// sniffForSQL chooses the layout, unless it is given. One array is a list of records, whatever they are.
func (f *jsonFile) sniffForSQL(layout string) error {
	head := f.pending[skipSpaceAndMarks(f.pending, 0):]
	if layout == arrayLayout && len(head) > 0 && head[0] != '[' {
		return f.errorAt(0, "expected an array, found "+quoteLine(head))
	}
	if layout == "" && len(head) > 0 {
		end, whole := valueEnd(head, 0)
		switch next := skipSpace(head, end); {
		case head[0] == '[' && (!whole || next == len(head)):
			layout = arrayLayout
		case !bytes.ContainsAny(head[:end], "\r\n") && (next == len(head) || bytes.ContainsAny(head[end:next], "\r\n")):
			layout = linesLayout
		}
	}
	f.byLine, f.arrays = layout == linesLayout, layout == arrayLayout
	return nil
}

// follow has r read records by the rules of SQL, where keys must match in case.
func (r *JSONRows) follow(rules *sqlRules) {
	r.sql, r.exact, r.scanner.checked = rules, map[string]int{}, true
	for i, c := range r.columns {
		r.exact[cmp.Or(rules.keys[c.Name], c.Name)] = i
	}
}

// appendForSQL is Append under the rules of SQL, where an error that is ignored leaves a row of NULLs.
func (r *JSONRows) appendForSQL(dst *vector.Batch, record []byte) error {
	err := jsontext.Check(record)
	switch {
	case err != nil:
		err = fmt.Errorf("the JSON is malformed: %w", err)
	case r.sql.whole && len(r.columns) > 0:
		err = r.appendWhole(dst.Columns[0], record)
	case r.sql.whole || string(record) == "null" && r.notNull == nil:
	case record[0] != '{':
		err = fmt.Errorf("expected an object, found %s", literal.Quote(record))
	default:
		if err = r.Append(dst, record); err == nil {
			return nil
		}
	}
	if err != nil && (!r.sql.ignoreErrors || r.notNull != nil) {
		return err
	}
	dst.Rows++
	padWithNulls(dst)
	return nil
}

func (r *JSONRows) appendWhole(v *vector.Vector, record []byte) error {
	if r.sql.verbatim {
		return literal.AppendExact(v, record)
	}
	m, err := r.scanner.whole(record)
	if err != nil {
		return err
	}
	return r.reader(0).append(v, m)
}
