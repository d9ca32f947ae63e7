package rpc

import (
	"fmt"

	"github.com/scand-db/scand/decompress"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

const (
	// ResultBytes is the size of the rows in a Result, unless one row is larger.
	ResultBytes = 1 << 20
	// maxResultRows is the most that a block holds.
	maxResultRows = 1 << 16
)

// Encoder turns batches into Results, on one goroutine.
type Encoder struct {
	codecs decompress.Encoder
	result Result
}

// Encode hands batch to send as one or more Results.
func (e *Encoder) Encode(part int, batch *vector.Batch, send func(*Result) error) error {
	if batch.Rows == 0 {
		return nil
	}
	if half := batch.Rows / 2; batch.Rows > maxResultRows || half > 0 && batch.Size() > 2*ResultBytes {
		if err := e.Encode(part, batch.Slice(0, half), send); err != nil {
			return err
		}
		return e.Encode(part, batch.Slice(half, batch.Rows), send)
	}
	r := &e.result
	r.Stream, r.Rows, r.Blocks = part, batch.Rows, vector.Sized(r.Blocks, len(batch.Columns))
	for i, v := range batch.Columns {
		r.Blocks[i] = e.codecs.Append(r.Blocks[i][:0], v, "quick")
	}
	return send(r)
}

// Decoder turns Results into batches, on one goroutine.
type Decoder struct {
	parts   [][]types.Type
	batches []*vector.Batch
	blocks  []decompress.Block
}

// NewDecoder returns a decoder for parts with columns of the given types.
func NewDecoder(parts [][]types.Type) *Decoder {
	d, widest := &Decoder{parts: parts}, 0
	for _, columns := range parts {
		d.batches, widest = append(d.batches, vector.NewBatch(columns)), max(widest, len(columns))
	}
	d.blocks = make([]decompress.Block, widest)
	return d
}

// Decode returns the rows of r, valid until the next call.
func (d *Decoder) Decode(r *Result) (*vector.Batch, error) {
	if r.Stream < 0 || r.Stream >= len(d.parts) || len(r.Blocks) != len(d.parts[r.Stream]) || r.Rows < 1 || r.Rows > maxResultRows {
		return nil, fmt.Errorf("a result of part %d, with %d rows and %d columns, does not fit the query", r.Stream, r.Rows, len(r.Blocks))
	}
	batch := d.batches[r.Stream]
	batch.Rows = r.Rows
	for i, t := range d.parts[r.Stream] {
		if err := d.blocks[i].Open(r.Blocks[i], t, r.Rows); err != nil {
			return nil, err
		}
		if err := d.blocks[i].Decode(batch.Columns[i], vector.All(r.Rows)); err != nil {
			return nil, err
		}
	}
	return batch, nil
}
