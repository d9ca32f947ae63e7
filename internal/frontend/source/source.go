// Package source gives queries rows that are in no table: series, files where they lie, and
// descriptions of the catalog. The frontend reads them on all its threads. The package
// knows nothing of plans or of any file's format.
package source

import (
	"context"
	"iter"
	"sync/atomic"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/sys/memory"
)

// Source is a relation that can be read many times, also at once.
type Source interface {
	Columns() []types.Column
	// Rows estimates their number.
	Rows() int64
	// Splits cuts the rows into pieces, in their order. It may leave out rows that fail
	// the scan's conjuncts. It runs on one thread at a time, and only as far as it is needed.
	Splits(ctx context.Context, scan *Scan) Splits
}

// Splits is a sequence that ends at its first error.
type Splits = iter.Seq2[Split, error]

// Split is rows that one thread reads, while others read other splits.
type Split struct {
	// Memory estimates what Read reserves. Splits that need much do not run at once.
	Memory int64
	// Read gives the scan's columns, and may use a batch again once emit has returned. It is
	// called exactly once, if need be with a context that has ended, and perhaps after the
	// sequence has ended. So it is the place to free what the split holds.
	Read func(ctx context.Context, emit operator.Emit) error
}

// Scan is what a query wants of a source.
type Scan struct {
	// Positions are those of the wanted columns among the source's, in ascending order.
	// If there is none, batches only count rows.
	Positions []int
	Columns   []types.Column // at those positions, with the session's zone in their types
	// Conjuncts are over Columns. They are applied to whatever the source gives.
	Conjuncts []*expr.Expr
	Pool      *memory.Pool
	Stats     *Stats
}

// Stats is what a scan took. A block is one column of a row group or of a file.
type Stats struct {
	RowsRead, RowsKept                   atomic.Int64 // counted by Reader
	BytesRead, BlocksRead, BlocksSkipped atomic.Int64 // counted by the source
}

// Failed returns splits that are nothing but an error.
func Failed(err error) Splits {
	return func(yield func(Split, error) bool) { yield(Split{}, err) }
}

// single returns one split that holds nothing.
func single(read func(context.Context, operator.Emit) error) Splits {
	return func(yield func(Split, error) bool) { yield(Split{Read: read}, nil) }
}

// Values is a source whose rows are at hand.
type Values struct {
	columns []types.Column
	rows    *vector.Batch
}

// NewValues returns a source without rows.
func NewValues(columns ...types.Column) *Values {
	return &Values{columns: columns, rows: vector.NewBatch(types.OfColumns(columns))}
}

// Append adds a row.
func (v *Values) Append(row ...types.Value) { v.rows.AppendValues(row...) }

// Columns implements Source.
func (v *Values) Columns() []types.Column { return v.columns }

// Rows implements Source.
func (v *Values) Rows() int64 { return int64(v.rows.Rows) }

// Splits implements Source.
func (v *Values) Splits(_ context.Context, scan *Scan) Splits {
	return single(func(_ context.Context, emit operator.Emit) error {
		wanted := &vector.Batch{Rows: v.rows.Rows}
		for _, position := range scan.Positions {
			wanted.Columns = append(wanted.Columns, v.rows.Columns[position])
		}
		return emit(wanted.Clone())
	})
}
