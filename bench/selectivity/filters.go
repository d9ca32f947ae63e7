package main

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"

	"github.com/scand-db/scand/bench/internal/markdown"
	"github.com/scand-db/scand/decompress"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

// column is the encoded blocks of one column, and an equality that keeps one of its values.
type column struct {
	typ     types.Type
	blocks  [][]byte
	sought  types.Value
	program *expr.Program

	block   decompress.Block
	batch   *vector.Batch
	mask    vector.Bitmap
	entries vector.Bitmap
}

// compareFilters works in memory, on one thread and without statistics, which on
// sorted rows would spare both filters nearly every block.
func compareFilters(out io.Writer, c config) error {
	rows := [][]string{header("equality on")}
	for _, order := range []string{"sorted", "shuffled"} {
		for _, kind := range []types.Kind{types.Text, types.BigInt} {
			row := []string{order + " " + types.Of(kind).String()}
			for _, distinct := range shares {
				col, err := newColumn(types.Of(kind), distinct, c.sets, order == "sorted")
				if err != nil {
					return err
				}
				times, err := race(c.runs, col.count(col.decodeFirst), col.count(col.onEncoded))
				if err != nil {
					return err
				}
				row = append(row, markdown.Ratio(times[0], times[1])+" "+decompress.CodecOf(col.blocks[0]))
			}
			rows = append(rows, row)
		}
	}
	markdown.Table(out, "Times faster on encoded blocks than decoding first, and the codec chosen", rows)
	return nil
}

func newColumn(t types.Type, distinct, sets int, sorted bool) (c *column, err error) {
	value := func(n int) types.Value {
		if t.Kind == types.Text {
			return types.TextValue(fmt.Sprintf("customer-%06d", n))
		}
		return types.IntValue(int64(n))
	}
	c = &column{typ: t, sought: value(distinct / 2), batch: vector.NewBatch([]types.Type{t})}
	var encoder decompress.Encoder
	random := rand.New(rand.NewPCG(1, 1))
	for set := range sets {
		v := vector.New(t)
		for row := range extentwriter.SetRows {
			if sorted {
				v.AppendValue(value((set*extentwriter.SetRows + row) * distinct / (sets * extentwriter.SetRows)))
			} else {
				v.AppendValue(value(random.IntN(distinct)))
			}
		}
		c.blocks = append(c.blocks, encoder.Append(nil, v, ""))
	}
	equal := &expr.Expr{Op: expr.Eq, Type: types.Of(types.Boolean), Args: []*expr.Expr{{Op: expr.Column, Type: t}, {Op: expr.Const, Type: t, Value: &c.sought}}}
	c.program, err = expr.Compile(context.Background(), []*expr.Expr{equal}, []types.Type{t})
	return c, err
}

func (c *column) count(filter func() error) contender {
	return func() (string, error) {
		kept := 0
		for _, data := range c.blocks {
			c.mask = c.mask.Full(extentwriter.SetRows)
			if err := c.block.Open(data, c.typ, extentwriter.SetRows); err != nil {
				return "", err
			}
			if err := filter(); err != nil {
				return "", err
			}
			kept += c.mask.Count()
		}
		return fmt.Sprint(kept), nil
	}
}

// decodeFirst makes each row's value, with the same kernels and without copying text.
func (c *column) decodeFirst() error {
	var flat vector.Vector
	var codes []int32
	for from := 0; from < extentwriter.SetRows; from += vector.Size {
		v := c.batch.Columns[0]
		if err := c.block.Decode(v, vector.Selection{From: from, To: from + vector.Size, Count: vector.Size}); err != nil {
			return err
		}
		if v.Dict != nil {
			codes = vector.Sized(codes, vector.Size)
			for i, code := range v.Ints {
				codes[i] = int32(code)
			}
			flat.Gather(&v.Dict.Values, codes)
			v = &flat
		}
		if err := c.program.Keep(&vector.Batch{Rows: vector.Size, Columns: []*vector.Vector{v}}, c.mask[from/64:][:vector.Size/64]); err != nil {
			return err
		}
	}
	return nil
}

// onEncoded does as a scan does.
func (c *column) onEncoded() error {
	if c.typ.IsIntegral() {
		return c.block.KeepRange(c.mask, c.sought.Int.Lo, c.sought.Int.Lo)
	}
	entries, err := c.block.Entries()
	if err != nil {
		return err
	}
	if entries == nil {
		return c.decodeFirst()
	}
	c.entries = c.entries.Full(entries.Len())
	if err := c.program.Keep(&vector.Batch{Rows: entries.Len(), Columns: []*vector.Vector{entries}}, c.entries); err != nil {
		return err
	}
	return c.block.KeepEntries(c.mask, c.entries)
}
