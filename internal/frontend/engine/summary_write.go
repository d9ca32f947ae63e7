package engine

import (
	"context"
	"fmt"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

// summarize writes extents of a summary, from the rows of a version of its table that meet some conjuncts
// over the summary's inputs. From a version of the summary itself, it merges the rows of each group.
func (c *txn) summarize(ctx context.Context, summary, from *catalog.Table, conjuncts []*expr.Expr, mayStage bool) ([]catalog.Extent, error) {
	return c.write(ctx, summary, mayStage, producer{isQuery: true, run: func(w *extentwriter.Writer) error {
		return c.scanGroups(ctx, summary, from, conjuncts, w.AddBatch)
	}})
}

// scanGroups gives emit the rows that summarize writes. The nodes group their own rows, and send only states.
func (c *txn) scanGroups(ctx context.Context, summary, from *catalog.Table, conjuncts []*expr.Expr, emit operator.Emit) error {
	d := summary.Summary()
	if err := d.CheckFormat(); err != nil {
		return fmt.Errorf("in %s: %w", summary.Definition, err)
	}
	f, operations := fragment.Whole(d.Columns, nil), d.Merging()
	if from.Summary() == nil {
		f = &fragment.Fragment{Outputs: d.Outputs, Limit: fragment.NoLimit}
		operations = d.Summarizing()
		for _, position := range summary.Definition.Columns {
			f.Columns = append(f.Columns, fragment.Column{Position: position, Type: from.Columns[position].Type})
		}
		f.Filter = d.FilterWith(append(notFormerlyExpired(summary, from), conjuncts...))
	}
	f.Grouping = &operations[0].Aggregate.Grouping
	if err := c.scanThrough(ctx, from, f, operations, emit); err != nil {
		return &SummaryError{view: summary.Definition, cause: err}
	}
	return nil
}

// SummaryError is a failure to group rows for a materialized view.
type SummaryError struct {
	view  *catalog.Projection
	cause error
}

func (e *SummaryError) Error() string { return fmt.Sprintf("in %s: %v", e.view, e.cause) }

// Unwrap returns the cause.
func (e *SummaryError) Unwrap() error { return e.cause }
