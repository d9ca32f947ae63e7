package render

import (
	"bytes"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

func TestParquetHasNoBoundsAroundNaN(t *testing.T) {
	columns := []types.Column{types.Named("clean", types.Double), types.Named("v", types.Double)}
	var out strings.Builder
	w, err := New("parquet", &out, columns)
	if err != nil {
		t.Fatal(err)
	}
	// Only the second of three row groups has a NaN.
	for _, odd := range []float64{3, math.NaN(), 3} {
		b := vector.NewBatch(types.OfColumns(columns))
		for _, v := range []types.Value{{Float: 1}, {Float: odd}, {Null: true}, {Float: 7}} {
			b.AppendValues(types.Value{Float: 2}, v)
		}
		err = errors.Join(err, w.Write(b), w.(*parquetWriter).endGroup())
	}
	if err = errors.Join(err, w.Close()); err != nil {
		t.Fatal(err)
	}
	content := []byte(out.String())
	f, err := parquet.OpenFile(bytes.NewReader(content), int64(len(content)))
	if err != nil || len(f.RowGroups()) != 3 {
		t.Fatalf("the file does not have three row groups: %v", err)
	}
	for group, g := range f.Metadata().RowGroups {
		for column, chunk := range g.Columns {
			stats, bounded := chunk.MetaData.Statistics, group != 1 || column != 1
			if (stats.MinValue != nil) != bounded || (stats.MaxValue != nil) != bounded || (chunk.ColumnIndexOffset != 0) != bounded || stats.NullCount != int64(column) {
				t.Errorf("group %d, column %d: statistics %+v, page index at %d", group, column, stats, chunk.ColumnIndexOffset)
			}
		}
	}
	if low, high, _ := f.RowGroups()[2].ColumnChunks()[1].(*parquet.FileColumnChunk).Bounds(); low.Double() != 1 || high.Double() != 7 {
		t.Errorf("the group after the NaN has the bounds %v and %v", low, high)
	}
	if last := f.ColumnIndexes()[5]; len(last.MaxValues) != 1 || !bytes.Equal(last.MaxValues[0], parquet.DoubleValue(7).Bytes()) {
		t.Errorf("the group after the NaN has the column index %+v", last)
	}
	var header format.PageHeader
	page := content[f.Metadata().RowGroups[1].Columns[1].MetaData.DataPageOffset:]
	err = thrift.NewDecoder(new(thrift.CompactProtocol).NewReaderFromBytes(page)).Decode(&header)
	if stats := header.DataPageHeader.V.Statistics; err != nil || stats.MinValue != nil || stats.MaxValue != nil {
		t.Errorf("the page with the NaN has the statistics %+v: %v", stats, err)
	}
}
