package main

import (
	"strings"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/vector"
)

func insertStatement(b *vector.Batch) string {
	rows, values := make([]string, b.Rows), make([]string, len(b.Columns))
	for row := range rows {
		for i, v := range b.Columns {
			values[i] = constant(v, row)
		}
		rows[row] = "(" + strings.Join(values, ", ") + ")"
	}
	return "INSERT INTO " + table + " VALUES " + strings.Join(rows, ", ")
}

func constant(v *vector.Vector, row int) string {
	if v.IsNull(row) {
		return "NULL"
	}
	text := string(literal.Format(nil, v, row))
	if v.Type.IsNumeric() {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", "''") + "'"
}
