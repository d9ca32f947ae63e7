package engine

import (
	"context"
	"errors"
	"io"

	"github.com/scand-db/scand/internal/catalog"
	"github.com/scand-db/scand/internal/ingest"
	"github.com/scand-db/scand/internal/seal"
	"github.com/scand-db/scand/internal/types"
)

// Loaded is the outcome of loading files.
type Loaded struct {
	Added
	Inferred []types.Column // nil if the table was there
}

// Load adds the rows of files to a table, all or none. If the table is missing, it
// is created with the columns that the files suggest.
func (e *Engine) Load(ctx context.Context, name string, paths []string, o ingest.Options) (l Loaded, _ error) {
	t, err := e.catalog.Table(ctx, name)
	if errors.Is(err, catalog.ErrNoTable) {
		l.Inferred, err = ingest.Infer(ctx, paths, o)
		t = &catalog.Table{Name: name, Columns: l.Inferred}
	}
	if err != nil {
		return l, err
	}
	reader, err := ingest.Open(paths, t.Columns, o)
	if err != nil {
		return l, err
	}
	defer reader.Close()
	l.Added, err = e.Append(ctx, t, func(w *seal.Writer) error {
		for {
			chunk, err := reader.Next()
			if err != nil {
				return ignoring(err, io.EOF, true)
			}
			if err := w.AddChunk(chunk); err != nil {
				return err
			}
		}
	})
	return l, err
}
