package ingest

import (
	"errors"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

var errNull = errors.New("it is NOT NULL, and the row has no value for it")

// notNullColumns returns the positions of the columns that refuse NULL.
func notNullColumns(columns []types.Column) (positions []int) {
	for i, c := range columns {
		if c.NotNull {
			positions = append(positions, i)
		}
	}
	return positions
}

// lacksValue reports whether v ends before the row to, or has a NULL in the rows from from on.
func lacksValue(v *vector.Vector, from, to int) bool {
	return v.Len() < to || v.HasNulls() && slices.Contains(v.Nulls[from:to], true)
}
