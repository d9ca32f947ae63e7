package render

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// DelimitedOptions are the choices in CSV. The zero value is that of the format csv.
type DelimitedOptions struct {
	Delimiter, Quote byte
	NoHeader         bool
	Null             string // how NULL is spelt
	ForceQuote       bool   // of every value but NULL
}

// delimited quotes as RFC 4180 does, and ends lines with LF. A value that is spelt as NULL
// is, by default the empty string, is in quotes.
type delimited struct {
	DelimitedOptions
	columns []types.Column
	guarded bool // against formulas
	// plain is set if only a value that is held as bytes can need quotes.
	plain   bool
	scratch []byte
}

func newDelimited(columns []types.Column, o DelimitedOptions) *delimited {
	o.Delimiter, o.Quote = cmp.Or(o.Delimiter, ','), cmp.Or(o.Quote, '"')
	plain := strings.IndexByte(",\t;|", o.Delimiter) >= 0 && o.Quote == '"' && o.Null == "" && !o.ForceQuote
	return &delimited{DelimitedOptions: o, columns: columns, plain: plain}
}

// NewDelimited is New for CSV with some choices.
func NewDelimited(w io.Writer, columns []types.Column, o DelimitedOptions) Writer {
	return &stream{output: &output{w: w}, encoder: newDelimited(columns, o)}
}

// delimitedBy opens CSV or TSV. TSV is quoted as CSV is, not with backslashes: that is
// what DuckDB, spreadsheets and our own loader read.
func delimitedBy(delimiter byte) func(*output, []types.Column) Writer {
	return func(out *output, columns []types.Column) Writer {
		return &stream{output: out, encoder: newDelimited(columns, DelimitedOptions{Delimiter: delimiter})}
	}
}

func (d *delimited) begin(dst []byte) []byte {
	if d.NoHeader {
		return dst
	}
	for i, c := range d.columns {
		if i > 0 {
			dst = append(dst, d.Delimiter)
		}
		dst = d.text(dst, []byte(c.Name))
	}
	return append(dst, '\n')
}

func (d *delimited) row(dst []byte, b *vector.Batch, row int) []byte {
	for i, v := range b.Columns {
		if i > 0 {
			dst = append(dst, d.Delimiter)
		}
		switch {
		case v.IsNull(row):
			dst = append(dst, d.Null...)
		case v.Type.Kind == types.Text:
			dst = d.text(dst, v.Text(row))
		case v.Type.IsBytes() || !d.plain:
			d.scratch = literal.Format(d.scratch[:0], v, row)
			dst = d.text(dst, d.scratch)
		default:
			dst = literal.Format(dst, v, row)
		}
	}
	return append(dst, '\n')
}

func (*delimited) end(dst []byte) []byte { return dst }

func (d *delimited) text(dst, text []byte) []byte {
	if d.guarded && isFormula(text) {
		text = append([]byte{'\''}, text...)
	}
	special := func(c byte) bool { return c == d.Delimiter || c == d.Quote || c == '\n' || c == '\r' }
	// Unquoted, a byte-order mark would be taken for the start of a joined file.
	if string(text) != d.Null && !d.ForceQuote && !slices.ContainsFunc(text, special) && !bytes.HasPrefix(text, []byte("\ufeff")) {
		return append(dst, text...)
	}
	dst = append(dst, d.Quote)
	for _, c := range text {
		dst = append(dst, c)
		if c == d.Quote {
			dst = append(dst, c)
		}
	}
	return append(dst, d.Quote)
}

// NewGuarded is New for CSV or TSV that a spreadsheet is to open. It puts an apostrophe
// before each text or name that the spreadsheet could run as a formula.
func NewGuarded(format string, w io.Writer, columns []types.Column) (Writer, error) {
	delimiter, ok := map[string]byte{"csv": ',', "tsv": '\t'}[format]
	if !ok {
		return nil, fmt.Errorf("formulas are guarded in csv and tsv, not in %s", format)
	}
	d := newDelimited(columns, DelimitedOptions{Delimiter: delimiter})
	d.guarded = true
	return &stream{output: &output{w: w}, encoder: d}, nil
}

// isFormula looks past white space, which some spreadsheets trim. Those for East Asia
// take the full-width signs too.
func isFormula(text []byte) bool {
	first, _ := utf8.DecodeRune(bytes.TrimLeftFunc(text, unicode.IsSpace))
	return strings.ContainsRune("=+-@＝＋－＠", first)
}
