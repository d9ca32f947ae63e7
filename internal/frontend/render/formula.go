package render

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/types"
)

// NewGuarded is New for CSV or TSV that a spreadsheet is to open. It puts an apostrophe
// before each text or name that the spreadsheet could run as a formula.
func NewGuarded(format string, w io.Writer, columns []types.Column) (Writer, error) {
	delimiter, ok := map[string]byte{"csv": ',', "tsv": '\t'}[format]
	if !ok {
		return nil, fmt.Errorf("formulas are guarded in csv and tsv, not in %s", format)
	}
	return &stream{output: &output{w: w}, encoder: delimited{columns: columns, delimiter: delimiter, guarded: true}}, nil
}

// isFormula looks past white space, which some spreadsheets trim. Those for East Asia
// take the full-width signs too.
func isFormula(text []byte) bool {
	first, _ := utf8.DecodeRune(bytes.TrimLeftFunc(text, unicode.IsSpace))
	return strings.ContainsRune("=+-@＝＋－＠", first)
}
