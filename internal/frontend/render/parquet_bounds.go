package render

import (
	"encoding/binary"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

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
