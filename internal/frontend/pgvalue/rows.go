package pgvalue

import (
	"math"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/pgtype"
)

// A row is a message, the same for a result as for a binary COPY:
//
//	tag     1 byte
//	length  4 bytes, which count themselves and the rest
//	count   2 bytes
//	fields  each its length in 4 bytes and then its value, or -1 for NULL
const (
	rowHeader   = 7
	fieldHeader = 4
)

// Rows writes batches as rows. It measures them a column at a time, and then fills them in
// likewise, so that the loop over a column knows its type.
type Rows struct {
	columns []column
	at      []int // for each row: first its size, and then where its next field goes
}

// layout is how a column's fields get into the rows.
type layout uint8

const (
	spelled layout = iota // through column.fields
	asBytes
	asInt
	asDouble
)

type column struct {
	*Encoder
	layout layout
	fixed  fixedInt
	fields []byte
	ends   []int
}

// NewRows takes a format for each column.
func NewRows(columns []types.Column, formats []Format) *Rows {
	r := &Rows{columns: make([]column, len(columns))}
	for i, of := range columns {
		c := column{Encoder: NewEncoder(of.Type, formats[i])}
		c.fixed = fixedInts[c.oid]
		switch kind := of.Type.Kind; {
		case kind == types.Text || kind == types.JSON || kind == types.Blob && c.format == Binary:
			c.layout = asBytes
		case c.format == Binary && c.fixed.size > 1:
			c.layout = asInt
		case c.format == Binary && c.oid == pgtype.Float8:
			c.layout = asDouble
			c.fixed.size = 8
		}
		r.columns[i] = c
	}
	return r
}

// Append appends a message with the given tag for each row of b.
func (r *Rows) Append(dst []byte, tag byte, b *vector.Batch) ([]byte, error) {
	r.at = vector.Zeroed(r.at, b.Rows)
	for i, v := range b.Columns {
		if err := r.columns[i].Check(v); err != nil {
			return dst, err
		}
		r.columns[i].measure(r.at, v)
	}
	headers := rowHeader + fieldHeader*len(b.Columns)
	total := headers * b.Rows
	for _, size := range r.at {
		total += size
	}
	start := len(dst)
	dst = slices.Grow(dst, total)[:start+total]
	for row, size := range r.at {
		dst[start] = tag
		be.PutUint32(dst[start+1:], uint32(headers+size-1))
		be.PutUint16(dst[start+5:], uint16(len(b.Columns)))
		r.at[row] = start + rowHeader
		start += headers + size
	}
	for i, v := range b.Columns {
		r.columns[i].place(dst, r.at, v)
	}
	return dst, nil
}

// measure adds the size of each value to that of its row.
func (c *column) measure(sizes []int, v *vector.Vector) {
	c.fields, c.ends = c.fields[:0], c.ends[:0]
	for row := range sizes {
		switch {
		case v.IsNull(row):
		case c.layout == asBytes:
			sizes[row] += len(v.Text(row))
		case c.layout == spelled:
			start := len(c.fields)
			c.fields = c.Append(c.fields, v, row)
			c.ends = append(c.ends, len(c.fields))
			sizes[row] += len(c.fields) - start
		default:
			sizes[row] += c.fixed.size
		}
	}
}

func (c *column) place(dst []byte, at []int, v *vector.Vector) {
	start, ends := 0, c.ends
	for row, offset := range at {
		value, size := dst[offset+fieldHeader:], c.fixed.size
		switch {
		case v.IsNull(row):
			be.PutUint32(dst[offset:], nullLength)
			at[row] += fieldHeader
			continue
		case c.layout == asBytes:
			size = copy(value, v.Text(row))
		case c.layout == spelled:
			size = copy(value, c.fields[start:ends[0]])
			start, ends = ends[0], ends[1:]
		case c.layout == asDouble:
			be.PutUint64(value, math.Float64bits(v.Floats[row]))
		case size == 8:
			be.PutUint64(value, uint64(v.Ints[row]-c.fixed.epoch))
		case size == 4:
			be.PutUint32(value, uint32(v.Ints[row]-c.fixed.epoch))
		default:
			be.PutUint16(value, uint16(v.Ints[row]))
		}
		be.PutUint32(dst[offset:], uint32(size))
		at[row] += fieldHeader + size
	}
}

func (e *Encoder) appendField(dst []byte, v *vector.Vector, row int) []byte {
	dst = be.AppendUint32(dst, nullLength)
	if v.IsNull(row) {
		return dst
	}
	start := len(dst)
	dst = e.Append(dst, v, row)
	be.PutUint32(dst[start-fieldHeader:], uint32(len(dst)-start))
	return dst
}
