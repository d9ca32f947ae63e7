package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/ingest"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/frontend/render"
	"github.com/scand-db/scand/internal/frontend/source"
	"github.com/scand-db/scand/internal/sys/warning"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

func (x *execution) copy(ctx context.Context, s *plan.Copy) error {
	name, _ := s.Options.Text("format")
	name = cmp.Or(strings.ToLower(name), source.FormatOfPath(s.Path), "csv")
	format := map[string]ingest.Format{
		"csv": ingest.CSV, "json": ingest.JSON, "jsonl": ingest.JSON, "ndjson": ingest.JSON, "parquet": ingest.Parquet,
	}[name]
	switch {
	case format == "":
		return fmt.Errorf("the format %q is not supported; COPY takes csv, json and parquet", name)
	case s.Query != nil:
		return x.copyTo(ctx, s, format)
	}
	return x.withTable(ctx, s.Table, func(t *catalog.Table) error { return x.copyFrom(ctx, s, format, t) })
}

// export is how COPY TO writes its rows.
type export struct {
	open        func(io.Writer, []types.Column) (render.Writer, error)
	compression string // of the whole file
}

func exportOf(format ingest.Format, path string, o *source.Options) (e export) {
	compression, _ := o.Text("compression", "codec")
	compression = strings.ToLower(compression)
	switch format {
	case ingest.Parquet:
		rows, given := o.Int("row_group_size")
		if given && rows <= 0 {
			o.Fail("the option row_group_size must be positive")
		}
		options := render.ParquetOptions{Codec: compression, GroupRows: int(rows)}
		e.open = func(w io.Writer, c []types.Column) (render.Writer, error) { return render.NewParquet(w, c, options) }
		return e
	case ingest.JSON:
		layout := "jsonl"
		if array, _ := o.Bool("array"); array {
			layout = "json"
		}
		e.open = func(w io.Writer, c []types.Column) (render.Writer, error) { return render.New(layout, w, c) }
	default:
		options := delimitedOptions(o)
		e.open = func(w io.Writer, c []types.Column) (render.Writer, error) {
			return render.NewDelimited(w, c, options), nil
		}
	}
	switch compression {
	case "", "auto":
		e.compression = source.CompressionOfPath(path)
	case "gzip", "zstd":
		e.compression = compression
	case "none", "uncompressed":
	default:
		o.Fail("the compression %q is not supported; gzip and zstd are", compression)
	}
	return e
}

func delimitedOptions(o *source.Options) (d render.DelimitedOptions) {
	character := func(usual byte, names ...string) byte {
		text, given := o.Text(names...)
		text = strings.ReplaceAll(text, `\t`, "\t")
		if given && (len(text) != 1 || text[0] >= utf8.RuneSelf || strings.ContainsAny(text, "\x00\r\n")) {
			o.Fail("the option %s must be one ASCII character, and no line break", names[0])
		} else if given {
			return text[0]
		}
		return usual
	}
	d.Delimiter, d.Quote = character(',', "delimiter", "delim", "sep"), character('"', "quote")
	header, given := o.Bool("header")
	d.NoHeader = given && !header
	d.Null, _ = o.Text("null", "nullstr")
	forced, _ := o.Text("force_quote")
	d.ForceQuote = forced != ""
	switch escape := character(d.Quote, "escape"); {
	case escape != d.Quote:
		o.Fail("an escape other than the quote is not supported")
	case d.ForceQuote && forced != "*":
		o.Fail("the option force_quote is supported only with *")
	case d.Delimiter == d.Quote || strings.ContainsAny(d.Null, string([]byte{d.Delimiter, d.Quote, '\r', '\n'})):
		o.Fail("the delimiter, the quote and the spelling of NULL must have no character in common")
	}
	return d
}

// compressed returns a writer whose Close leaves w open.
func compressed(w io.Writer, compression string) (io.WriteCloser, error) {
	switch compression {
	case "gzip":
		return gzip.NewWriter(w), nil
	case "zstd":
		return zstd.NewWriter(w, zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(1<<20), zstd.WithZeroFrames(true))
	}
	return uncompressed{w}, nil
}

type uncompressed struct{ io.Writer }

func (uncompressed) Close() error { return nil }

func (x *execution) copyTo(ctx context.Context, s *plan.Copy, format ingest.Format) error {
	e := exportOf(format, s.Path, s.Options)
	if err := s.Options.Check("COPY TO"); err != nil {
		return err
	}
	return x.Files.Write(s.Path, func(file io.Writer) error {
		content, err := compressed(file, e.compression)
		if err != nil {
			return err
		}
		w, err := e.open(content, s.Query.Columns)
		if err != nil {
			return err
		}
		held := x.pool.Reserve("a Parquet file")
		defer held.Release()
		render.Reserve(w, held)
		err = x.stream(ctx, s.Query, nil, func(batch *vector.Batch) error {
			x.stats.Rows += int64(batch.Rows)
			return w.Write(batch)
		})
		if err == nil {
			err = w.Close()
		}
		return cmp.Or(err, content.Close())
	})
}

func (x *execution) copyFrom(ctx context.Context, s *plan.Copy, format ingest.Format, t *catalog.Table) error {
	o := ingest.CopyOptions(format, s.Options)
	if err := s.Options.Check("COPY FROM"); err != nil {
		return err
	}
	files, err := x.Files.List(ctx, s.Path)
	if err != nil {
		return err
	}
	var paths []string
	for _, file := range files {
		paths = append(paths, file.Path)
	}
	o.Open = x.Files.Open
	o.ByPosition = format != ingest.JSON
	o.Space = x.Space()
	outcome, err := ingest.Load(ctx, paths, s.Columns, o, func(_ []types.Column, r *ingest.Reader) error {
		added, err := x.Append(ctx, t, func(w *extentwriter.Writer) error {
			return (&partialRows{Writer: w, Copy: s, width: len(t.Columns), defaults: ingest.NewDefaults(t.Columns, s.Options.Zone)}).addAll(r)
		})
		x.stats.Rows = added.Rows
		return err
	})
	for _, note := range outcome.Notes {
		warning.Of(ctx).Add(note)
	}
	return err
}

// partialRows gives a writer rows that have only the columns which COPY names.
type partialRows struct {
	*extentwriter.Writer
	*plan.Copy
	width    int             // of the table
	defaults ingest.Defaults // for each chunk to copy
}

// ChunkBytes leaves room for the defaults of the other columns.
func (p *partialRows) ChunkBytes() int { return p.Writer.ChunkBytes() / p.width * len(p.Columns) }

func (p *partialRows) addAll(r *ingest.Reader) error {
	r.SetBudget(p)
	for {
		chunk, err := r.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = p.AddChunk(partialChunk{p, chunk})
		}
		if err != nil {
			return err
		}
	}
}

type partialChunk struct {
	of    *partialRows
	chunk *ingest.Chunk
}

func (c partialChunk) Size() int {
	others := c.of.width - len(c.of.Columns)
	return c.chunk.Size() + c.of.Writer.ChunkBytes()/c.of.width*others
}

// Fill lends the chunk some of dst's vectors, with the session's zone in their types.
func (c partialChunk) Fill(dst *vector.Batch) error {
	own := &vector.Batch{}
	for i, position := range c.of.Positions {
		dst.Columns[position].Type = c.of.Columns[i].Type
		own.Columns = append(own.Columns, dst.Columns[position])
	}
	err := c.chunk.Fill(own)
	defaults := c.of.defaults
	for position, v := range dst.Columns {
		if at := slices.Index(c.of.Positions, position); at >= 0 {
			own.Columns[at].Type = own.Columns[at].Type.Stored()
			dst.Columns[position] = own.Columns[at]
			continue
		}
		err = cmp.Or(err, defaults.Extend(v, position, own.Rows))
	}
	dst.Rows = own.Rows
	return err
}
