package source

import (
	"strings"

	"github.com/scand-db/scand/internal/data/types"
)

// Record is a row by the names of its columns. The others are NULL.
type Record map[string]types.Value

// Named returns a column of one kind for each word of names.
func Named(kind types.Kind, names string) (columns []types.Column) {
	for name := range strings.FieldsSeq(names) {
		columns = append(columns, types.Named(name, kind))
	}
	return columns
}

// FromRecords returns a relation that describes something, such as the tables.
func FromRecords(columns []types.Column, records []Record) Source {
	values, row := NewValues(columns...), make([]types.Value, len(columns))
	for _, given := range records {
		for i, c := range columns {
			value, ok := given[c.Name]
			if !ok {
				value.Null = true
			}
			row[i] = value
		}
		values.Append(row...)
	}
	return values
}
