package render

import (
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// jsonLines is an object on each line, and nothing around them.
type jsonLines struct{ objects *objects }

func newJSONLines(out *output, columns []types.Column) Writer {
	return &stream{output: out, encoder: jsonLines{newObjects(columns)}}
}

func (jsonLines) begin(dst []byte) []byte { return dst }

func (l jsonLines) row(dst []byte, b *vector.Batch, row int) []byte {
	return append(l.objects.append(dst, b, row), '\n')
}

func (jsonLines) end(dst []byte) []byte { return dst }
