package ingest

import (
	"bytes"
	"context"
	"fmt"
	"regexp"
	"strings"
	"sync"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/ingest/charset"
	"github.com/scand-db/scand/internal/frontend/ingest/locale"
	relation "github.com/scand-db/scand/internal/frontend/source"
	"github.com/scand-db/scand/internal/query/expr"
)

// sqlRules is how SQL reads a file, in read_csv, read_json and COPY. A statement has nowhere to
// print its guesses, so it makes few: values are read as casts read them, and no row is
// taken for units or totals.
type sqlRules struct {
	sampled                     bool // the columns were inferred
	ignoreErrors                bool
	dateFormat, timestampFormat *timeFormat
	// orders has that of the dates in a column, by its name, if the year is not first.
	orders map[string]locale.Order

	// For CSV.
	quotedNulls bool // a spelling of NULL is one in quotes too
	padRows     bool // the fields that a row lacks are NULL
	// bind, unless nil, returns the target of each field, given any header.
	bind func(header []string, width int) ([]int, error)

	// For JSON.
	layout string            // as the option format names it; empty to go by the content
	keys   map[string]string // by the name of a column, where they differ
	// whole makes each record the value of the one column, and verbatim keeps its spelling.
	whole, verbatim bool
	// ignoreExtraFields is Options.IgnoreExtra for the keys inside values.
	ignoreExtraFields bool
}

// CopyOptions takes from o the options of COPY FROM for a format, and leaves any error to o.Check.
func CopyOptions(format Format, o *relation.Options) Options {
	if format == Parquet {
		return Options{Format: Parquet, zone: o.Zone}
	}
	options := Options{Format: format, Encoding: charset.UTF8, sql: &sqlRules{}}
	rules := options.sql
	rules.ignoreErrors, _ = o.Bool("ignore_errors")
	rules.dateFormat, rules.timestampFormat = takeTimeFormat(o, "dateformat", "date_format"), takeTimeFormat(o, "timestampformat", "timestamp_format")
	switch name, given := o.Text("compression"); strings.ToLower(name) {
	case "auto", "auto_detect", "none", "uncompressed", "gzip", "zstd": // the content tells
	default:
		if given {
			o.Fail("the compression %q is not supported; gzip and zstd are", name)
		}
	}
	if format == CSV {
		takeCSVOptions(o, &options)
		return options
	}
	options.IgnoreExtra, rules.ignoreExtraFields = true, true
	if array, given := o.Bool("array"); given {
		rules.layout = map[bool]string{true: arrayLayout, false: linesLayout}[array]
	}
	return options
}

func takeCSVOptions(o *relation.Options, options *Options) {
	options.ByPosition, options.SkipLast, options.BlankRows = true, new(0), KeepBlankRows
	options.Null = o.Texts("nullstr", "null")
	quotedNulls, given := o.Bool("allow_quoted_nulls")
	options.sql.quotedNulls = quotedNulls || !given
	options.sql.padRows, _ = o.Bool("null_padding")
	if header, given := o.Bool("header"); given {
		options.Header, options.NoHeader = header, !header
	}
	if n, given := o.Int("skip"); given && n >= 0 {
		options.Skip = new(int(n))
	} else if given {
		o.Fail("the option skip cannot be negative")
	}
	if text, given := o.Text("comment"); given {
		options.Comment = &text
	}
	if label, given := o.Text("encoding"); given {
		var err error
		if options.Encoding, err = charset.Lookup(strings.Replace(strings.ToLower(label), "latin-1", "latin1", 1)); err != nil {
			o.Fail("the encoding %q is not supported", label)
		}
	}
	takeDialect(o, options)
}

func takeDialect(o *relation.Options, options *Options) {
	if text, given := o.Text("delim", "delimiter", "sep"); given {
		text = strings.ReplaceAll(text, `\t`, "\t")
		options.Padded = len(text) == 2 && text[1] == ' '
		if len(text) == 1 || options.Padded {
			options.Delimiter = text[0]
		}
		if options.Delimiter == 0 || options.validate() != nil {
			o.Fail("the delimiter %q is not supported; it must be one ASCII character other than a quote or a line break", text)
		}
	}
	quote, given := o.Text("quote")
	switch {
	case !given || quote == `"`:
		quote = `"`
	case quote == "":
		options.NoQuotes = true
	case quote == "'" && options.Delimiter != '\'':
		options.apostrophes = true
	default:
		o.Fail(`the quote %q is not supported; it must be ", ' or nothing`, quote)
	}
	switch escape, given := o.Text("escape"); {
	case !given:
	case escape == quote || escape == "":
		options.Escape = DoubledQuote
	case escape == `\`:
		options.Escape = Backslash
	default:
		o.Fail("the escape %q is not supported; it must be the quote or a backslash", escape)
	}
}

// hasFormatFor reports whether there are rules, and they say how the values of t are spelled.
func (r *sqlRules) hasFormatFor(t types.Type) bool {
	return r != nil && (t.Kind == types.Date && r.dateFormat != nil || t.Kind == types.Timestamp && r.timestampFormat != nil)
}

// parser returns the function that reads the text of a column's values.
func (r *sqlRules) parser(c types.Column) func(*vector.Vector, []byte) error {
	order := r.orders[c.Name]
	return func(v *vector.Vector, text []byte) error {
		switch {
		case !v.Type.HasDate():
			return literal.AppendExact(v, text)
		case v.Type.Kind == types.Date && r.dateFormat != nil:
			return r.dateFormat.append(v, text)
		case v.Type.Kind != types.Date && r.timestampFormat != nil:
			return r.timestampFormat.append(v, text)
		}
		if n := literal.CountDigits(bytes.TrimLeft(text, " ")); n == 0 || n > 2 {
			return literal.AppendExact(v, text)
		}
		var buffer [32]byte
		if plain := inOrderOf(buffer[:0], text, order); plain != nil {
			return literal.AppendExact(v, plain)
		}
		return fmt.Errorf("%s is not %s (the options dateformat and timestampformat say how dates are written)", literal.Quote(text), v.Type)
	}
}

// inOrderOf returns the plain form of a date of three numbers whose order is open, or nil.
func inOrderOf(dst, text []byte, order locale.Order) []byte {
	d, ok := locale.ReadDate(text)
	if !ok || order == "" || d.Order != "" || d.HasZone() || d.ShortYear && d.Separator == '.' {
		return nil
	}
	if plain, ok := d.Append(dst, locale.DateStyle{Order: order}); ok {
		return plain
	}
	return nil
}

// timeFormat reads text as strptime does.
type timeFormat struct {
	text    string
	call    *expr.Expr
	readers sync.Pool // of *timeReader
}

type timeReader struct {
	program *expr.Program
	input   *vector.Batch
	plain   []byte
}

func takeTimeFormat(o *relation.Options, names ...string) *timeFormat {
	text, given := o.Text(names...)
	if !given || strings.EqualFold(text, "iso") {
		return nil
	}
	call, err := expr.Call("try_strptime", expr.NewColumn(0, types.Of(types.Text)), expr.String(text))
	if err != nil {
		o.Fail("the option %s: %w", names[0], err)
		return nil
	}
	return &timeFormat{text: text, call: call}
}

func (f *timeFormat) append(v *vector.Vector, text []byte) error {
	r, ok := f.readers.Get().(*timeReader)
	if !ok {
		inputs := []types.Type{types.Of(types.Text)}
		program, err := expr.Compile(context.Background(), []*expr.Expr{f.call}, inputs) // one row takes no time or memory to speak of
		if err != nil {
			return err
		}
		r = &timeReader{program: program, input: vector.NewBatch(inputs)}
	}
	defer f.readers.Put(r)
	r.input.Reset()
	r.input.Columns[0].AppendText(text)
	r.input.Rows = 1
	out, err := r.program.Eval(r.input)
	if err != nil || out.Columns[0].IsNull(0) {
		return fmt.Errorf("%s is not %s in the format %q", literal.Quote(text), v.Type, f.text)
	}
	r.plain = literal.Format(r.plain[:0], out.Columns[0], 0)
	return literal.Append(v, r.plain)
}

// sqlError is an error without the hints that are for the command load.
type sqlError struct{ error }

func (e sqlError) Unwrap() error { return e.error }

var flagHint = regexp.MustCompile(` \([^()]*--[a-z][^()]*\)`)

func (e sqlError) Error() string {
	text := strings.Replace(e.error.Error(), "the file's --encoding", "the option encoding", 1)
	return strings.Replace(flagHint.ReplaceAllString(text, ""), "with --delimiter", "with the option delim", 1)
}

// reworded returns an error as whoever gave the options needs it.
func (o *Options) reworded(err error) error {
	if err == nil || o.sql == nil {
		return err
	}
	return sqlError{err}
}
