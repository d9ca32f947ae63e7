package render

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"io"

	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/scand-db/scand/internal/data/nested"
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

// parquetWriter writes a file whose every column admits NULL.
type parquetWriter struct {
	*output
	file        *parquet.GenericWriter[any]
	columns     []*shredder
	names       []string
	leaves      []*leaf
	rows, bytes int // in the row group
	groupRows   int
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

// ParquetOptions are the choices in Parquet. The zero value is that of the format parquet.
type ParquetOptions struct {
	Codec     string // uncompressed, snappy, gzip or zstd
	GroupRows int    // a row group may end sooner, for want of memory
}

// NewParquet is New for Parquet with some choices.
func NewParquet(w io.Writer, columns []types.Column, o ParquetOptions) (Writer, error) {
	codecs := map[string]compress.Codec{"uncompressed": &parquet.Uncompressed, "snappy": &parquet.Snappy, "gzip": &parquet.Gzip, "zstd": newZstdCodec()}
	codec := codecs[cmp.Or(o.Codec, "zstd")]
	if codec == nil {
		return nil, fmt.Errorf("the compression %q is not supported; Parquet is written uncompressed, or with snappy, gzip or zstd", o.Codec)
	}
	p := newParquetWriter(&output{w: w}, columns, codec)
	if o.GroupRows > 0 {
		p.groupRows = o.GroupRows
	}
	return p, nil
}

func newZstdCodec() compress.Codec { return &zstdCodec{Codec: &parquet.Zstd} }

func newParquet(out *output, columns []types.Column) Writer {
	return newParquetWriter(out, columns, newZstdCodec())
}

func newParquetWriter(out *output, columns []types.Column, codec compress.Codec) *parquetWriter {
	w := &parquetWriter{output: out, names: distinctNames(columns), groupRows: groupRows, groupBytes: maxGroupBytes, hasNaN: map[chunkID]bool{}, sink: outputWriter{output: out}}
	var root orderedGroup
	for i, name := range w.names {
		column, node := newShredder(nested.For(columns[i].Type), &w.leaves)
		w.columns = append(w.columns, column)
		root.add(name, parquet.Optional(node))
	}
	schema := parquet.NewSchema("result", root)
	options := []parquet.WriterOption{schema, parquet.Compression(codec), parquet.DataPageVersion(1), parquet.DictionaryMaxBytes(dictionaryBytes)}
	for i, path := range schema.Columns() {
		if w.leaves[i].isFloat {
			// Bounds in the header of a page could not be taken back if it held a NaN.
			options = append(options, parquet.SkipPageStatistics(path...))
		}
	}
	w.file = parquet.NewGenericWriter[any](&w.sink, options...)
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

func (w *parquetWriter) Write(b *vector.Batch) error {
	step := min(vector.Size, max(1, b.Rows/(1+b.Size()/flushBytes/16)))
	for from := 0; from < b.Rows; {
		slice := b.Slice(from, min(from+step, from+w.groupRows-w.rows, b.Rows))
		from += slice.Rows
		for i, v := range slice.Columns {
			if err := w.writeColumn(i, v); err != nil {
				return err
			}
		}
		w.rows += slice.Rows
		if w.rows >= w.groupRows || w.bytes >= w.groupBytes {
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

func (w *parquetWriter) writeColumn(i int, v *vector.Vector) error {
	column := w.columns[i]
	for row := range v.Len() {
		column.addRow(v, row)
	}
	for _, l := range column.leaves {
		if l.err != nil {
			return fmt.Errorf("column %q: %w", w.names[i], l.err)
		}
		if l.hasNaN {
			w.hasNaN[chunkID{w.group, l.column}] = true
		}
		if _, err := w.file.ColumnWriters()[l.column].WriteRowValues(l.values); err != nil {
			return err
		}
		w.bytes += 8*len(l.values) + l.bytes
		l.reset()
	}
	return nil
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
