package render

import (
	"bytes"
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

// delimited quotes as RFC 4180 does, and ends lines with LF. NULL is an empty
// field and the empty string is "".
type delimited struct {
	columns   []types.Column
	delimiter byte
	guarded   bool // against formulas
	scratch   []byte
}

// delimitedBy opens CSV or TSV. TSV is quoted as CSV is, not with backslashes: that is
// what DuckDB, spreadsheets and our own loader read.
func delimitedBy(delimiter byte) func(*output, []types.Column) Writer {
	return func(out *output, columns []types.Column) Writer {
		return &stream{output: out, encoder: &delimited{columns: columns, delimiter: delimiter}}
	}
}

func (d *delimited) begin(dst []byte) []byte {
	for i, c := range d.columns {
		if i > 0 {
			dst = append(dst, d.delimiter)
		}
		dst = d.text(dst, []byte(c.Name))
	}
	return append(dst, '\n')
}

func (d *delimited) row(dst []byte, b *vector.Batch, row int) []byte {
	for i, v := range b.Columns {
		if i > 0 {
			dst = append(dst, d.delimiter)
		}
		switch {
		case v.IsNull(row):
		case v.Type.Kind == types.Text:
			dst = d.text(dst, v.Text(row))
		case v.Type.IsBytes():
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
	special := func(c byte) bool { return c == d.delimiter || c == '"' || c == '\n' || c == '\r' }
	// Unquoted, a byte-order mark would be taken for the start of a joined file.
	if len(text) > 0 && !slices.ContainsFunc(text, special) && !bytes.HasPrefix(text, []byte("\ufeff")) {
		return append(dst, text...)
	}
	dst = append(dst, '"')
	for _, c := range text {
		dst = append(dst, c)
		if c == '"' {
			dst = append(dst, c)
		}
	}
	return append(dst, '"')
}

// NewGuarded is New for CSV or TSV that a spreadsheet is to open. It puts an apostrophe
// before each text or name that the spreadsheet could run as a formula.
func NewGuarded(format string, w io.Writer, columns []types.Column) (Writer, error) {
	delimiter, ok := map[string]byte{"csv": ',', "tsv": '\t'}[format]
	if !ok {
		return nil, fmt.Errorf("formulas are guarded in csv and tsv, not in %s", format)
	}
	return &stream{output: &output{w: w}, encoder: &delimited{columns: columns, delimiter: delimiter, guarded: true}}, nil
}

// isFormula looks past white space, which some spreadsheets trim. Those for East Asia
// take the full-width signs too.
func isFormula(text []byte) bool {
	first, _ := utf8.DecodeRune(bytes.TrimLeftFunc(text, unicode.IsSpace))
	return strings.ContainsRune("=+-@＝＋－＠", first)
}
