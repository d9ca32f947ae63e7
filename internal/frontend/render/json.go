package render

import (
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// jsonArray is an array with an object on each line.
type jsonArray struct {
	objects *objects
	hasRows bool
}

func newJSON(out *output, columns []types.Column) Writer {
	return &stream{output: out, encoder: &jsonArray{objects: newObjects(columns)}}
}

func (*jsonArray) begin(dst []byte) []byte { return append(dst, '[') }

func (a *jsonArray) row(dst []byte, b *vector.Batch, row int) []byte {
	if a.hasRows {
		dst = append(dst, ',')
	}
	a.hasRows = true
	return a.objects.append(append(dst, '\n'), b, row)
}

func (a *jsonArray) end(dst []byte) []byte {
	if a.hasRows {
		dst = append(dst, '\n')
	}
	return append(dst, "]\n"...)
}
