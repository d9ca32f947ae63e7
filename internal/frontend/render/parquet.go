package render

import (
	"cmp"
	"encoding/binary"
	"math"
	"reflect"

	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/memory"
)

// A row group is held in memory until it has so many rows, or about so many bytes before encoding.
const (
	groupRows     = 1 << 20
	maxGroupBytes = 128 << 20
	minGroupBytes = 4 << 20
	// groupShare is the part of a pool's room that a row group takes. The query needs the rest.
	groupShare = 16
	// groupCopies allows for dictionaries and the spare capacity of buffers.
	groupCopies = 2
	// dictionaryBytes is the size at which a column gives up its dictionary.
	dictionaryBytes = 1 << 20
)

// parquetWriter writes pages with zstd. Every column admits NULL.
type parquetWriter struct {
	*output
	file        *parquet.GenericWriter[any]
	values      []parquet.Value
	text        []byte // what values refer to, where the vector does not have it
	rows, bytes int    // in the row group
	groupBytes  int
	group       int // its number
	hasNaN      map[chunkID]bool
	sink        outputWriter
}

// zstdCodec has a window of about a page, where the library's own holds 16 MiB.
type zstdCodec struct {
	compress.Codec
	encoder *zstd.Encoder
}

func (c *zstdCodec) Encode(dst, src []byte) (_ []byte, err error) {
	if c.encoder == nil {
		c.encoder, err = zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(1<<20), zstd.WithZeroFrames(true), zstd.WithEncoderCRC(false))
		if err != nil {
			return nil, err
		}
	}
	return c.encoder.EncodeAll(src, dst[:0]), nil
}

// orderedGroup keeps its fields in order, where a parquet.Group sorts them.
type orderedGroup struct {
	parquet.Group
	fields []parquet.Field
}

func (g orderedGroup) Fields() []parquet.Field { return g.fields }

// GoType is never needed, as no Go value is written; the group's own would fail on names that Go cannot have.
func (orderedGroup) GoType() reflect.Type { return reflect.TypeFor[struct{}]() }

func newParquet(out *output, columns []types.Column) Writer {
	var root orderedGroup
	options := []parquet.WriterOption{parquet.Compression(&zstdCodec{Codec: &parquet.Zstd}), parquet.DataPageVersion(1), parquet.DictionaryMaxBytes(dictionaryBytes)}
	for i, name := range distinctNames(columns) {
		root.fields = append(root.fields, parquet.Group{name: parquet.Optional(parquetType(columns[i].Type))}.Fields()...)
		if columns[i].Type.Kind == types.Double {
			// Bounds in the header of a page could not be taken back if it held a NaN.
			options = append(options, parquet.SkipPageStatistics(name))
		}
	}
	w := &parquetWriter{output: out, groupBytes: maxGroupBytes, hasNaN: map[chunkID]bool{}, sink: outputWriter{output: out}}
	w.file = parquet.NewGenericWriter[any](&w.sink, append(options, parquet.NewSchema("result", root))...)
	return w
}

// Reserve bounds the rows that w holds back by a share of a pool. The caller releases r.
func Reserve(w Writer, r *memory.Reservation) {
	if p, ok := w.(*parquetWriter); ok {
		p.groupBytes = int(min(max(minGroupBytes, r.Room()/groupShare), maxGroupBytes))
		r.Force(int64(groupCopies * p.groupBytes))
	}
}

// outputWriter is an io.Writer to an output.
type outputWriter struct {
	*output
	held bool // what is written stays in the buffer
}

func (g *outputWriter) Write(p []byte) (int, error) {
	g.buffer = append(g.buffer, p...)
	if g.held {
		return len(p), nil
	}
	return len(p), g.flushIfFull()
}

// parquetType makes an INTERVAL text, since Parquet's has neither signs nor microseconds.
func parquetType(t types.Type) parquet.Node {
	node := parquet.String()
	switch t.Kind {
	case types.Boolean:
		return parquet.Leaf(parquet.BooleanType)
	case types.Integer:
		node = parquet.Int(32)
	case types.BigInt:
		node = parquet.Int(64)
	case types.Double:
		node = parquet.Leaf(parquet.DoubleType)
	case types.Date:
		node = parquet.Date()
	case types.Timestamp:
		node = parquet.TimestampAdjusted(parquet.Microsecond, false)
	case types.Decimal:
		storage := map[int]parquet.Type{4: parquet.Int32Type, 8: parquet.Int64Type, 16: parquet.FixedLenByteArrayType(16)}
		node = parquet.Decimal(t.Scale, t.Precision, storage[decimalBytes(t)])
	}
	return parquet.Encoded(node, &parquet.RLEDictionary)
}

func decimalBytes(t types.Type) int {
	switch {
	case t.Precision <= 9:
		return 4
	case t.Precision <= types.NarrowDigits:
		return 8
	}
	return 16
}

func (w *parquetWriter) Write(b *vector.Batch) error {
	step := min(vector.Size, max(1, b.Rows/(1+b.Size()/flushBytes/16)))
	for from := 0; from < b.Rows; from += step {
		slice := b.Slice(from, min(from+step, b.Rows))
		for i, column := range w.file.ColumnWriters() {
			if _, err := column.WriteRowValues(w.valuesOf(slice.Columns[i], i)); err != nil {
				return err
			}
		}
		w.rows += slice.Rows
		if w.rows >= groupRows || w.bytes >= w.groupBytes {
			if err := w.endGroup(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *parquetWriter) endGroup() error {
	w.rows, w.bytes = 0, 0
	w.group++
	err := w.file.Flush()
	return cmp.Or(w.err, err)
}

func (w *parquetWriter) valuesOf(v *vector.Vector, column int) []parquet.Value {
	w.values, w.text = w.values[:0], w.text[:0]
	for row := range v.Len() {
		w.bytes += 8
		if v.IsNull(row) {
			w.values = append(w.values, parquet.NullValue().Level(0, 0, column))
			continue
		}
		w.values = append(w.values, w.valueOf(v, row).Level(0, 1, column))
		if v.Type.Kind == types.Double && math.IsNaN(v.Floats[row]) {
			w.hasNaN[chunkID{w.group, column}] = true
		}
	}
	return w.values
}

func (w *parquetWriter) valueOf(v *vector.Vector, row int) parquet.Value {
	start := len(w.text)
	switch t := v.Type; {
	case t.Kind == types.Text:
		w.bytes += len(v.Text(row))
		return parquet.ByteArrayValue(v.Text(row))
	case t.Kind == types.Boolean:
		return parquet.BooleanValue(v.Ints[row] != 0)
	case t.Kind == types.Double:
		return parquet.DoubleValue(v.Floats[row])
	case t.Kind == types.Integer, t.Kind == types.Date, t.Kind == types.Decimal && decimalBytes(t) == 4:
		return parquet.Int32Value(int32(v.Ints[row]))
	case t.Kind == types.BigInt, t.Kind == types.Timestamp, t.Kind == types.Decimal && decimalBytes(t) == 8:
		return parquet.Int64Value(v.Ints[row])
	case t.Kind == types.Decimal:
		n := v.Int128(row)
		w.text = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(w.text, uint64(n.Hi)), uint64(n.Lo))
		return parquet.FixedLenByteArrayValue(w.text[start:])
	}
	w.text = literal.Format(w.text, v, row)
	return parquet.ByteArrayValue(w.text[start:])
}

func (w *parquetWriter) Close() error {
	if err := w.endGroup(); err != nil {
		return err
	}
	w.sink.held = true
	err := w.file.Close()
	if err == nil && len(w.hasNaN) > 0 {
		w.buffer, err = dropBounds(w.buffer, w.file.File(), w.hasNaN)
	}
	if err != nil {
		return err
	}
	return w.flush()
}

// chunkID is a column of a row group.
type chunkID struct{ group, column int }

// dropBounds takes the minimum, the maximum and the column index from the chunks that hold
// a NaN. No bounds suit every reader: some sort NaN above all numbers, and some nowhere.
// It returns a replacement for tail, the end of the closed file:
//
//	| ... | column indexes | offset indexes | metadata | its length, 32 bits | PAR1 |
//
// The indexes that stay are moved together, as some readers expect no gap between them.
func dropBounds(tail []byte, file parquet.FileView, hasNaN map[chunkID]bool) ([]byte, error) {
	meta, base := file.Metadata(), file.Size()-int64(len(tail))
	out := tail[:meta.RowGroups[0].Columns[0].ColumnIndexOffset-base]
	move := func(offset int64, length int32) int64 {
		to := base + int64(len(out))
		out = append(out, tail[offset-base:][:length]...)
		return to
	}
	for group, g := range meta.RowGroups {
		for column := range g.Columns {
			c := &g.Columns[column]
			if hasNaN[chunkID{group, column}] {
				c.MetaData.Statistics = format.Statistics{NullCount: c.MetaData.Statistics.NullCount}
				c.ColumnIndexOffset, c.ColumnIndexLength = 0, 0
			} else {
				c.ColumnIndexOffset = move(c.ColumnIndexOffset, c.ColumnIndexLength)
			}
		}
	}
	for _, g := range meta.RowGroups {
		for column := range g.Columns {
			c := &g.Columns[column]
			c.OffsetIndexOffset = move(c.OffsetIndexOffset, c.OffsetIndexLength)
		}
	}
	footer, err := thrift.Marshal(new(thrift.CompactProtocol), meta)
	if err != nil {
		return nil, err
	}
	out = binary.LittleEndian.AppendUint32(append(out, footer...), uint32(len(footer)))
	return append(out, "PAR1"...), nil
}
