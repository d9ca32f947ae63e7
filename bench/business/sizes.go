package main

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/dustin/go-humanize"
	"github.com/klauspost/compress/gzip"
	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/bench/internal/ledger"
	"github.com/scand-db/scand/bench/internal/markdown"
	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// paperShares is the size under RID that the paper reports, in its table 6.
var paperShares = map[string]string{"DATA1": "3.9%", "DATA2": "2.4%", "DATA3": "14.5%"}

func (b *benchmark) reportSizes(ctx context.Context, tables []*ledger.Table) error {
	header, paper := []string{"Encoding"}, []string{"RID in the paper, on its own data"}
	var baselines, zipped []int64
	for _, t := range tables {
		fmt.Fprintf(b.progress, "compressing %s, gzip\n", t.Name)
		size, err := gzipSize(ctx, t, b.resources.Threads)
		if err != nil {
			return err
		}
		header, paper = append(header, t.Name+" bytes", "share"), append(paper, "", paperShares[t.Name])
		baselines, zipped = append(baselines, int64(t.Rows)*int64(t.RecordBytes())), append(zipped, size)
	}
	rows := [][]string{header, sizeRow("baseline: 32-bit fields", baselines, baselines)}
	for _, e := range encodings {
		sizes, err := b.load(ctx, e, tables)
		if err != nil {
			return err
		}
		rows = append(rows, sizeRow(e.name, sizes, baselines))
	}
	markdown.Table(b.out, "Size", append(rows, sizeRow("gzip of each stream", zipped, baselines), paper))
	return nil
}

func sizeRow(name string, sizes, baselines []int64) []string {
	row := []string{name}
	for i, size := range sizes {
		row = append(row, humanize.Comma(size), markdown.Percent(size, baselines[i]))
	}
	return row
}

// gzipLevel is the lowest at which this library searches chains of earlier matches,
// as the gzip program does by default.
const gzipLevel = 7

// gzipSize returns the bytes of a table if each of its 32-bit streams is a gzip file.
func gzipSize(ctx context.Context, t *ledger.Table, threads int) (size int64, err error) {
	fields := make([]*zippedField, len(t.Fields))
	for i, f := range t.Fields {
		if fields[i], err = newZippedField(f.Streams()); err != nil {
			return 0, err
		}
	}
	err = t.Generate(func(b *vector.Batch) error {
		var group errgroup.Group
		group.SetLimit(threads)
		for i, f := range fields {
			group.Go(func() error { return f.add(b.Columns[i]) })
		}
		return errors.Join(group.Wait(), ctx.Err())
	})
	for _, f := range fields {
		for _, stream := range f.streams {
			err = errors.Join(err, stream.Close())
		}
		size += int64(f.size)
	}
	return size, err
}

type byteCount int64

func (c *byteCount) Write(p []byte) (int, error) {
	*c += byteCount(len(p))
	return len(p), nil
}

// zippedField compresses the streams of one column.
type zippedField struct {
	streams []*gzip.Writer
	words   [][]byte // of each stream, in the current batch
	size    byteCount
}

func newZippedField(streams int) (f *zippedField, err error) {
	f = &zippedField{streams: make([]*gzip.Writer, streams), words: make([][]byte, streams)}
	for i := range f.streams {
		if f.streams[i], err = gzip.NewWriterLevel(&f.size, gzipLevel); err != nil {
			return nil, err
		}
	}
	return f, nil
}

func (f *zippedField) add(v *vector.Vector) error {
	padded := make([]byte, max(8, 4*len(f.streams)))
	for row := range v.Len() {
		putField(padded, v, row)
		for i := range f.words {
			f.words[i] = binary.LittleEndian.AppendUint32(f.words[i][:4*row], binary.LittleEndian.Uint32(padded[4*i:]))
		}
	}
	for i, stream := range f.streams {
		if _, err := stream.Write(f.words[i]); err != nil {
			return err
		}
	}
	return nil
}

// putField writes a value as the paper stores it. All values of a column are equally
// long, so the padding after them stays as it is.
func putField(dst []byte, v *vector.Vector, row int) {
	switch v.Type.Kind {
	case types.Text:
		copy(dst, v.Text(row))
	case types.Date:
		year, month, day := calendar.Civil(v.Ints[row])
		copy(dst, fmt.Sprintf("%04d%02d%02d", year, month, day))
	default:
		binary.LittleEndian.PutUint64(dst, uint64(v.Ints[row]))
	}
}
