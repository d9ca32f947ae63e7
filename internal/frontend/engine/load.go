package engine

import (
	"context"
	"errors"
	"io"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/ingest"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

// Loaded is the outcome of loading files.
type Loaded struct {
	Added
	ingest.Outcome
}

// Load adds the rows of files to a table, all or none. If the table is missing, it
// is created with the columns that the files suggest.
func (e *Engine) Load(ctx context.Context, name string, paths []string, o ingest.Options) (l Loaded, _ error) {
	t, err := e.catalog.Table(ctx, name)
	switch {
	case errors.Is(err, catalog.ErrNoTable):
		t = &catalog.Table{Name: name}
	case err != nil:
		return l, err
	case t.Kind != types.Table:
		_, err := e.Append(ctx, t, nil) // which refuses, before any file is read
		return l, err
	}
	l.Outcome, err = ingest.Load(ctx, paths, t.Columns, o, func(columns []types.Column, r *ingest.Reader) (err error) {
		if t.Columns == nil {
			t.Columns = columns
		}
		l.Added, err = e.Append(ctx, t, func(w *extentwriter.Writer) error { return copyChunks(w, r) })
		return err
	})
	return l, err
}

func copyChunks(w *extentwriter.Writer, r *ingest.Reader) error {
	for {
		chunk, err := r.Next()
		if err != nil {
			return ignoreIf(err, io.EOF, true)
		}
		if err := w.AddChunk(chunk); err != nil {
			return err
		}
	}
}
