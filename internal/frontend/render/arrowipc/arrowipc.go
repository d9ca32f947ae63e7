// Package arrowipc writes a result as a stream of Apache Arrow's IPC format. It is apart from
// package render, so that programs which never write Arrow do not link its library.
package arrowipc

import (
	"fmt"
	"io"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/render"
)

// batchBytes is the size at which the rows so far become a record batch. Readers work
// faster on large batches than on the engine's.
const batchBytes = 1 << 20

// Memory is about what a writer holds, unless single values are larger.
const Memory = 6 * batchBytes

type writer struct {
	stream  *ipc.Writer
	schema  *arrow.Schema
	pending *vector.Batch
	bytes   int // of pending
}

// New returns a writer of a result with the given columns.
func New(w io.Writer, columns []types.Column) render.Writer {
	schema := arrow.NewSchema(fieldsOf(columns), nil)
	return &writer{stream: ipc.NewWriter(w, ipc.WithSchema(schema)), schema: schema, pending: vector.NewBatch(types.OfColumns(columns))}
}

func (w *writer) Write(b *vector.Batch) error {
	return b.Pieces(batchBytes, func(piece *vector.Batch, size int) error {
		w.pending.AppendRange(piece, 0, piece.Rows)
		w.bytes += size
		if w.bytes < batchBytes {
			return nil
		}
		return w.flush()
	})
}

func (w *writer) flush() error {
	if w.pending.Rows == 0 {
		return nil
	}
	arrays := make([]arrow.Array, len(w.pending.Columns))
	for i, v := range w.pending.Columns {
		field := w.schema.Field(i)
		data, err := dataOf(field.Type, v)
		if err != nil {
			return fmt.Errorf("column %q: %w", field.Name, err)
		}
		arrays[i] = array.MakeFromData(data)
	}
	err := w.stream.Write(array.NewRecordBatch(w.schema, arrays, int64(w.pending.Rows)))
	w.pending.Reset()
	w.bytes = 0
	return err
}

func (w *writer) Close() error {
	if err := w.flush(); err != nil {
		return err
	}
	return w.stream.Close()
}

var plainTypes = map[types.Kind]arrow.DataType{
	types.Boolean: arrow.FixedWidthTypes.Boolean,
	types.TinyInt: arrow.PrimitiveTypes.Int8, types.UTinyInt: arrow.PrimitiveTypes.Uint8,
	types.SmallInt: arrow.PrimitiveTypes.Int16, types.USmallInt: arrow.PrimitiveTypes.Uint16,
	types.Integer: arrow.PrimitiveTypes.Int32, types.UInteger: arrow.PrimitiveTypes.Uint32,
	types.BigInt: arrow.PrimitiveTypes.Int64, types.UBigInt: arrow.PrimitiveTypes.Uint64,
	types.Real: arrow.PrimitiveTypes.Float32, types.Double: arrow.PrimitiveTypes.Float64,
	types.Date: arrow.FixedWidthTypes.Date32, types.Time: arrow.FixedWidthTypes.Time64us,
	types.Timestamp:   &arrow.TimestampType{Unit: arrow.Microsecond},
	types.TimestampTZ: &arrow.TimestampType{Unit: arrow.Microsecond, TimeZone: "UTC"},
	types.Interval:    arrow.FixedWidthTypes.MonthDayNanoInterval,
	types.UUID:        &arrow.FixedSizeBinaryType{ByteWidth: uuidBytes},
	types.Blob:        arrow.BinaryTypes.Binary,
	types.Text:        arrow.BinaryTypes.String, types.JSON: arrow.BinaryTypes.String, types.Inet: arrow.BinaryTypes.String,
}

// extensions are canonical in Arrow. A reader that does not know one sees the plain type.
var extensions = map[types.Kind]string{types.UUID: "arrow.uuid", types.JSON: "arrow.json"}

func fieldsOf(columns []types.Column) []arrow.Field {
	fields := make([]arrow.Field, len(columns))
	for i, c := range columns {
		fields[i] = fieldOf(c.Name, c.Type)
		if c.Name == "" {
			fields[i].Name = fmt.Sprint("element", i+1)
		}
	}
	return fields
}

func fieldOf(name string, t types.Type) arrow.Field {
	f := arrow.Field{Name: name, Type: plainTypes[t.Kind], Nullable: true}
	switch t.Kind {
	case types.Decimal, types.HugeInt:
		f.Type = &arrow.Decimal128Type{Precision: int32(t.Digits()), Scale: int32(t.Scale)}
	case types.List:
		f.Type = arrow.ListOfField(fieldOf("item", t.Element()))
	case types.Struct:
		f.Type = arrow.StructOf(fieldsOf(t.Members())...)
	case types.Map:
		key := fieldOf("key", t.Members()[0].Type)
		key.Nullable = false
		f.Type = arrow.MapOfFields(key, fieldOf("value", t.Members()[1].Type))
	}
	if name := extensions[t.Kind]; name != "" {
		f.Metadata = arrow.NewMetadata([]string{ipc.ExtensionTypeKeyName, ipc.ExtensionMetadataKeyName}, []string{name, ""})
	}
	return f
}
