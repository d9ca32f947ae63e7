package source

import (
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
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
func FromRecords(columns []types.Column, records []Record) *Values {
	values := NewValues(columns...)
	for _, r := range records {
		values.AppendRecord(r, nil)
	}
	return values
}

// AppendRecord adds a row, with defaults for the columns that it leaves out.
func (v *Values) AppendRecord(r, defaults Record) {
	for i, c := range v.columns {
		value, ok := r[c.Name]
		if !ok {
			value, ok = defaults[c.Name]
		}
		value.Null = value.Null || !ok
		v.rows.Columns[i].AppendValue(value)
	}
	v.rows.Rows++
}

// Column returns the values of a column that v has.
func (v *Values) Column(name string) *vector.Vector {
	return v.rows.Columns[slices.IndexFunc(v.columns, func(c types.Column) bool { return c.Name == name })]
}

// Size returns the bytes of the rows.
func (v *Values) Size() int64 { return int64(v.rows.Size()) }
