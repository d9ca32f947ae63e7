// Package parquet reads the columns of a Parquet file as vectors. The structures and
// encodings are parquet-go's; walking the pages is done here, so that no size that a file
// claims is believed unchecked. It knows nothing of tables.
package parquet

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/scand-db/scand/internal/data/types"
)

const (
	magic = "PAR1"
	// maxFooter has room for about a million column chunks.
	maxFooter = 128 << 20
	// maxPage, in bytes, and maxPageValues are far above the megabyte that writers aim at.
	maxPage       = 512 << 20
	maxPageValues = 1 << 26
	// maxDepth bounds the nesting of a column, so that a level fits a byte.
	maxDepth = 100
)

var errDamaged = errors.New("the file is damaged")

func damaged(format string, args ...any) error {
	return fmt.Errorf("%w: %s", errDamaged, fmt.Sprintf(format, args...))
}

// recoverAsDamaged turns a panic into an error. The decoders index by what the file says.
func recoverAsDamaged(err *error) {
	if cause := recover(); cause != nil {
		*err = damaged("%v", cause)
	}
}

// File is a Parquet file whose footer has been read.
type File struct {
	Columns []Column
	Rows    int64

	content io.ReaderAt
	size    int64
	groups  []rowGroup
	writer  string
	memory  *account
}

// Column is a field at the top of a file's schema.
type Column struct {
	Name string
	// Type is its basic type, in which a nested column is JSON text, and Rich its rich one.
	Type, Rich types.Type
	// Untyped is set if it can hold nothing but NULL, and HasNanos if it has nanoseconds.
	Untyped, HasNanos bool

	node, rich *node
}

// Open reads the footer of a file of the given size. The caller must close the file.
func Open(content io.ReaderAt, size int64, o Options) (*File, error) {
	a := newAccount(o)
	f, err := open(content, size, a)
	if err != nil {
		a.reservation.Release()
	}
	return f, err
}

// Close gives back the memory of the file and its readers.
func (f *File) Close() { f.memory.reservation.Release() }

func open(content io.ReaderAt, size int64, a *account) (_ *File, err error) {
	defer recoverAsDamaged(&err)
	footer, err := readFooter(content, size, a)
	if err != nil {
		return nil, err
	}
	var meta metadata
	if _, err := decodeThrift(footer, &meta); err != nil {
		return nil, damaged("its footer cannot be read: %v", err)
	}
	if meta.Encryption.Value != nil {
		return nil, errors.New("the file is encrypted")
	}
	f, schema := &File{content: content, size: size, groups: meta.RowGroups, writer: meta.CreatedBy, memory: a}, schemaReader{elements: meta.Schema}
	root, err := schema.read(nil, 0)
	if err != nil {
		return nil, err
	}
	for _, n := range root.children {
		c := Column{Name: n.name, Type: types.Of(types.Text), node: n, rich: n.enriched(a.BinaryAsText)}
		var fits bool
		c.Rich, fits = c.rich.fieldType()
		if !fits {
			c.Rich, c.rich = c.Type, n
		}
		if n.isFlat() {
			c.Type, c.Untyped, c.HasNanos = n.logical.sql, n.logical.untyped, c.rich.logical.instant != nil
		}
		f.Columns = append(f.Columns, c)
	}
	for _, g := range f.groups {
		f.Rows += g.NumRows
		if g.NumRows < 0 || f.Rows < 0 || len(g.Columns) != schema.leaves {
			return nil, damaged("a row group does not fit the schema")
		}
	}
	return f, nil
}

// readFooter returns the metadata, which a file ends with:
//
//	| metadata | its length, 32 bits | PAR1 |
func readFooter(content io.ReaderAt, size int64, a *account) ([]byte, error) {
	var tail [4 + len(magic)]byte
	if size >= int64(len(magic)+len(tail)) {
		if _, err := content.ReadAt(tail[:], size-int64(len(tail))); err != nil {
			return nil, err
		}
	}
	length := int64(binary.LittleEndian.Uint32(tail[:]))
	switch {
	case string(tail[4:]) != magic:
		return nil, errors.New("the file does not end as Parquet does; is it truncated?")
	case length > size-int64(len(magic)+len(tail)):
		return nil, damaged("its footer is longer than itself")
	case length > maxFooter:
		return nil, fmt.Errorf("the footer is longer than %d MiB", maxFooter>>20)
	}
	a.held += 3 * length // with what is decoded from it
	if err := a.expect(0); err != nil {
		return nil, err
	}
	footer := make([]byte, length)
	_, err := content.ReadAt(footer, size-int64(len(tail))-length)
	return footer, err
}

// decodeThrift returns how many bytes the value took. Its strings refer to data.
func decodeThrift[T any](data []byte, value *T) (int, error) {
	r := boundedLists{new(thrift.CompactProtocol).NewReaderFromBytes(data).(thriftReader), len(data)}
	err := thrift.NewDecoder(r).Decode(value)
	return r.BytesRead(), err
}

// boundedLists refuses a list that has more items than there are bytes, before room is made for them.
type boundedLists struct {
	thriftReader
	size int
}

// thriftReader has Discard because the decoder needs it to pass a string in a field that it does not know.
type thriftReader interface {
	thrift.Reader
	Discard(n int) (int, error)
}

func (b boundedLists) ReadList() (thrift.List, error) {
	list, err := b.thriftReader.ReadList()
	if err == nil && int(list.Size) > min(b.size-b.BytesRead(), 1<<20) {
		err = io.ErrUnexpectedEOF
	}
	return list, err
}

// metadata is the part of a footer that reading needs, by the field numbers of
// parquet.thrift. The rest is skipped, so it cannot get a file refused: parquet-go's own
// structures demand a value for each metadata key, which the format does not.
type metadata struct {
	Schema     []format.SchemaElement     `thrift:"2,required"`
	RowGroups  []rowGroup                 `thrift:"4,required"`
	CreatedBy  string                     `thrift:"6,optional"`
	Encryption format.EncryptionAlgorithm `thrift:"8,optional"`
}

type rowGroup struct {
	Columns []columnChunk `thrift:"1,required"`
	NumRows int64         `thrift:"3,required"`
}

type columnChunk struct {
	FilePath string         `thrift:"1,optional"`
	MetaData columnMetadata `thrift:"3,optional"`
}

type columnMetadata struct {
	Codec                format.CompressionCodec `thrift:"4,required"`
	NumValues            int64                   `thrift:"5,required"`
	UncompressedSize     int64                   `thrift:"6,optional"`
	DataPageOffset       int64                   `thrift:"9,required"`
	DictionaryPageOffset int64                   `thrift:"11,optional"`
	Statistics           statistics              `thrift:"12,optional"`
}
