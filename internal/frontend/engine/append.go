package engine

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/ingest"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

// Added is what a load has committed to the table itself.
type Added struct{ Rows, Bytes int64 }

// Append adds the rows that produce gives the writer to a table, all or none. If t
// did not come from the catalog, it is created with them.
func (e *Engine) Append(ctx context.Context, t *catalog.Table, produce func(*extentwriter.Writer) error) (Added, error) {
	return e.AppendOnce(ctx, t, &catalog.IdempotencyKey{}, produce)
}

// AppendOnce is Append with a key, which produce may still fill in. If that shows
// the rows to be a repeat, it fails with catalog.ErrRepeated.
func (e *Engine) AppendOnce(ctx context.Context, t *catalog.Table, key *catalog.IdempotencyKey, produce func(*extentwriter.Writer) error) (Added, error) {
	return e.runAppend(ctx, t, func(x *execution, t *catalog.Table) (Added, error) {
		return x.append(ctx, t, false, key, producer{run: produce})
	})
}

// runAppend does what all appends share around add, which is given the table to add to.
func (e *Engine) runAppend(ctx context.Context, t *catalog.Table, add func(*execution, *catalog.Table) (Added, error)) (added Added, err error) {
	if t.Kind != types.Table {
		return added, fmt.Errorf("%q is a %s, which takes no rows", t.Name, t.Kind)
	}
	if err := e.checkAppend(t); err != nil {
		return added, err
	}
	x := e.newExecution()
	defer x.close()
	if t.Folder == "" {
		if t, err = x.withReplicas(ctx, t); err != nil {
			return added, err
		}
	}
	err = e.withMaintenance(ctx, func() error {
		added, err = add(x, t)
		return err
	})
	return added, err
}

func (x *execution) append(ctx context.Context, t *catalog.Table, mustCreate bool, key *catalog.IdempotencyKey, produce producer) (added Added, err error) {
	err = x.withTxn(ctx, t, x.catalog.Begin, func(c *txn) error {
		own, err := c.write(ctx, t, true, produce)
		if err != nil {
			return err
		}
		loaded := t.WithExtents(own)
		added.Rows, added.Bytes = loaded.Totals()
		return c.commitLoad(ctx, t, loaded, catalog.VersionEdit{Add: own, MustCreate: mustCreate, Key: *key})
	})
	if err != nil {
		return Added{}, err
	}
	return added, nil
}

// Loaded is the outcome of loading files.
type Loaded struct {
	Added
	ingest.Outcome
}

// Load adds the rows of files to a table, all or none. If the table is missing, it
// is created with the columns that the files suggest.
func (e *Engine) Load(ctx context.Context, name string, paths []string, o ingest.Options) (Loaded, error) {
	return e.LoadOnce(ctx, name, paths, o, "")
}

// LoadOnce is Load with the key of a request, unless that is empty. A repeat fails with catalog.ErrRepeated.
func (e *Engine) LoadOnce(ctx context.Context, name string, paths []string, o ingest.Options, key string) (l Loaded, _ error) {
	t, err := e.catalog.Outline(ctx, name)
	switch {
	case errors.Is(err, catalog.ErrNoTable):
		t = &catalog.Table{Name: name}
	case err != nil:
		return l, err
	case t.Kind != types.Table:
		_, err := e.Append(ctx, t, nil) // which refuses, before any file is read
		return l, err
	}
	o.Space = e.limited().Space()
	l.Outcome, err = ingest.Load(ctx, paths, t.Columns, o, func(columns []types.Column, r *ingest.Reader) (err error) {
		if t.Columns == nil {
			t.Columns = columns
		}
		l.Added, err = e.AppendOnce(ctx, t, &catalog.IdempotencyKey{Request: key}, func(w *extentwriter.Writer) error { return copyChunks(w, r) })
		return err
	})
	return l, err
}

func copyChunks(w *extentwriter.Writer, r *ingest.Reader) error {
	r.SetBudget(w)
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
