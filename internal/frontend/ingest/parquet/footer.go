package parquet

import "github.com/parquet-go/parquet-go/format"

// metadata is the part of a footer that reading needs, by the field numbers of
// parquet.thrift. The rest is skipped, so it cannot get a file refused: parquet-go's own
// structures demand a value for each metadata key, which the format does not.
type metadata struct {
	Schema     []format.SchemaElement     `thrift:"2,required"`
	RowGroups  []rowGroup                 `thrift:"4,required"`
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
	DataPageOffset       int64                   `thrift:"9,required"`
	DictionaryPageOffset int64                   `thrift:"11,optional"`
}
