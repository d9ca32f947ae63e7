package render

import "github.com/scand-db/scand/internal/data/types"

// newTSV quotes as CSV does, not with backslashes: that is what DuckDB,
// spreadsheets and our own loader read.
func newTSV(out *output, columns []types.Column) Writer {
	return &stream{output: out, encoder: delimited{columns: columns, delimiter: '\t'}}
}
