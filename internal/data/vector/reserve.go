package vector

import "github.com/scand-db/scand/internal/data/types"

// Reserve makes room in b for more rows, though not for the bytes of their text.
func (b *Batch) Reserve(rows int) {
	for _, v := range b.Columns {
		switch v.Type.Kind {
		case types.Text:
			v.Spans = Reserve(v.Spans, rows)
		case types.Double:
			v.Floats = Reserve(v.Floats, rows)
		default:
			v.Ints = Reserve(v.Ints, rows)
		}
	}
}
