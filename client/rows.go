package client

import (
	"cmp"
	"context"
	"database/sql/driver"
	"io"
	"reflect"
	"strings"

	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/session"
)

// rows turns a statement, which pushes batches, into a result that is pulled.
type rows struct {
	cancel  context.CancelCauseFunc
	batches chan *vector.Batch // closed when the statement has ended
	columns []types.Column     // set before the first batch, or the end
	codecs  []*nested.Codec    // likewise, by column
	err     error              // set before the end

	batch *vector.Batch // nil after the last
	at    int
}

// QueryContext waits for the first rows, so that it returns the error of a statement that has none.
func (c *conn) QueryContext(ctx context.Context, text string, args []driver.NamedValue) (driver.Rows, error) {
	r := &rows{batches: make(chan *vector.Batch)}
	ctx, r.cancel = context.WithCancelCause(ctx)
	go func() {
		defer close(r.batches)
		r.err = c.client.do(ctx, func(ctx context.Context) error {
			_, err := c.run(ctx, text, args, func(ctx context.Context, columns []types.Column) (func(*vector.Batch) error, error) {
				r.columns, r.codecs = columns, codecsOf(columns)
				return func(b *vector.Batch) error { return r.offer(ctx, b) }, nil
			})
			return err
		})
	}()
	r.batch = <-r.batches
	if r.batch == nil && r.err != nil {
		r.cancel(nil)
		return nil, r.err
	}
	return r, nil
}

// offeredBytes bounds the copy of some rows, which may all share one long text.
const offeredBytes = 1 << 20

func (r *rows) offer(ctx context.Context, b *vector.Batch) error {
	return b.Pieces(offeredBytes, func(piece *vector.Batch, _ int) error {
		select {
		case r.batches <- piece.Clone():
			return nil
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	})
}

func (r *rows) Next(dst []driver.Value) error {
	if r.batch != nil && r.at == r.batch.Rows {
		r.batch, r.at = <-r.batches, 0
	}
	if r.batch == nil {
		return cmp.Or(r.err, io.EOF)
	}
	for i, v := range r.batch.Columns {
		dst[i] = valueOf(r.codecs[i], v, r.at)
	}
	r.at++
	return nil
}

// Close waits until the statement has let go of its memory and its files.
func (r *rows) Close() error {
	r.cancel(session.ErrEnough)
	for r.batch != nil {
		r.batch = <-r.batches
	}
	return nil
}

func (r *rows) Columns() []string {
	names := make([]string, len(r.columns))
	for i, c := range r.columns {
		names[i] = c.Name
	}
	return names
}

func (r *rows) ColumnTypeDatabaseTypeName(i int) string {
	if r.columns[i].Type.Kind == types.List {
		return "LIST"
	}
	name, _, _ := strings.Cut(r.columns[i].Type.String(), "(")
	return name
}

func (r *rows) ColumnTypePrecisionScale(i int) (precision, scale int64, ok bool) {
	t := r.columns[i].Type
	return int64(t.Precision), int64(t.Scale), t.Kind == types.Decimal
}

func (*rows) ColumnTypeNullable(int) (nullable, ok bool) { return true, true }

func (r *rows) ColumnTypeScanType(i int) reflect.Type { return scanType(r.columns[i].Type) }
